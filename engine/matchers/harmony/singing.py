"""A closer look at a pair of performances, in frames of 128 ms: whether they sing one tune to the same words.

Unrelated songs share chord progressions. They do not share a melody, its rhythm and its vowels as well.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from engine.audio.lead.harmonics import LOWEST_PITCH, PITCHES, STEPS
from engine.audio.lead.salience import CERTAIN, HOP_S, PEAKS, Salience, sharpness_of
from engine.audio.lead.vowels import POOL, centre, changes_of
from engine.audio.rows import sized
from engine.core.kernels import Bytes, Floats, kernel
from engine.matchers.harmony.features import FRAME_S, SHARES, WIDTH
from engine.matchers.harmony.steady import SteadyRun, steady_run, steady_score

FINE_S = POOL * HOP_S
PIECE = 240  # Frames (31 s). Each piece of a longer clip is aligned by itself.
MOST_PIECES = 8  # Of a still longer one, spread over it.
# A fine frame is a coarse one, with the lead's pitch classes added to the tune's. Then come the lead's own vowel, its
# attack and its presence. Last are two things that make a song's frame agree by chance, and so have a price.
CHORDS, MELODY = slice(0, 24), slice(24, 36)
VOWEL, RHYTHM = slice(WIDTH, WIDTH + 8), slice(WIDTH + 8, WIDTH + 10)
VOICE, SUNG, HELD = slice(MELODY.start, RHYTHM.stop), RHYTHM.stop, RHYTHM.stop + 1
WORDS, WORDS_GAIN = slice(MELODY.stop, HELD), 2  # What is the same in every key, and is about half of a frame.
USUAL_SUNG, SUNG_PRICE = 0.5, 0.1  # Of the probability of a lead, where the clip has one too.
# Many songs hold the same clear chords.
USUAL_HELD, HELD_PRICE = 0.2, 0.35  # Of the power of the chords' mean over 1.2 s.
SYLLABLES, SLOW_VOICE = 9, 0.25  # In a clip, the voice loses this share of its mean over so many frames.
COARSE_SHARES, MELODY_SHARE, VOWEL_SHARE, RHYTHM_SHARE = (0.13, 0.29, 0.015, 0.085), 0.16, 0.42, 0.03
MELODY_CONTEXT, VOWEL_CONTEXT, PRESENCE_CONTEXT = 15, 200, 31  # Frames, whose mean is taken out.
WHITENING = 0.5
OVER_A_BAND = (0.03, 0.65)  # The mean square of a lead's probability. Noise and drums have less, and talk has more.
ONE_NOTE = 0.7  # With more of it within a semitone of one pitch, a lead is a tone.

_GAINS = np.sqrt(np.repeat(np.divide(COARSE_SHARES, SHARES), (12, 12, 12, 8))).astype(np.float32)
_LESS_THE_MEAN = np.eye(12, dtype=np.float32) - np.float32(1 / 12)


@dataclass(frozen=True)
class Agreement:
    """Of one piece of a clip with its best place in a song. A stream's is its sum over the root of the length."""

    run: SteadyRun
    chords: float
    melody: float
    vowel: float
    rhythm: float
    syllables: float
    """The part of all but the chords that changes within a second."""
    sung: float
    """How much more than usual the song sings while the clip does. Two busy voices have more to agree on by chance."""

    @property
    def score(self) -> float:
        """That of the run."""
        return self.run.score

    @property
    def wobble(self) -> float:
        """That of the run."""
        return self.run.wobble


