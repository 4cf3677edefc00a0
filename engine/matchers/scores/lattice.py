"""Note segmentation: a pitch track -> a lattice of possible notes.

Sonoda, Goto and Muraoka (1998) start a note at each burst of sound, which needs "ta-ta" singing. Here it may also start
at a dip in level or a step in pitch, so legato humming works too. Such cuts are often wrong, so every run of a few
pieces is kept as a possible note, and the melody that it is matched against chooses among them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.audio.notes import FEWEST_NOTES, Melody
from engine.audio.voice.pitch import PitchTrack
from engine.core.kernels import Array, Floats, Ints
from engine.errors import NoTuneError
from engine.matchers.scores.params import COSTS, PARAMS, Costs

SHORTEST_RUN = 4  # Frames. A shorter run of pitch is a click or a consonant.
SLIP, SLIP_FRAMES = 9.0, 12  # A jump of so many semitones that is over this soon is the tracker's octave error.
REACH = 19.0  # Semitones. No one sings further from the middle of their tune: it is mains hum, or a beep.
VIBRATO_FRAMES, WIDEST_VIBRATO = 11, 1.5  # One period at 5.7 Hz, and semitones from crest to trough.
DIP_FRAMES = 8  # How far either way a dip's shoulders are looked for.


@dataclass(frozen=True)
class Lattice:
    """Possible notes. Note `i` runs from cut `first[i]` to cut `last[i]`; they are in order of `last`."""

    first: Ints
    last: Ints
    start_s: Array
    span_s: Array
    """Until the next note starts."""
    voiced_s: Array
    elapsed_s: Array
    """The voiced time before it."""
    pitch: Array
    deviation: Array
    """How far the pitch strays, in semitone-seconds."""
    faint_db: Array
    """How far its loudest frame is below the singer's usual level."""
    silence_before_s: Array
    silence_after_s: Array
    dip_db: Array
    """The dip in level at its start."""
    step: Array
    """The change of pitch at its start, in semitones."""

    def note_scores(self, costs: Costs) -> Array:
        """How much each looks like one whole note."""
        return np.asarray(
            costs.after_silence * np.minimum(self.silence_before_s / PARAMS.clear_silence_s, 1)
            + costs.per_dip_db * np.minimum(self.dip_db, PARAMS.clear_db)
            + costs.per_step * np.minimum(self.step, PARAMS.clear_step)
            - costs.per_deviation * self.deviation
            - costs.per_brevity * np.maximum(np.log(PARAMS.brief_s / self.voiced_s), 0)
            - costs.per_faint_db * self.faint_db
        )


def melody_of(track: PitchTrack) -> Melody:
    """The notes of a tune that someone has sung to teach it."""
    lattice = lattice_of(track)
    notes = np.zeros((0, 3), np.float32) if lattice is None else likeliest_notes(lattice)
    if len(notes) < FEWEST_NOTES or np.ptp(notes[:, 2]) < 1:
        raise NoTuneError(
            "There is too little tune in this clip. Sing {notes} notes or more, as “ta-ta-ta”.", notes=FEWEST_NOTES
        )
    return Melody(notes)


