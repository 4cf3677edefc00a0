"""Ranks a whole library by the paper's note matching, which costs a twentieth of what the alignment does."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.evidence import Segment
from engine.core.kernels import Floats, Ints
from engine.matchers.scores import contour
from engine.matchers.scores.index import Index

# Levels of pitch and of span. Hummed rhythm is less exact than hummed pitch, so it gets a third as many.
COARSE = 9, 3
FINE = 27, 9


@dataclass(frozen=True)
class Contour:
    """A clip's notes, and the thresholds of the library that it is searched for in."""

    notes: Floats
    histogram: Ints

    def distances(self, index: Index) -> Ints:
        """To each melody: coarsely between the outlines, and finely between the notes."""
        outline, scale = contour.outline_of(self.notes), contour.dynamic_scale(self.histogram, *COARSE)
        coarse = contour.distances(contour.bins_of(outline), index.outlines, index.outline_starts, scale)
        scale = contour.dynamic_scale(self.histogram, *FINE)
        fine = contour.distances(contour.bins_of(self.notes), index.bins, index.starts, scale)
        return FINE[0] // COARSE[0] * coarse + fine


@dataclass(frozen=True)
class Candidate:
    """One melody of the library."""

    entry: int
    distance: int
    index: Index
    places: slice


def live_histogram(segment: Segment[Index]) -> Ints:
    """A segment's histogram without its removed melodies, as a new index would have it."""
    index = segment.index
    if segment.live.all():
        return index.histogram
    return index.histogram - contour.histogram_of(index.bins[:, np.repeat(~segment.live, np.diff(index.starts))])


def nearest(query: Contour, segments: Sequence[Segment[Index]], most_places: int) -> list[Candidate]:
    """The nearest live melodies, in order, until they hold `most_places` between them."""
    columns = [
        (
            one.entries,
            query.distances(one.index),
            np.full(len(one.live), n),
            one.index.starts[:-1],
            one.index.starts[1:],
        )
        for n, one in enumerate(segments)
    ]
    rows = np.hstack(columns).T[np.concatenate([one.live for one in segments])]
    rows = rows[np.lexsort((rows[:, 0], rows[:, 1]))]
    count = np.searchsorted(np.cumsum(rows[:, 4] - rows[:, 3]), most_places) + 1
    return [
        Candidate(entry, distance, segments[number].index, slice(start, end))
        for entry, distance, number, start, end in rows[:count].tolist()
    ]
