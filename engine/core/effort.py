"""How hard a search looks: one value, from which a matcher derives every count of songs and alignments."""

from dataclasses import dataclass
from typing import Self

from engine.core.evidence import Budget

LARGE_LIBRARY = 15_000  # Songs. From here on, inverted files keep the cost of a search about level.
AMPLE = 0.6  # The share of a query's time that a full search of a large library may need. A smaller one needs less.
LEAST = 0.2  # Of the effort, that is left however late it is.


@dataclass(frozen=True)
class Effort:
    """Of one search."""

    level: float = 1.0
    """The share of a full search that each piece of the clip gets: 1 for a short clip with time to spare."""

    @classmethod
    def of(cls, budget: Budget, *, songs: int, pieces: float = 1.0) -> Self:
        """For a library of so many songs, and a clip as long as so many of the pieces that the matcher aligns.

        The pieces share one search's effort. If time is short the effort is cut, and the budget is marked as run out.
        The cut is the square of the time left, since part of a search's cost is fixed.
        """
        needed, by_time = AMPLE * min(songs / LARGE_LIBRARY, 1), 1.0
        if (left := budget.left) < needed:
            by_time, budget.ran_out = max((left / needed) ** 2, LEAST), True
        return cls(by_time / max(pieces, 1))

    def count(self, most: float, least: int = 1) -> int:
        """How many to take of something that a full search takes `most` of."""
        return max(int(self.level * most), least)
