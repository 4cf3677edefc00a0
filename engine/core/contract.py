"""What a matcher gives the registry, and what the search gives a matcher."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from engine.core.evidence import Budget, Evidence, FeatureT, IndexT, Load, Segment
from engine.core.features import AnySpec, FeatureSpec
from engine.core.query import Query
from engine.results import Method, Overlay

Group = Literal["recording", "composition", "words"]
"""What evidence is of. Within a group it overlaps, so the strongest counts. A composition's and its words' add up."""


class Corpus(Protocol):
    """The part of a library that a query may see. Every method blocks."""

    def __hash__(self) -> int:
        """Equal for one library and scope, so that a matcher may cache by it."""

    def segments(self, spec: FeatureSpec[Any, IndexT]) -> list[Segment[IndexT]]:
        """The indexes of one feature."""

    def loader(self, spec: FeatureSpec[FeatureT, Any]) -> Load[FeatureT]:
        """Fetches that feature by its entries."""

    def loader_beside(self, spec: FeatureSpec[FeatureT, Any]) -> Load[FeatureT]:
        """Fetches it for the songs of any feature's entries."""

    def entries_of(self, spec: AnySpec, song: int) -> list[int]:
        """A song's entries of one feature."""

    def is_mix(self, entry: int) -> bool:
        """Whether an entry's recording is made of other songs."""


@dataclass(frozen=True)
class Stage:
    """One attempt at a query. The search stops after any that leaves it sure."""

    applies: Callable[[Query], bool]
    run: Callable[[Query, Corpus, Budget, Sequence[int]], list[Evidence]]
    """Its last argument is the entries of other matchers' candidates, to be scored whatever its own shortlist says."""
    rescores: bool = False
    """Whether it is run again when later words bring new candidates."""


@dataclass(frozen=True)
class Matcher:
    """One way of finding a song. Its functions are module-level ones, so that it pickles."""

    method: Method
    """Neighbours in the registry that share one are asked together, and a song gets the best of their evidence."""
    group: Group
    reads: tuple[AnySpec, ...]
    """Its evidence is about entries of the first."""
    stages: tuple[Stage, ...]
    explain: Callable[[Query, Any, Evidence], Overlay | str] | None = None
    """From the feature that matched: the hum laid over it, or its line of words."""
    compare: Callable[[Corpus, int, int], float | None] | None = None
    """The log-likelihood ratio that two songs are versions of one. None if either lacks the feature."""
    find_versions: Callable[[Corpus, int, Budget], list[Evidence]] | None = None
    """A search with one of the library's own songs."""
    align: Callable[[Corpus, int, int, float], tuple[float, int, float] | None] | None = None
    """For two versions and a time in the first: that time in the second, and the first's key shift and tempo ratio."""
    reduces: tuple[tuple[type, Any], ...] = ()
    """For a form of the query that is too near the sound to store: its type, and a dataclass that may be stored in its
    place, made by `of(form)` and turned back by `query()`."""
