"""Pitch track -> notes.

Sonoda, Goto and Muraoka start a note at each burst of sound, which needs "ta-ta" singing. Here a note may also start
at a dip in level or a step in pitch, so legato humming works too. Such cuts are often wrong, so every run of a few
pieces is kept as a possible note, and the melody that it is matched against chooses among them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.audio.notes import FEWEST_NOTES, Melody
from engine.audio.voice.pitch import PitchTrack
from engine.core.kernels import Array, Flags, Floats, Ints
from engine.errors import NoTuneError

BACKGROUND_DB = 22.0  # This far below the singer is the room.
SHORTEST_RUN = 4  # Frames. A shorter run of pitch is a click or a consonant.
SLIP_FRAMES = 12  # A jump of an octave that is over this soon is the tracker's, not the singer's.
SHORTEST_PIECE = 5  # Frames between cuts: 80 ms.
LONGEST_PIECE = 22  # Frames. A longer piece is halved, since repeated notes can be hummed with no break.
LEAST_STEP = 0.45  # Semitones that make a cut.
VIBRATO_FRAMES = 11  # One period, at 5.7 Hz.
WIDEST_VIBRATO = 1.5  # Semitones from crest to trough.
LEAST_DIP_DB = 2.5
DIP_FRAMES = 8  # How far either way a dip's shoulders are looked for.
MOST_PIECES = 6  # In one note.
LONGEST_NOTE = 125  # Voiced frames in a note of several pieces: 2 s.
SCOOP = 0.25  # The share of a note in which singers are still sliding to its pitch.
STEADY = 0.3  # Semitones of straying that cost nothing.
MOST_WOBBLE = 1.5  # Semitones, so that a few wild frames do not rule a note out.
WORST_WOBBLE = 0.3  # Semitone-seconds. Pieces that differ by more are never one note.
CLEAR_SILENCE_S, CLEAR_DB, CLEAR_STEP = 0.05, 15.0, 2.0  # More of each makes a cut no surer.
BRIEF_S = 0.2  # A shorter note is more often a slide between two others.
SLIP = 9.0  # Semitones from the frames around it that make a frame an octave off.
REACH = 19.0  # Semitones. No one sings further from the middle of their tune: it is mains hum, or a beep.

# What makes a run of pieces a note, in the units of alignment scores. Fitted on MIR-QBSH.
AFTER_SILENCE = 0.74
PER_DIP_DB = 0.14
PER_STEP = 0.31
PER_WOBBLE = 6.7
PER_BREVITY = 0.32
PER_FAINT_DB = 0.072
PER_NOTE_ALONE = -1.0  # With no melody to go by, a cut has to earn this much.


@dataclass(frozen=True)
class Lattice:
    """Possible notes. Note `i` runs from cut `first[i]` to cut `last[i]`; they are in order of `last`."""

    first: Ints
    last: Ints
    final: Flags
    """Whether the clip ends with it."""
    start_s: Array
    span_s: Array
    """Until the next note starts."""
    voiced_s: Array
    elapsed_s: Array
    """The voiced time before it."""
    skipped_s: Array
    """The `heard_s` of all that comes before it."""
    pitch: Array
    wobble: Array
    """How far the pitch strays, in semitone-seconds."""
    heard_s: Array
    """The voiced time, with faint sound counting for less."""
    faint_db: Array
    """How far its loudest frame is below the singer's usual level."""
    silence_before_s: Array
    silence_after_s: Array
    dip_db: Array
    """The dip in level at its start."""
    step: Array
    """The change of pitch at its start, in semitones."""

    def merit(self) -> Array:
        """How much each looks like one whole note."""
        onset = (
            AFTER_SILENCE * np.minimum(self.silence_before_s / CLEAR_SILENCE_S, 1)
            + PER_DIP_DB * np.minimum(self.dip_db, CLEAR_DB)
            + PER_STEP * np.minimum(self.step, CLEAR_STEP)
        )
        brevity = np.maximum(np.log(BRIEF_S / self.voiced_s), 0)
        return np.asarray(onset - PER_WOBBLE * self.wobble - PER_BREVITY * brevity - PER_FAINT_DB * self.faint_db)


