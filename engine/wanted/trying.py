"""Tries a waiting clip against the songs that have arrived since its last try. It blocks."""

import zlib
from dataclasses import dataclass, replace
from typing import Any

from engine.core.evidence import Budget, IndexT, Segment
from engine.core.features import FeatureSpec
from engine.search.cascade import Search
from engine.search.corpus import Corpus
from engine.search.fusion import RESCORED_LLR
from engine.search.verdict import SURE, Candidate
from engine.wanted.clips import restored


@dataclass(frozen=True)
class _Newer(Corpus):
    """Only the entries above `after` are searched. Its size is still the whole library's."""

    after: int = 0

    def segments(self, spec: FeatureSpec[Any, IndexT]) -> list[Segment[IndexT]]:
        newer = (replace(one, live=one.live & (one.entries > self.after)) for one in super().segments(spec))
        return [one for one in newer if one.live.any()]


def song_of(data: bytes, corpus: Corpus, after: int, rejected: int, seconds: float) -> int | None:
    """The song with an entry above `after` that a clip surely is, unless it is the `rejected` one.

    The new entries are searched first, which is cheap. Only if one has a chance is the whole library searched, since a
    score is calibrated against the other songs, and any of them may be its rival.
    """

    def candidates(among: Corpus) -> list[Candidate]:
        query, matchers = restored(data, corpus.matchers)
        (search := Search(replace(among, matchers=matchers), Budget(seconds))).resume(query)
        return [one for one in search.fusion.judgement.candidates if one.song != rejected]

    try:
        newer = candidates(_Newer(corpus.indexes, corpus.scope, corpus.matchers, after=after))
    except zlib.error:
        return None
    if not (likely := {one.song for one in newer if one.llr >= RESCORED_LLR}):
        return None
    return next((one.song for one in candidates(corpus) if one.song in likely and one.confidence >= SURE), None)
