"""A closer look at a pair of performances, in frames of 128 ms: whether they sing one tune to the same words.

Unrelated songs share chord progressions. They do not share a melody, its rhythm and its vowels as well.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from engine.audio.lead.harmonics import LOWEST_PITCH, PITCHES, STEPS
from engine.audio.lead.salience import CERTAIN, HOP_S, USUAL_ATTACK, Salience
from engine.audio.lead.vowels import POOL, changes_of
from engine.compute.kernels import Floats, Ints, kernel
from engine.matchers.harmony.features import FRAME_S, SHARES, WIDTH

FINE_S = POOL * HOP_S
PIECE = 240  # Frames (31 s). Each piece of a longer clip is aligned by itself.
MOST_PIECES = 8  # Of a still longer one, spread over it.
# A fine frame is a coarse one, then the lead's 12 pitch classes, its vowel, and its attack and presence.
# Last, and no part of the comparison, is the probability of a lead.
CHORDS, MELODY = slice(0, 24), slice(WIDTH, WIDTH + 12)
VOWEL, RHYTHM = slice(WIDTH + 12, WIDTH + 20), slice(WIDTH + 20, WIDTH + 22)
SUNG = RHYTHM.stop
COARSE_SHARES, MELODY_SHARE, VOWEL_SHARE, RHYTHM_SHARE = (0.115, 0.265, 0.055, 0.075), 0.13, 0.245, 0.04
MELODY_CONTEXT, VOWEL_CONTEXT, PRESENCE_CONTEXT = 23, 62, 31  # Frames, whose mean is taken out.
WHITENING = 0.35
OVER_A_BAND = (0.03, 0.65)  # The mean square of a lead's probability. Noise and drums have less, and talk has more.
ONE_NOTE = 0.7  # With more of it within a semitone of one pitch, a lead is a tone.
BIAS, UNEVEN = 0.1, 0.2  # As in the coarse alignment.

_GAINS = np.sqrt(np.repeat(np.divide(COARSE_SHARES, SHARES), (12, 12, 12, 8))).astype(np.float32)


@dataclass(frozen=True)
class Agreement:
    """Of one piece of a clip with its best place in a song. A stream's is its sum over the root of the length."""

    score: float
    chords: float
    melody: float
    vowel: float
    rhythm: float
    wobble: float
    """The share of uneven steps that a steady tempo does not explain."""
    sung: float
    """The share of the run in which both have a lead. Two busy voices have more to agree on by chance."""


def fine_frames(frames: Floats, lead: Salience) -> Floats:
    """As (frame, 67), from the coarse frames and the lead of one performance."""
    count = len(lead.vowels)
    fine = np.empty((count, SUNG + 1), np.float32)
    at = ((np.arange(count, dtype=np.float32) + 0.5) * (FINE_S / FRAME_S) - 0.5).clip(0, len(frames) - 1)
    scaled, before = frames * _GAINS, at.astype(np.int64)
    fine[:, :WIDTH] = scaled[before] + np.diff(scaled, axis=0, append=scaled[-1:])[before] * (at % 1)[:, None]

    classes = _classes(lead, count)
    sung = classes.sum(axis=1, keepdims=True).clip(0, 1)
    classes = np.sqrt(classes * np.sqrt(classes))
    classes -= classes.mean(axis=1, keepdims=True)
    classes -= sung * _mean(classes, MELODY_CONTEXT) / (_mean(sung, MELODY_CONTEXT) + np.float32(0.05))
    fine[:, MELODY] = _sized(classes, MELODY_SHARE)

    fine[:, VOWEL] = changes_of(lead.vowels, sung, VOWEL_CONTEXT, WHITENING) * VOWEL_SHARE**0.5

    attack = lead.attack[: count * POOL].reshape(count, POOL).mean(axis=1) / USUAL_ATTACK - 1
    presence = (sung - _mean(sung, PRESENCE_CONTEXT))[:, 0]
    rhythm = np.stack([attack / (attack.std() + 1e-3), presence / (presence.std() + 0.05)], axis=1)
    fine[:, RHYTHM] = rhythm * RHYTHM_SHARE**0.5
    fine[:, SUNG:] = sung
    return fine


def has_singer(lead: Salience) -> bool:
    """Whether a lead comes and goes, and moves. Loud rock has as little tonality as noise, and is known by this."""
    power = np.square(lead.strength.sum(axis=1) / CERTAIN)
    by_pitch = np.bincount(lead.pitch[:, 0], power, PITCHES)
    on_one_note = np.convolve(by_pitch, np.ones(2 * STEPS + 1)).max()
    return bool(OVER_A_BAND[0] < power.mean() < OVER_A_BAND[1] and on_one_note < ONE_NOTE * power.sum())


