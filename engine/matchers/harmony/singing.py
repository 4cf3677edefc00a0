"""Singing frames, of 128 ms, and their alignment: whether two performances sing one tune to the same words.

Unrelated songs share chord progressions. They do not share a melody, its rhythm and its vowels as well.
"""

import functools

import numpy as np
from scipy.ndimage import uniform_filter1d

from engine.audio.melody.cepstra import POOL, normalised, subtract_running_mean
from engine.audio.melody.harmonics import LOWEST_PITCH, PITCHES, STEPS
from engine.audio.melody.salience import CERTAIN, HOP_S, Salience, fold_peaks, tuning_of
from engine.audio.rows import sized
from engine.core.kernels import Array, Floats, kernel
from engine.matchers.harmony.features import FRAME_S, SHARES, WIDTH, transposed
from engine.matchers.harmony.runs import Run
from engine.matchers.harmony.steady import steady_run

FINE_S = POOL * HOP_S
PIECE, MOST_PIECES = 240, 8  # Frames (31 s) that are aligned by themselves. A very long clip's are spread over it.
# A singing frame is a harmony frame, with the predominant melody's chroma added to the tune's. Then come the melody's
# cepstra, its onsets and its voicing. The last two columns normalise the score: see `pieces_of`.
CHORDS, MELODY = slice(0, 24), slice(24, 36)
CEPSTRA, RHYTHM = slice(WIDTH, WIDTH + 8), slice(WIDTH + 8, WIDTH + 10)
VOICE, VOICED, HELD = slice(MELODY.start, RHYTHM.stop), RHYTHM.stop, RHYTHM.stop + 1
KEYLESS = slice(MELODY.stop, HELD)  # What is the same in every key: about half of a frame's power.
HARMONY_SHARES, MELODY_SHARE, CEPSTRA_SHARE, RHYTHM_SHARE = (0.13, 0.29, 0.015, 0.085), 0.16, 0.42, 0.03
MELODY_CONTEXT, CEPSTRA_CONTEXT, VOICING_CONTEXT = 15, 200, 31  # Frames, whose mean is taken out.
USUAL_VOICED, VOICED_PENALTY = 0.5, 0.1  # Of the song's voicing probability, where the clip is voiced too.
USUAL_HELD, HELD_PENALTY = 0.2, 0.35  # Of the power of the chords' mean over 1.2 s.
SYLLABLES, SLOW_VOICE = 9, 0.25  # In a clip, the voice loses this share of its mean over so many frames.
OVER_A_BAND = (0.03, 0.65)  # The mean square of a singer's voicing. Noise and drums have less, and talk has more.
ONE_NOTE = 0.7  # With more of its power within a semitone of one pitch, a melody is a tone.

_GAINS = np.sqrt(np.repeat(np.divide(HARMONY_SHARES, SHARES), (12, 12, 12, 8))).astype(np.float32)
_LESS_THE_MEAN = np.eye(12, dtype=np.float32) - np.float32(1 / 12)


