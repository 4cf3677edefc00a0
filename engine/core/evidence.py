"""What every matcher is given and what it gives back.

A matcher knows *entries*, not songs. An entry is one stored feature: the fingerprint of a recording, or one
melody of a song. Times are in seconds, key shifts in semitones, and `llr` is a log-likelihood ratio, in nats.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np

from engine._moved import renamed
from engine.core.kernels import Array, Flags, Ints, working_time

IndexT = TypeVar("IndexT")
FeatureT = TypeVar("FeatureT")

Load = Callable[[Sequence[int]], dict[int, FeatureT]]
"""Fetches stored features by entry. An entry that has just been removed is left out."""

Scan = Callable[[IndexT, Ints, Flags], Array]
"""Scores some rows of an index, each in the keys that its flags name. It may be sent away, so it must pickle."""

KEYS = 12
PRESENT_LLR = 5.0  # From which a span is really in the clip.
SCANNED_AT_ONCE = 2000  # Rows between looks at the budget.


class Scannable(Protocol):
    """An index whose rows are scored one by one."""

    def part(self, first: int, last: int) -> Self:
        """An index of just those rows."""


@dataclass(frozen=True)
class Segment(Generic[IndexT]):
    """An immutable index over some entries. Row `i` of the index is `entries[i]`."""

    index: IndexT
    entries: Ints
    live: Flags
    """False for rows whose song has been removed since the index was built."""
    elsewhere: "Callable[[Scan[IndexT], Flags, Budget], Iterator[tuple[Ints, Array]]] | None" = None
    """Does `scanned` on a cluster."""

    def scanned(self, scan: Scan[IndexT], asked: Flags, budget: "Budget") -> Iterator[tuple[Ints, Array]]:
        """Some rows at a time with their scores, until the budget is spent. `asked` is as (row, key)."""
        if self.elsewhere:
            yield from self.elsewhere(scan, asked, budget)
            return
        rows = np.flatnonzero(asked.any(axis=1))
        for first in range(0, len(rows), SCANNED_AT_ONCE):
            if first and budget.spent():
                return
            batch = rows[first : first + SCANNED_AT_ONCE]
            yield batch, scan(self.index, batch, asked[batch])


@renamed(weight="llr")
@dataclass(frozen=True)
class Evidence:
    """How strongly a clip points to one entry, and how the two line up."""

    entry: int
    llr: float
    """ln(P(score | the clip is this song) / P(score | it is an unrelated song)), whatever the library's size."""
    offset_s: float
    """The time in the song that lines up with `clip_start_s`. NaN if the entry has no place in its song."""
    clip_start_s: float
    clip_end_s: float
    key_shift: int = 0
    """How far the clip is above the song."""
    tempo_ratio: float = 1.0
    """Above 1 when the clip is faster than the song."""
    same_recording: bool = False
    parts: tuple["Evidence", ...] = ()
    """From a fingerprint: every span that follows the entry without a cut, wherever it is in the clip."""

    @property
    def clip_s(self) -> float:
        """The length of the span."""
        return self.clip_end_s - self.clip_start_s

    def song_time(self, clip_s: float) -> float:
        """The time in the song that lines up with one in the clip."""
        return self.offset_s + (clip_s - self.clip_start_s) * self.tempo_ratio

    def shared_s(self, other: "Evidence") -> float:
        """How much of the clip both spans hold."""
        return max(0.0, min(self.clip_end_s, other.clip_end_s) - max(self.clip_start_s, other.clip_start_s))

    def later(self, seconds: float) -> "Evidence":
        """The same about a stretch that starts so far into the clip."""
        start_s, end_s = self.clip_start_s + seconds, self.clip_end_s + seconds
        return replace(self, clip_start_s=start_s, clip_end_s=end_s, parts=tuple(p.later(seconds) for p in self.parts))


class Budget:
    """The time that one query may take. A search that finds it spent returns its best so far."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._seconds, self._end = seconds, working_time() + seconds
        self.ran_out = False
        """Whether any work was left out for lack of time, so that the answer is partial."""

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Do not count some work, which is done once for all queries and is not this one's fault."""
        start = working_time()
        try:
            yield
        finally:
            self._end += working_time() - start

    @property
    def left(self) -> float:
        """The share of the time that is still to come."""
        remaining_s = max(self._end - working_time(), 0.0)
        return remaining_s / self._seconds if 0 < remaining_s < math.inf else float(remaining_s > 0)

    def spent(self) -> bool:
        """Whether to stop. Ask only when there is work left, since a yes marks the answer as partial."""
        late = working_time() >= self._end
        self.ran_out |= late
        return late


class Spreader(Protocol):
    """Scans large indexes on other machines."""

    def scan(
        self, name: str, index: Scannable, scan: Scan[Any], asked: Flags, budget: Budget
    ) -> Iterator[tuple[Ints, Array]]:
        """As `Segment.scanned`, in any order. `name` must change when the index does."""

    def close(self) -> None:
        """Disconnect."""
