"""Coarse charts of every song, packed for one pass that picks the songs worth a closer look."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Allocate, Array, Bytes, Flags, Ints, kernel
from engine.evidence import Budget, Segment
from engine.melody.salience.feature import HOP_S, Salience
from engine.melody.salience.passages import Passage
from engine.melody.salience.scanning import CLASSES, RUN, align_runs, chart_of, padded, probe_of

POOL = 3  # Stored frames in a coarse one: 192 ms, about the shortest sung note.
KEYS = 12
PAIRS = CLASSES // 2 + 1  # Bytes in a frame: two rows of the chart to a byte.
BATCH = 256  # Songs scanned between looks at the clock.


@dataclass(frozen=True)
class Index:
    """Song `i` has the columns from `starts[i]` to `starts[i + 1]`, stored by itself as (pair of rows, column)."""

    cells: Bytes
    starts: Ints


def build_index(features: Sequence[Salience], allocate: Allocate = np.zeros) -> Index:
    """The index of some recordings, in their order."""
    starts = np.cumsum([0, *(padded(len(feature.pitch) // POOL) for feature in features)], dtype=np.int64)
    cells = allocate((int(starts[-1]) * PAIRS,), np.uint8)
    for feature, first, last in zip(features, starts[:-1], starts[1:], strict=True):
        chart = chart_of(feature, POOL, POOL * HOP_S)
        packed = cells[first * PAIRS : last * PAIRS].reshape(PAIRS, -1)
        packed[:] = chart[::2]
        packed[:-1] |= chart[1::2] << 4
    return Index(cells, starts)


def shortlist(passage: Passage, segments: Sequence[Segment[Index]], count: int, budget: Budget) -> list[int]:
    """The entries that fit a passage best, best first. Of those reached in time, if the budget runs out."""
    probe = probe_of(passage, POOL * HOP_S, KEYS)
    entries, points = [np.zeros(0, np.int64)], [np.zeros(0, np.int16)]
    for segment in segments:
        live = np.flatnonzero(segment.live)
        for first in range(0, len(live), BATCH):
            if len(entries) > 1 and budget.spent():
                break
            songs = live[first : first + BATCH]
            entries.append(segment.entries[songs])
            points.append(np.zeros(len(songs), np.int16))
            _best(
                segment.index.cells, segment.index.starts, songs, probe.rows, probe.breaths, probe.doublings, points[-1]
            )
    every = np.concatenate(entries)
    best: list[int] = every[np.lexsort((every, -np.concatenate(points)))[:count]].tolist()
    return best


@kernel
def _best(cells: Bytes, starts: Ints, songs: Ints, rows: Ints, breaths: Flags, doublings: int, best: Array) -> None:
    for number in range(len(songs)):
        start = starts[songs[number]]
        width = starts[songs[number] + 1] - start
        chart = np.empty((2 * PAIRS, width), np.uint8)
        for pair in range(PAIRS):
            packed, low, high = cells[start * PAIRS + pair * width :], chart[2 * pair], chart[2 * pair + 1]
            for t in range(width):
                low[t], high[t] = packed[t] & 15, packed[t] >> 4
        points, keys = np.zeros(width - RUN, np.int16), np.zeros(width - RUN, np.int16)
        align_runs(chart, rows, breaths, doublings, points, keys)
        top = np.int16(0)
        for t in range(width - RUN):
            top = max(top, points[t])
        best[number] = top
