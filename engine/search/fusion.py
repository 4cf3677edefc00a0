"""Score fusion: the evidence gathered for one query, by song, and what it adds up to. Every method blocks."""

import math
from collections.abc import Sequence
from dataclasses import replace

from engine.core.evidence import Evidence
from engine.results import Method
from engine.search.corpus import Corpus
from engine.search.verdict import Judgement, judge
from engine.search.versions import SAME_SONG, versions_llr

RESCORED_LLR = 3.0  # From one matcher, from which another scores the song even if its shortlist would not.


class Fusion:
    """Each method's best evidence for each song."""

    def __init__(self, corpus: Corpus) -> None:
        self.by_method: dict[Method, dict[int, Evidence]] = {}
        self.judgement = Judgement()
        self._corpus = corpus

    def add(self, method: Method, found: Sequence[Evidence]) -> dict[int, Evidence]:
        """Take in a method's evidence, and give its best so far. What has no place in its song takes any known one."""
        songs = self._corpus.indexes.songs_of([evidence.entry for evidence in found]) if found else {}
        best = self.by_method.setdefault(method, {})
        for one in (one for one in found if one.entry in songs):
            if (known := best.get(songs[one.entry])) is None or one.llr > known.llr:
                placed = replace(one, offset_s=known.offset_s if known else 0.0) if math.isnan(one.offset_s) else one
                best[songs[one.entry]] = placed
        return best

    def drop(self, method: Method, found: Sequence[Evidence]) -> None:
        """Take back some evidence."""
        self.by_method[method] = {song: one for song, one in self.by_method.get(method, {}).items() if one not in found}

    def judge(self) -> Judgement:
        """Fuse the evidence as it is now."""
        size = max(map(self._size, self.by_method), default=0)
        self.judgement = judge(self.by_method, size, self._same_song, self._corpus.matchers)
        return self.judgement

    def unscored(self, method: Method) -> list[int]:
        """The songs that other methods favour, and that this one has not scored."""
        favoured = {song for best in self.by_method.values() for song, one in best.items() if one.llr >= RESCORED_LLR}
        return sorted(favoured - self.by_method.get(method, {}).keys())

    def _size(self, method: Method) -> int:
        """A confirmed hum is no further song."""
        searched = {matcher.reads[0] for matcher in self._corpus.matchers if matcher.method == method}
        return sum(self._corpus.size(spec) for spec in searched if spec.source != "taught")

    def _same_song(self, one: int, other: int) -> bool:
        return self._corpus.indexes.same_title(one, other) or (versions_llr(self._corpus, one, other) or 0) >= SAME_SONG