def pieces_of(fine: Floats, key_shift: int) -> list[Floats]:
    """A clip in the key of a song that it is so many semitones above."""
    columns = np.arange(fine.shape[1])
    for first in (0, 12, 24, MELODY.start):
        columns[first : first + 12] = np.roll(columns[first : first + 12], -key_shift)
    pieces = np.array_split(fine.take(columns, axis=1), max(1, round(len(fine) / PIECE)))
    return [pieces[i] for i in np.unique(np.linspace(0, len(pieces) - 1, MOST_PIECES).round().astype(int))]


def agreement_of(piece: Floats, song: Floats) -> Agreement:
    """The best local alignment of two runs of fine frames, and what it is made of."""
    similar, path = piece[:, :SUNG] @ song[:, :SUNG].T, np.empty((len(piece), 2), np.int64)
    table = np.zeros((len(piece) + 2, len(song) + 2), np.float32)
    _align(similar, table)
    row, column = divmod(int(table.argmax()), table.shape[1])
    frames, places = path[: _trace(similar, table, max(row - 2, 0), max(column - 2, 0), path)][::-1].T
    products = (piece[frames] * song[places]).sum(axis=0) / np.sqrt(len(frames))
    uneven = np.count_nonzero(np.diff(places) != 1) / len(frames)
    wobble = max(uneven - abs(1 - (places[-1] - places[0] + 1) / len(frames)), 0)
    chords, melody, vowel, rhythm = (float(products[stream].sum()) for stream in (CHORDS, MELODY, VOWEL, RHYTHM))
    sung = float(products[SUNG] / np.sqrt(len(frames)))
    return Agreement(float(table[row, column]), chords, melody, vowel, rhythm, float(wobble), sung)


def _classes(lead: Salience, count: int) -> Floats:
    """The probability of each pitch class, in the recording's own tuning."""
    pitch, strength = lead.pitch[: count * POOL], lead.strength[: count * POOL] * np.float32(1 / CERTAIN / POOL)
    turns = np.bincount(pitch.ravel() % STEPS, strength.ravel(), STEPS) @ np.exp(2j * np.pi * np.arange(STEPS) / STEPS)
    nearness = _nearness(round(float(np.angle(turns)) / (2 * np.pi), 2))
    classes: Floats = (strength.reshape(count, 1, -1) @ nearness.take(pitch.reshape(count, -1), axis=0))[:, 0]
    return classes


@functools.cache
def _nearness(sharp: float) -> Floats:
    away = np.abs((LOWEST_PITCH + np.arange(PITCHES)[:, None] / STEPS - sharp - np.arange(12) + 6) % 12 - 6)
    return np.asarray(np.clip(1.25 - 1.5 * away, 0, 1), np.float32)


def _mean(rows: Floats, frames: int) -> Floats:
    means: Floats = uniform_filter1d(rows, frames, axis=0)
    return means


def _sized(rows: Floats, share: float) -> Floats:
    """With about that power in each row, and less in the faint ones."""
    power = np.einsum("ij,ij->i", rows, rows)[:, None]
    sized: Floats = rows * np.sqrt(np.float32(share) / (power + np.float32(0.3 * power.mean() + 1e-6)))
    return sized


@kernel
def _align(similar: Floats, table: Floats) -> None:
    """Row `i + 2`, column `j + 2` is the best run that ends at (i, j)."""
    bias, uneven = np.float32(BIAS), np.float32(UNEVEN)
    for i in range(len(similar)):
        row, above, far, now, then = table[i + 2], table[i + 1], table[i], similar[i], similar[max(i - 1, 0)]
        for j in range(len(now)):
            slipped = max(above[j], far[j + 1] + then[j] - bias) - uneven
            row[j + 2] = now[j] - bias + max(max(above[j + 1], np.float32(0)), slipped)


@kernel
def _trace(similar: Floats, table: Floats, i: int, j: int, path: Ints) -> int:
    """Write the cells of the run that ends at (i, j) into `path`, last first, and count them."""
    length = 0
    while i >= 0 and j >= 0:
        path[length, 0], path[length, 1] = i, j
        length += 1
        even, fast = table[i + 1, j + 1], table[i + 1, j] - UNEVEN
        slow = table[i, j + 1] + similar[max(i - 1, 0), j] - BIAS - UNEVEN
        if i == 0 or max(even, fast, slow) <= 0:
            break
        if slow > max(even, fast):
            path[length, 0], path[length, 1] = i - 1, j
            length += 1
            i -= 1
        elif fast > even:
            j -= 1
        i, j = i - 1, j - 1
    return length