def fine_frames(frames: Floats, lead: Salience, pool: int = 1) -> Floats:
    """As (frame, 56), from the coarse frames and the lead of one performance, with `pool` frames made one."""
    count = len(lead.vowels) // pool
    classes, (sung, attack) = np.zeros((count, 12), np.float32), np.zeros((2, count), np.float32)
    nearness = _nearness(round(sharpness_of(lead), 2))
    _fold(lead.pitch, lead.strength, lead.attack, nearness, POOL * pool, classes, sung, attack)
    classes = np.sqrt(classes * np.sqrt(classes)) @ _LESS_THE_MEAN
    centre(classes, sung, MELODY_CONTEXT // pool, 0.05)
    vowels = functools.reduce(np.add, (lead.vowels[i : count * pool : pool].astype(np.float32) for i in range(pool)))
    rhythm = np.stack([attack - attack.mean(), sung - uniform_filter1d(sung, PRESENCE_CONTEXT // pool)])
    rhythm *= RHYTHM_SHARE**0.5 / (np.sqrt(np.einsum("ij,ij->i", rhythm, rhythm) / count)[:, None] + np.float32(0.05))
    fine = np.empty((count, HELD + 1), np.float32)
    _interpolate(frames, pool * FINE_S / FRAME_S, fine)
    fine[:, MELODY] += sized(classes) * MELODY_SHARE**0.5
    fine[:, VOWEL] = changes_of(vowels, sung[:, None], VOWEL_CONTEXT // pool, WHITENING) * VOWEL_SHARE**0.5
    fine[:, RHYTHM], fine[:, SUNG] = rhythm.T, sung - USUAL_SUNG
    return fine


def has_singer(lead: Salience) -> bool:
    """Whether a lead comes and goes, and moves. Loud rock has as little tonality as noise, and is known by this."""
    power = np.square(lead.strength.sum(axis=1) / CERTAIN)
    by_pitch = np.bincount(lead.pitch[:, 0], power, PITCHES)
    on_one_note = np.convolve(by_pitch, np.ones(2 * STEPS + 1)).max()
    return bool(OVER_A_BAND[0] < power.mean() < OVER_A_BAND[1] and on_one_note < ONE_NOTE * power.sum())


def pieces_of(fine: Floats, key_shift: int, pool: int = 1) -> list[Floats]:
    """A clip in the key of a song that it is so many semitones above."""
    columns = np.arange(fine.shape[1])
    for first in (0, 12, MELODY.start):
        columns[first : first + 12] = np.roll(columns[first : first + 12], -key_shift)
    clip = fine.take(columns, axis=1)
    clip[:, VOICE] -= SLOW_VOICE * uniform_filter1d(clip[:, VOICE], SYLLABLES // pool | 1, axis=0)
    clip[:, VOICE] *= 1 + SLOW_VOICE / 2
    clip[:, SUNG], clip[:, HELD] = -SUNG_PRICE * (clip[:, SUNG] + USUAL_SUNG), -HELD_PRICE
    pieces = np.array_split(clip, max(1, round(len(fine) * pool / PIECE)))
    return [pieces[i] for i in np.unique(np.linspace(0, len(pieces) - 1, MOST_PIECES).round().astype(int))]


def score_of(piece: Floats, song: Floats) -> float:
    """That of the best local alignment of two runs of fine frames."""
    return steady_score(piece @ song.T)


def words_score_of(piece: Floats, song: Floats) -> float:
    """The same without their pitches."""
    return score_of(WORDS_GAIN * piece[:, WORDS], song[:, WORDS])


def agreement_of(piece: Floats, song: Floats) -> Agreement:
    """The same alignment, and what it is made of."""
    run = steady_run(piece @ song.T)
    heard, stored = piece[run.clip_frames], song[run.song_frames]
    root = len(heard) ** 0.5
    products = np.einsum("ij,ij->j", heard, stored) / root
    chords, melody, vowel, rhythm, voice, sung = (
        float(products[columns].sum()) for columns in (CHORDS, MELODY, VOWEL, RHYTHM, VOICE, SUNG)
    )
    slow = float(np.vdot(heard[:, VOICE], uniform_filter1d(stored[:, VOICE], SYLLABLES, axis=0))) / root
    return Agreement(run, chords, melody, vowel, rhythm, voice - slow, -sung / root / SUNG_PRICE)


@functools.cache
def _nearness(sharp: float) -> Floats:
    away = np.abs((LOWEST_PITCH + np.arange(PITCHES)[:, None] / STEPS - sharp - np.arange(12) + 6) % 12 - 6)
    return np.asarray(np.clip(1.25 - 1.5 * away, 0, 1), np.float32)


@kernel
def _fold(
    pitch: Bytes,
    strength: Bytes,
    attack: Bytes,
    nearness: Floats,
    pool: int,
    classes: Floats,
    sung: Floats,
    swell: Floats,
) -> None:
    """Add up, over each `pool` stored frames, the chance of each pitch class, that of any, and the attack."""
    unit = np.float32(1 / CERTAIN / pool)
    for frame in range(np.uint64(len(classes))):
        for part in range(np.uint64(pool) * frame, np.uint64(pool) * (frame + np.uint64(1))):
            swell[frame] += attack[part]
            for peak in range(PEAKS):
                row, share = pitch[part, peak], np.float32(strength[part, peak]) * unit
                sung[frame] += share
                for column in range(12):
                    classes[frame, column] += share * nearness[row, column]


@kernel
def _interpolate(coarse: Floats, step: float, fine: Floats) -> None:
    """Fill in what comes from the coarse frames."""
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
