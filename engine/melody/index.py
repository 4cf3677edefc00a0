"""Melodies laid end to end, ready for both matchers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Allocate, Array, Bytes, Floats, Ints
from engine.melody.alignment import places_of
from engine.melody.contour import BINS, WALL, bins_of, histogram_of
from engine.melody.melody import Melody, spans_of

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
    histogram: Ints


def build_index(features: Sequence[Melody], allocate: Allocate = np.zeros) -> Index:
    """Index some melodies."""
    starts = np.cumsum([0, *(1 + len(melody.notes) + min(AGAIN, len(melody.notes)) for melody in features)])
    size = int(starts[-1])
    places, notes = allocate((8, size), np.float32), allocate((2, size), np.float32)
    bins, histogram = allocate((2, size), np.uint8), np.zeros((2, BINS), np.int64)
    for row, melody in enumerate(features):
        own = slice(starts[row], starts[row + 1])
        pitch, span_s, usual_s, position, start_s = laid_out(melody.notes)
        places[:, own] = places_of(pitch, span_s, usual_s, position)
        notes[:, own] = start_s, pitch
        bins[:, own] = WALL
        written = bins_of(melody.notes)
        bins[:, starts[row] + 1 : starts[row] + 1 + len(melody.notes)] = written
        histogram += histogram_of(written)
    return Index(starts, places, notes, bins, histogram)


def laid_out(notes: Floats) -> Array:
    """The pitch, span_s, median span_s, position and start_s of each of a melody's places."""
    count, spans_s = len(notes), spans_of(notes)
    again = np.arange(min(AGAIN, count))
    order = np.concatenate(([0], np.arange(count), again))
    position = np.concatenate(([np.nan], np.arange(count), -1 - again))
    start_s = notes[order, 0] + (position < 0) * (notes[-1, 0] + spans_s[-1] - notes[0, 0])
    return np.array([notes[order, 2], spans_s[order], np.full(len(order), np.median(spans_s)), position, start_s])


def spread(firsts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """The numbers in all the ranges from `firsts` to `ends`, and where among them each range starts."""
    starts = np.concatenate(([0], np.cumsum(ends - firsts)))
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], ends - firsts), starts