def melody_of(track: PitchTrack) -> Melody:
    """The notes of a tune that someone has sung to teach it."""
    lattice = lattice_of(track)
    notes = np.zeros((0, 3), np.float32) if lattice is None else likeliest_notes(lattice)
    if len(notes) < FEWEST_NOTES or np.ptp(notes[:, 2]) < 1:
        raise NoTuneError(f"There is too little tune in this clip. Sing {FEWEST_NOTES} notes or more, as “ta-ta-ta”.")
    return Melody(notes)


def likeliest_notes(lattice: Lattice) -> Floats:
    """The best division into notes, as rows of (start_s, length_s, pitch)."""
    firsts = lattice.first.tolist()
    best = {0: (0.0, -1)}
    for note, (last, merit) in enumerate(zip(lattice.last.tolist(), lattice.merit().tolist(), strict=True)):
        way = best[firsts[note]][0] + merit + PER_NOTE_ALONE, note
        best[last] = max(best.get(last, way), way)
    chosen = [best[max(best)][1]]
    while firsts[chosen[-1]]:
        chosen.append(best[firsts[chosen[-1]]][1])
    notes = np.column_stack((lattice.start_s, lattice.span_s - lattice.silence_after_s, lattice.pitch))
    return notes[chosen[::-1]].astype(np.float32)


def lattice_of(track: PitchTrack, frames: slice = slice(0, None)) -> Lattice | None:
    """The possible notes in some frames of a track. None if next to nothing is voiced."""
    level = track.level[frames]
    pitch = sung_pitch(track.pitch[frames], level)
    voiced = np.flatnonzero(np.isfinite(pitch))
    if len(voiced) < 2 * SHORTEST_PIECE:
        return None
    # From here on, time is counted in voiced frames.
    pitch = pitch[voiced]
    silence = np.diff(voiced, prepend=voiced[0] - LONGEST_PIECE) - 1
    step = _steps(pitch, SHORTEST_PIECE)
    # Vibrato makes steps too, but they are small and cancel over its period.
    true_step = np.minimum(_peaks(step), 1.2 * _steps(pitch, VIBRATO_FRAMES) + np.maximum(step - WIDEST_VIBRATO, 0))
    shoulders = _windows(level, DIP_FRAMES, DIP_FRAMES + 1).max(axis=1)
    dip = np.minimum(shoulders[: len(level)], shoulders[DIP_FRAMES:]) - level
    cuts = _cuts(silence, true_step, _peaks(dip[voiced]))
    dips = np.array([dip[max(0, voiced[cut] - silence[cut] - 2) : voiced[cut] + 3].max() for cut in cuts])
    dips[0] = BACKGROUND_DB

    bounds = np.append(cuts, len(pitch))
    times_s = (np.append(voiced[cuts], voiced[-1] + 1) + frames.start) * track.hop_s
    last = np.repeat(np.arange(1, len(bounds)), MOST_PIECES)
    first = last - np.tile(np.arange(MOST_PIECES, 0, -1), len(cuts))
    fits = (first >= 0) & (bounds[last] - bounds[first.clip(0)] <= LONGEST_NOTE)
    first, last = first[fits], last[fits]
    centre, wobble = _centres(pitch, bounds[first], bounds[last] - bounds[first])
    kept = (last == first + 1) | (wobble * track.hop_s < WORST_WOBBLE)
    first, last = first[kept], last[kept]
    edges = np.column_stack((bounds[first], bounds[last])).ravel()
    loudest = np.maximum.reduceat(np.append(level[voiced], 0), edges)[::2]
    faint_db = (np.percentile(level[voiced], 75) - loudest).clip(0, CLEAR_DB)
    heard_s = (bounds[last] - bounds[first]) * track.hop_s * 10 ** (-faint_db / 40)
    silences_s = np.append(silence[cuts], 0) * track.hop_s
    return Lattice(
        first=first,
        last=last,
        final=last == len(cuts),
        start_s=times_s[first],
        span_s=times_s[last] - times_s[first],
        voiced_s=(bounds[last] - bounds[first]) * track.hop_s,
        elapsed_s=bounds[first] * track.hop_s,
        pitch=centre[kept],
        wobble=wobble[kept] * track.hop_s,
        faint_db=faint_db,
        heard_s=heard_s,
        skipped_s=np.concatenate(([0], np.cumsum(heard_s[last == first + 1])))[first],
        silence_before_s=silences_s[first],
        silence_after_s=silences_s[last],
        dip_db=dips[first],
        step=_windows(step, 2, 5)[cuts].max(axis=1)[first],
    )


