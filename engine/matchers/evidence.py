"""What every matcher is given and what it gives back.

A matcher knows *entries*, not songs. An entry is one stored feature: the fingerprint of a recording, or one
melody of a song. Times are in seconds, key shifts in semitones, and weights in nats.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

from engine.compute.kernels import Flags, Ints, working_time

IndexT = TypeVar("IndexT")
FeatureT = TypeVar("FeatureT")

Load = Callable[[Sequence[int]], dict[int, FeatureT]]
"""Fetches stored features by entry. An entry that has just been removed is left out."""


@dataclass(frozen=True)
class Segment(Generic[IndexT]):
    """An immutable index over some entries. Row `i` of the index is `entries[i]`."""

    index: IndexT
    entries: Ints
    live: Flags
    """False for rows whose song has been removed since the index was built."""


@dataclass(frozen=True)
class Evidence:
    """How strongly a clip points to one entry, and how the two line up."""

    entry: int
    weight: float
    """ln(P(score | the clip is this song) / P(score | it is an unrelated song)), whatever the library's size."""
    offset_s: float
    """The time in the song that lines up with `clip_start_s`."""
    clip_start_s: float
    clip_end_s: float
    key_shift: int = 0
    """How far the clip is above the song."""
    tempo_ratio: float = 1.0
    """Above 1 when the clip is faster than the song."""


class Budget:
    """The time that one query may take. A search that finds it spent returns its best so far."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._end = working_time() + seconds
        self.ran_out = False

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Do not count some work, which is done once for all queries and is not this one's fault."""
        start = working_time()
        try:
            yield
        finally:
            self._end += working_time() - start

    def spent(self) -> bool:
        """Whether to stop. Ask only when there is work left, since a yes marks the answer as partial."""
        self.ran_out = self.ran_out or working_time() >= self._end
        return self.ran_out
