"""A library as one query sees it."""

import functools
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engine.core.contract import Matcher
from engine.core.evidence import Budget, FeatureT, IndexT, Load, Segment
from engine.core.features import AnySpec, FeatureSpec
from engine.results import Song
from engine.search.timeline import is_mix
from engine.storage.indexes import Indexes


@dataclass(frozen=True)
class Corpus:
    """The songs of one scope, and the matchers that search them. It meets `engine.core.contract.Corpus`."""

    indexes: Indexes
    scope: int
    matchers: tuple[Matcher, ...] = field(compare=False)
    budget: Budget | None = field(default=None, compare=False)

    def segments(self, spec: FeatureSpec[Any, IndexT]) -> list[Segment[IndexT]]:
        """Hidden songs are not live. After an upgrade this may build an index, which the budget does not count."""
        with self.budget.paused() if self.budget else nullcontext():
            segments = self.indexes.segments(spec, self.scope)
        if hidden := self.indexes.hidden(spec, self.scope):
            return [replace(one, live=one.live & ~np.isin(one.entries, hidden)) for one in segments]
        return segments

    def loader(self, spec: FeatureSpec[FeatureT, Any]) -> Load[FeatureT]:
        """Fetches a feature by its entries."""
        return functools.partial(self.indexes.load, spec)

    def loader_beside(self, spec: FeatureSpec[FeatureT, Any]) -> Load[FeatureT]:
        """Fetches it for the songs of any feature's entries."""
        return functools.partial(self.indexes.load_beside, spec)

    def entries_of(self, spec: AnySpec, song: int) -> list[int]:
        """A song's entries of one feature."""
        return self.indexes.entries_of(spec, song)

    def is_mix(self, entry: int) -> bool:
        """Whether an entry's recording is made of other songs."""
        return any(map(is_mix, self.songs_of([entry]).values()))

    def songs(self, ids: Sequence[int]) -> dict[int, Song]:
        """Those of the songs that the scope sees."""
        return self.indexes.songs(ids, self.scope) if ids else {}

    def songs_of(self, entries: Sequence[int]) -> dict[int, Song]:
        """The same, by entry."""
        ids = self.indexes.songs_of(entries)
        songs = self.songs(list(ids.values()))
        return {entry: songs[song] for entry, song in ids.items() if song in songs}

    def size(self, spec: AnySpec) -> int:
        """How many entries of one feature the scope sees."""
        return self.indexes.size(spec, self.scope) - len(self.indexes.hidden(spec, self.scope))