def sung_pitch(pitch: Floats, level: Floats) -> Floats:
    """The pitch without faint background, clicks and the tracker's octave slips."""
    voiced = np.isfinite(pitch)
    if not voiced.any():
        return pitch
    voiced &= level >= np.percentile(level[voiced], 90) - BACKGROUND_DB
    for start, end in np.flatnonzero(np.diff(voiced, prepend=False, append=False)).reshape(-1, 2).tolist():
        voiced[start:end] = end - start >= SHORTEST_RUN
    sung = np.full_like(pitch, np.nan)
    if voiced.any():
        heard = pitch[voiced]
        around = np.sort(sliding_window_view(np.pad(heard, SLIP_FRAMES, "reflect"), 2 * SLIP_FRAMES + 1))
        slip = heard - around[:, SLIP_FRAMES]
        heard -= 12 * np.round(slip / 12) * (np.abs(slip) > SLIP)
        sung[voiced] = np.where(np.abs(heard - np.median(heard)) < REACH, heard, np.nan)
    return sung


def _windows(values: Array, padding: int, width: int) -> Array:
    return sliding_window_view(np.concatenate((values[:1].repeat(padding), values, values[-1:].repeat(padding))), width)


def _steps(pitch: Floats, width: int) -> Array:
    """How far the mean of the frames from each one on is from that of the frames before it."""
    means = _windows(pitch, width, width).mean(axis=1)
    return np.asarray(np.abs(means[width:-1] - means[: len(pitch)]))


def _peaks(values: Array) -> Array:
    return np.asarray(values * (values >= _windows(values, 1, 3).max(axis=1)))


def _cuts(silence: Ints, step: Array, dip: Array) -> Ints:
    """Where a note may start: the clearest places first, and none too near another."""
    clarity = np.maximum(np.minimum(step, CLEAR_STEP) / LEAST_STEP, dip / LEAST_DIP_DB)
    clarity = np.where(silence > 0, 1000 + silence, clarity)
    clarity[0] = np.inf
    free = np.arange(len(clarity)) < len(clarity) - 3
    cuts = []
    for frame in np.argsort(-clarity, kind="stable")[: np.count_nonzero(clarity >= 1)].tolist():
        if free[frame]:
            cuts.append(frame)
            free[max(0, frame - SHORTEST_PIECE + 1) : frame + SHORTEST_PIECE] = False
    bounds = np.sort([*cuts, len(clarity)])
    while (long := np.diff(bounds) > LONGEST_PIECE * (1 if len(bounds) == len(cuts) + 1 else 2)).any():
        bounds = np.sort(np.concatenate((bounds, (bounds[:-1] + bounds[1:])[long] // 2)))
    return bounds[:-1]


def _centres(pitch: Floats, starts: Ints, lengths: Ints) -> tuple[Array, Array]:
    """The median pitch of each run of frames, and how far its frames stray from that in all."""
    offsets = np.arange(lengths.max())
    at = np.minimum(starts[:, None] + offsets, len(pitch) - 1)
    frames, smoothed = pitch[at], _windows(pitch, VIBRATO_FRAMES // 2, VIBRATO_FRAMES).mean(axis=1)[at]
    inside, scoop = offsets < lengths[:, None], (lengths * SCOOP).astype(np.int64)
    settled = np.sort(np.where(inside & (offsets >= scoop[:, None]), frames, np.inf))
    centre = settled[np.arange(len(starts)), (lengths - scoop) // 2]
    stray = np.minimum(np.abs(frames - centre[:, None]), np.abs(smoothed - centre[:, None]))
    return centre, ((stray - STEADY).clip(0, MOST_WOBBLE) * inside).sum(axis=1)