def singing_frames(frames: Floats, salience: Salience, pool: int) -> Floats:
    """As (frame, 56), from the harmony frames and the melody of one performance, with `pool` frames made one."""
    count, table = len(salience.vowels) // pool, _fold_table(round(tuning_of(salience), 2), POOL * pool)
    folded = fold_peaks(salience.pitch, salience.strength, table, POOL * pool)[:count]
    chroma, voicing = np.sqrt(folded[:, :12] * np.sqrt(folded[:, :12])) @ _LESS_THE_MEAN, folded[:, 12].copy()
    subtract_running_mean(chroma, voicing, MELODY_CONTEXT // pool, 0.05)
    cepstra, onsets = _pooled(salience.vowels, count, pool), _pooled(salience.attack, count, POOL * pool)
    rhythm = np.stack([onsets - onsets.mean(), voicing - uniform_filter1d(voicing, VOICING_CONTEXT // pool)])
    rhythm *= RHYTHM_SHARE**0.5 / (np.sqrt(np.einsum("ij,ij->i", rhythm, rhythm) / count)[:, None] + np.float32(0.05))
    fine = np.empty((count, HELD + 1), np.float32)
    _interpolate(frames, pool * FINE_S / FRAME_S, fine)
    fine[:, MELODY] += sized(chroma) * MELODY_SHARE**0.5
    fine[:, CEPSTRA] = normalised(cepstra, voicing[:, None], CEPSTRA_CONTEXT // pool, 0.5) * CEPSTRA_SHARE**0.5
    fine[:, RHYTHM], fine[:, VOICED] = rhythm.T, voicing - USUAL_VOICED
    return fine


def has_singer(salience: Salience) -> bool:
    """Whether a melody comes and goes, and moves. Loud rock has as little tonality as noise, and is known by this."""
    power = np.square(salience.strength.sum(axis=1) / CERTAIN)
    on_one_note = np.convolve(np.bincount(salience.pitch[:, 0], power, PITCHES), np.ones(2 * STEPS + 1)).max()
    mean = power.sum() / max(len(power), 1)
    return bool(OVER_A_BAND[0] < mean < OVER_A_BAND[1] and on_one_note < ONE_NOTE * power.sum())


def pieces_of(fine: Floats, key_shift: int, pool: int) -> list[Floats]:
    """A clip in the key of a song that it is so many semitones above.

    Its last two columns lower its product with a song's frames that agree with anything: voiced ones, and held chords.
    """
    clip = transposed(fine, -key_shift)
    clip[:, VOICE] -= SLOW_VOICE * uniform_filter1d(clip[:, VOICE], SYLLABLES // pool | 1, axis=0)
    clip[:, VOICE] *= 1 + SLOW_VOICE / 2
    clip[:, VOICED], clip[:, HELD] = -VOICED_PENALTY * (clip[:, VOICED] + USUAL_VOICED), -HELD_PENALTY
    pieces = np.array_split(clip, max(1, round(len(fine) * pool / PIECE)))
    return [pieces[i] for i in np.unique(np.linspace(0, len(pieces) - 1, MOST_PIECES).round().astype(int))]


def agreement_of(piece: Floats, song: Floats) -> tuple[Run, dict[str, float]]:
    """A piece's best run, its warp rate, and each stream's sum along it over the root of its length.

    `syllables` is the part of the voice's streams that changes within a second.
    """
    run, warp_rate = steady_run(piece @ song.T)
    heard, stored, root = piece[run.clip_frames], song[run.song_frames], len(run.clip_frames) ** 0.5
    products = np.einsum("ij,ij->j", heard, stored) / root
    slow = float(np.vdot(heard[:, VOICE], uniform_filter1d(stored[:, VOICE], SYLLABLES, axis=0))) / root
    streams = {"chords": CHORDS, "melody": MELODY, "cepstra": CEPSTRA, "rhythm": RHYTHM}
    return run, {name: float(products[columns].sum()) for name, columns in streams.items()} | {
        "syllables": float(products[VOICE].sum()) - slow,
        "voicing": -float(products[VOICED]) / root / VOICED_PENALTY,
        "warp rate": warp_rate,
    }


@functools.cache
def _fold_table(tuning: float, pool: int) -> Floats:
    """What a unit of each pitch's strength adds to the mean of `pool` frames: to 12 pitch classes, then to voicing."""
    away = np.abs((LOWEST_PITCH + np.arange(PITCHES)[:, None] / STEPS - tuning - np.arange(12) + 6) % 12 - 6)
    return np.asarray(
        np.column_stack([np.clip(1.25 - 1.5 * away, 0, 1), np.ones(PITCHES)]) / CERTAIN / pool, np.float32
    )


def _pooled(rows: Array, count: int, pool: int) -> Floats:
    return functools.reduce(np.add, (rows[i : count * pool : pool].astype(np.float32) for i in range(pool)))


@kernel
def _interpolate(coarse: Floats, step: float, fine: Floats) -> None:
    """Fill in what comes from the harmony frames."""
    for frame in range(len(fine)):
        at = min(max((frame + 0.5) * step - 0.5, 0), len(coarse) - 1)
        before, after, past = coarse[int(at)], coarse[min(int(at) + 1, len(coarse) - 1)], np.float32(at - int(at))
        row = fine[frame]
        for column in range(len(before)):
            row[column] = _GAINS[column] * (before[column] + past * (after[column] - before[column]))
        earlier, later, held = coarse[max(int(at) - 1, 0)], coarse[min(int(at) + 2, len(coarse) - 1)], np.float32(0)
        for column in range(24):
            held += (_GAINS[column] * (earlier[column] + before[column] + after[column] + later[column])) ** 2
        row[HELD] = held / 16 - USUAL_HELD
