"""Ranks a whole library by contour matching, which costs a twentieth of what the alignment does."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.evidence import Segment
from engine.core.kernels import Floats, Ints
from engine.matchers.scores import contour
from engine.matchers.scores.index import Index
from engine.matchers.scores.params import PARAMS


@dataclass(frozen=True)
class Contour:
    """A clip's notes, and the thresholds of the library that it is searched for in."""

    notes: Floats
    histogram: Ints

    def distances(self, index: Index) -> Ints:
        """To each melody: coarsely between the outlines, and finely between the notes."""
        outline, scale = contour.outline_of(self.notes), contour.dynamic_scale(self.histogram, *PARAMS.coarse)
        coarse = contour.distances(contour.bins_of(outline), index.outlines, index.outline_starts, scale)
        scale = contour.dynamic_scale(self.histogram, *PARAMS.fine)
        fine = contour.distances(contour.bins_of(self.notes), index.bins, index.starts, scale)
        return PARAMS.fine[0] // PARAMS.coarse[0] * coarse + fine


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
        (one.entries, query.distances(one.index), np.full(len(one.live), number), starts[:-1], starts[1:])
        for number, one in enumerate(segments)
        for starts in [one.index.starts]
    ]
    rows = np.hstack(columns).T[np.concatenate([one.live for one in segments])]
    rows = rows[np.lexsort((rows[:, 0], rows[:, 1]))]
    count = np.searchsorted(np.cumsum(rows[:, 4] - rows[:, 3]), most_places) + 1
    return [
        Candidate(entry, distance, segments[number].index, slice(start, end))
        for entry, distance, number, start, end in rows[:count].tolist()
    ]