def likeliest_notes(lattice: Lattice, costs: Costs = COSTS) -> Floats:
    """The best division into notes, as rows of (start_s, length_s, pitch)."""
    firsts = lattice.first.tolist()
    best = {0: (0.0, -1)}
    for note, (last, score) in enumerate(zip(lattice.last.tolist(), lattice.note_scores(costs).tolist(), strict=True)):
        way = best[firsts[note]][0] + score - PARAMS.note_penalty, note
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
    if len(voiced) < 2 * PARAMS.shortest_piece:
        return None
    # From here on, time is counted in voiced frames.
    pitch = pitch[voiced]
    silence = np.diff(voiced, prepend=voiced[0] - PARAMS.longest_piece) - 1
    step = _steps(pitch, PARAMS.shortest_piece)
    # Vibrato makes steps too, but they are small and cancel over its period.
    true_step = np.minimum(_peaks(step), 1.2 * _steps(pitch, VIBRATO_FRAMES) + np.maximum(step - WIDEST_VIBRATO, 0))
    shoulders = _windows(level, DIP_FRAMES, DIP_FRAMES + 1).max(axis=1)
    dip = np.minimum(shoulders[: len(level)], shoulders[DIP_FRAMES:]) - level
    cuts = _cuts(silence, true_step, _peaks(dip[voiced]))
    dips = np.array([dip[max(0, voiced[cut] - silence[cut] - 2) : voiced[cut] + 3].max() for cut in cuts])
    dips[0] = PARAMS.background_db

    bounds = np.append(cuts, len(pitch))
    times_s = (np.append(voiced[cuts], voiced[-1] + 1) + frames.start) * track.hop_s
    last = np.repeat(np.arange(1, len(bounds)), PARAMS.most_pieces)
    first = last - np.tile(np.arange(PARAMS.most_pieces, 0, -1), len(cuts))
    fits = (first >= 0) & (bounds[last] - bounds[first.clip(0)] <= PARAMS.longest_note)
    first, last = first[fits], last[fits]
    centre, deviation = _centres(pitch, bounds[first], bounds[last] - bounds[first])
    kept = (last == first + 1) | (deviation * track.hop_s < PARAMS.most_deviation)
    first, last = first[kept], last[kept]
    edges = np.column_stack((bounds[first], bounds[last])).ravel()
    loudest = np.maximum.reduceat(np.append(level[voiced], 0), edges)[::2]
    faint_db = (np.percentile(level[voiced], 75) - loudest).clip(0, PARAMS.clear_db)
    silences_s = np.append(silence[cuts], 0) * track.hop_s
    return Lattice(
        first=first,
        last=last,
        start_s=times_s[first],
        span_s=times_s[last] - times_s[first],
        voiced_s=(bounds[last] - bounds[first]) * track.hop_s,
        elapsed_s=bounds[first] * track.hop_s,
        pitch=centre[kept],
        deviation=deviation[kept] * track.hop_s,
        faint_db=faint_db,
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
    voiced &= level >= np.percentile(level[voiced], 90) - PARAMS.background_db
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
    shortest = PARAMS.shortest_piece
    clarity = np.maximum(np.minimum(step, PARAMS.clear_step) / PARAMS.least_step, dip / PARAMS.least_dip_db)
    clarity = np.where(silence > 0, 1000 + silence, clarity)
    clarity[0] = np.inf
    free = np.arange(len(clarity)) < len(clarity) - 3
    cuts = []
    for frame in np.argsort(-clarity, kind="stable")[: np.count_nonzero(clarity >= 1)].tolist():
        if free[frame]:
            cuts.append(frame)
            free[max(0, frame - shortest + 1) : frame + shortest] = False
    bounds = np.sort([*cuts, len(clarity)])
    while (long := np.diff(bounds) > PARAMS.longest_piece * (1 if len(bounds) == len(cuts) + 1 else 2)).any():
        bounds = np.sort(np.concatenate((bounds, (bounds[:-1] + bounds[1:])[long] // 2)))
    return bounds[:-1]


def _centres(pitch: Floats, starts: Ints, lengths: Ints) -> tuple[Array, Array]:
    """The median pitch of each run of frames, and how far its frames stray from that in all."""
    offsets = np.arange(lengths.max())
    at = np.minimum(starts[:, None] + offsets, len(pitch) - 1)
    frames, smoothed = pitch[at], _windows(pitch, VIBRATO_FRAMES // 2, VIBRATO_FRAMES).mean(axis=1)[at]
    inside, scoop = offsets < lengths[:, None], (lengths * PARAMS.scoop).astype(np.int64)
    settled = np.sort(np.where(inside & (offsets >= scoop[:, None]), frames, np.inf))
    centre = settled[np.arange(len(starts)), (lengths - scoop) // 2]
    stray = np.minimum(np.abs(frames - centre[:, None]), np.abs(smoothed - centre[:, None]))
    return centre, ((stray - PARAMS.steady).clip(0, PARAMS.wild) * inside).sum(axis=1)
