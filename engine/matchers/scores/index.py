"""Melodies laid end to end, for both the contour matching and the alignment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.audio.notes import Melody, spans_of
from engine.core.kernels import Allocate, Bytes, Floats, Ints
from engine.matchers.scores.alignment import ROWS, places_of
from engine.matchers.scores.contour import BINS, WALL, bins_of, histogram_of, outline_of
from engine.matchers.scores.params import COSTS, Costs

VERSION = 1  # Of a stored `Melody`.
AGAIN = 8  # Opening notes that follow a melody's last, for those who go straight on to the next verse.


@dataclass(frozen=True)
class Index:
    """Melody `i` has the places from `starts[i]` to `starts[i + 1]`: a wall, its notes, and its opening again."""

    starts: Ints
    places: Floats
    """As (row, place): see `alignment.places_of`."""
    notes: Floats
    """The start_s and pitch of each place, as (2, place)."""
    bins: Bytes
    """As (2, place): see `contour.bins_of`."""
    outline_starts: Ints
    outlines: Bytes
    """The bins of each melody with its repeated notes joined, divided by `outline_starts`."""
    histogram: Ints
    """Of `bins`."""


def build_index(features: Sequence[Melody], allocate: Allocate = np.zeros, costs: Costs = COSTS) -> Index:
    """Index some melodies."""
    joined = [bins_of(outline_of(melody.notes)) for melody in features]
    starts = np.cumsum([0, *(1 + len(melody.notes) + min(AGAIN, len(melody.notes)) for melody in features)])
    outline_starts = np.cumsum([0, *(1 + outline.shape[1] for outline in joined)])
    size = int(starts[-1])
    places, notes = allocate((ROWS, size), np.float32), allocate((2, size), np.float32)
    bins, outlines = allocate((2, size), np.uint8), allocate((2, int(outline_starts[-1])), np.uint8)
    bins[:] = outlines[:] = WALL
    histogram = np.zeros((2, BINS), np.int64)
    for row, melody in enumerate(features):
        own = slice(starts[row], starts[row + 1])
        places[:, own], notes[:, own] = _laid_out(melody.notes, costs)
        bins[:, starts[row] + 1 : starts[row] + 1 + len(melody.notes)] = bins_of(melody.notes)
        outlines[:, outline_starts[row] + 1 : outline_starts[row + 1]] = joined[row]
        histogram += histogram_of(bins[:, own])
    return Index(starts, places, notes, bins, outline_starts, outlines, histogram)


def _laid_out(notes: Floats, costs: Costs) -> tuple[Floats, Floats]:
    """One melody's columns of `places` and of `notes`."""
    count, spans_s = len(notes), spans_of(notes)
    again = np.arange(min(AGAIN, count))
    order = np.concatenate(([0], np.arange(count), again))
    position = np.concatenate(([np.nan], np.arange(count), -1 - again))
    start_s = notes[order, 0] + (position < 0) * (notes[-1, 0] + spans_s[-1] - notes[0, 0])
    pitch = notes[order, 2]
    return places_of(pitch, spans_s[order], position, costs), np.array((start_s, pitch), np.float32)
