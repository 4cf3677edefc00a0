"""Contour matching (Sonoda, Goto and Muraoka 1998): intervals and ratios of spans, in a few levels, aligned.

Both are first put in fine bins that do not depend on the library. The bins' histograms can be summed over any set of
melodies, and the sum gives thresholds that make every level equally frequent (§4).
"""

from dataclasses import dataclass

import numpy as np

from engine.audio.notes import spans_of
from engine.core.kernels import Array, Bytes, Floats, Ints, kernel
from engine.matchers.scores.params import PARAMS

BINS = 256
WALL = BINS - 1  # The bin of a place that holds no interval, such as a melody's first note. Nothing aligns to it.
MIDDLE = 127  # The bin of an unchanged pitch or span.
PER_SEMITONE = 8
PER_DOUBLING = 24
_FAR = 400  # The level of a wall, and a distance that no real note adds.
_BLOCK = 2048  # Places worked on at once, so that the table stays in the processor's cache.


@dataclass(frozen=True)
class Scale:
    """The level of each bin, as (pitch or span, bin). A row of zeros leaves that attribute out."""

    levels: Array
    skip_cost: int


def bins_of(notes: Floats) -> Bytes:
    """Each note's interval from the one before and the ratio of their spans, as (2, note). The first is a wall."""
    changes = np.diff(notes[:, 2]) * PER_SEMITONE, np.diff(np.log2(spans_of(notes))) * PER_DOUBLING
    bins = np.full((2, len(notes)), WALL, np.uint8)
    bins[:, 1:] = (np.round(changes) + MIDDLE).clip(0, WALL - 1)
    return bins


def outline_of(notes: Floats) -> Floats:
    """The notes with each run at one pitch joined, as legato humming gives them."""
    firsts = np.flatnonzero(np.abs(np.diff(notes[:, 2], prepend=np.inf)) > PARAMS.same_pitch)
    outline = notes[firsts]
    outline[:, 1] = np.maximum.reduceat(notes[:, 0] + notes[:, 1], firsts) - outline[:, 0]
    return outline


def histogram_of(bins: Bytes) -> Ints:
    """How often each bin occurs, as (2, bin)."""
    histogram = np.stack([np.bincount(row, minlength=BINS) for row in bins])
    histogram[:, WALL] = 0
    return histogram


def dynamic_scale(histogram: Ints, pitch_levels: int, span_levels: int) -> Scale:
    """Levels that are as nearly equally frequent as the histogram allows.

    Written music falls on a few exact values. Each is spread over the bins around it first, so that a threshold
    lies between two values and a note that is sung a little off gets a level near the right one.
    """
    spreads = (np.bartlett(2 * error + 1) for error in PARAMS.singers_error)
    smooth = np.stack([np.convolve(row, spread, "same") for row, spread in zip(histogram, spreads, strict=True)]) + 1e-3
    shares = (smooth.cumsum(axis=1) - smooth / 2) / smooth.sum(axis=1, keepdims=True)
    levels = shares * np.array([[pitch_levels], [span_levels]])
    return Scale(levels.astype(np.int16), max(1, round(PARAMS.skip_cost * (pitch_levels + span_levels))))


def distances(query: Bytes, bins: Bytes, starts: Ints, scale: Scale) -> Ints:
    """How far the query is from the nearest passage of each melody. Melody `i` is `bins[:, starts[i]:starts[i+1]]`."""
    levels = scale.levels.copy()
    levels[0, WALL] = _FAR
    ends = np.empty(bins.shape[1], np.int16)
    _match(np.take_along_axis(levels, query[:, 1:], axis=1), bins, levels, scale.skip_cost, ends)
    return np.minimum.reduceat(ends, starts[:-1]).astype(np.int64)


@kernel
def _match(query: Array, bins: Bytes, levels: Array, skip_cost: int, ends: Array) -> None:
    """The cost of the best alignment that ends at each place. A block's first two columns are the last one's last."""
    table = np.full((query.shape[1] + 1, _BLOCK + 2), _FAR * 8, np.int16)
    table[0] = 0
    pitch, span, skip = np.zeros(_BLOCK, np.int16), np.zeros(_BLOCK, np.int16), np.int16(skip_cost)
    for first in range(0, len(ends), _BLOCK):
        width = min(_BLOCK, len(ends) - first)
        for j in range(width):
            pitch[j], span[j] = levels[0, bins[0, first + j]], levels[1, bins[1, first + j]]
        for i in range(query.shape[1]):
            above, row, sung_pitch, sung_span = table[i], table[i + 1], query[0, i], query[1, i]
            for j in range(width):
                cost = np.int16(abs(np.int16(pitch[j] - sung_pitch)) + abs(np.int16(span[j] - sung_span)))
                before = min(above[j + 1], np.int16(above[j] + skip))
                row[j + 2] = min(np.int16(before + cost), np.int16(above[j + 2] + skip + skip))
        for j in range(width):
            ends[first + j] = table[-1, j + 2]
        for i in range(len(table)):
            table[i, 0], table[i, 1] = table[i, width], table[i, width + 1]
