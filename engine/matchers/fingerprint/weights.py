"""From a standard score to a weight in nats, allowing for the ways in which unrelated music agrees by chance.

The constants are fitted so that, among unrelated pairs, weights above `x` are rarer than `e^-x`. Recorded music is far
inside that bound. Synthesised songs that share their instruments, key and chords are the ones that set it.
"""

import math

import numpy as np
from scipy import fft

from engine.core.kernels import Floats
from engine.matchers.fingerprint.alignment import Excerpt, Line
from engine.matchers.fingerprint.query import LAG_S, SPARE_SEMITONES, STEP_S, Query

# Weights at some discounted scores. Past the last, the line carries on.
SCORES = (0.0, 4.0, 6.0, 7.5, 9.0, 11.0)
WEIGHTS = (-3.0, -1.0, 1.5, 4.5, 9.0, 15.5)
ALTERATION_NATS = 1.5  # For another key, and again for another speed: each gives chance more tries.
MEMORY_FRAMES = 4  # Bits further apart than this share no sound.
LONG_FRAMES = (100, 300)  # No discount up to the first. The variance then grows by 1 for each of the second.
TYPICAL_DISCOUNT = 0.45  # All the discounts together, for a score too low to be worth measuring them.

# What is left of a score, by the share of it that the song reaches a beat or a bar off the line. Two songs on one
# drum loop reach nearly all of it. A clip of a true match rarely reaches half.
LOOP_SHARES = (0.0, 0.5, 0.8, 1.3)
LOOP_DISCOUNTS = (1.0, 0.75, 0.4, 0.1)

# Relief is about 0.36 nats for noise, less for tones, clicks and drum machines, and from 0.4 up for music with notes.
FLAT_RELIEF = (0.27, 0.33)
PITCHED_RELIEF = (0.38, 0.44)


def weight_of(score: float, line: Line) -> float:
    """The weight of a discounted score."""
    slope = (WEIGHTS[-1] - WEIGHTS[-2]) / (SCORES[-1] - SCORES[-2])
    weight = float(np.interp(score, SCORES, WEIGHTS)) + slope * max(0.0, score - SCORES[-1])
    return weight - ALTERATION_NATS * ((line.pitch != 0) + line.changes_speed)


def discount(excerpt: Excerpt, line: Line, profile: Floats) -> float:
    """What is left of an excerpt's standard score once chance likenesses are allowed for."""
    relief = _relief(excerpt.query, line.time_of(excerpt.frames.start), line.time_of(excerpt.frames.stop))
    return _loop_discount(excerpt.loop_share(line, profile), relief) / _redundancy(excerpt.soft(line, profile))


def length_discount(frames: int) -> float:
    """What is left of the score of a long span. A likeness of style, unlike noise, does not average out."""
    return 1 / math.sqrt(1 + max(0, frames - LONG_FRAMES[0]) / LONG_FRAMES[1])


def _redundancy(soft: Floats) -> float:
    """How many times wider chance scores spread than if a clip's bits were independent (Bartlett's formula).

    Held notes and their harmonics move many bits together: about 1.6 for a band, and over 2 for a synthesiser.
    """
    correlation = fft.irfft2(np.abs(fft.rfft2(soft)) ** 2, soft.shape)
    near = correlation[np.arange(-MEMORY_FRAMES, MEMORY_FRAMES + 1)] / (correlation[0, 0] + 1)
    return math.sqrt(max(1, float(np.sum(near * near))))


def _loop_discount(loop_share: float, relief: float) -> float:
    """What is left of a score that is partly the song's groove. A clip with no notes gets nothing for the groove."""
    pitched, bare = np.interp(loop_share, LOOP_SHARES, LOOP_DISCOUNTS), max(0.0, 1 - loop_share) ** 2
    return float(np.interp(relief, (*FLAT_RELIEF, *PITCHED_RELIEF), (0, bare, bare, pitched)))


def _relief(query: Query, start_s: float, end_s: float) -> float:
    """How far, in nats, the contrasts of a span's typical frame stand out from their means."""
    frames = slice(max(0, round(start_s / STEP_S)), round((end_s + LAG_S) / STEP_S))
    detail = query.contrasts[0, frames, SPARE_SEMITONES:-SPARE_SEMITONES]
    detail = detail - detail.mean(axis=0)
    return math.sqrt(np.median(np.mean(detail * detail, axis=1)))
