"""The evidence gathered for one query, by song, and what it adds up to. Every method blocks."""

from collections.abc import Sequence
from typing import Any

from engine.core.evidence import Evidence
from engine.results import Method
from engine.search.verdict import Judgement, judge
from engine.search.versions import SAME_SONG, likeness
from engine.storage import kinds
from engine.storage.features import Kind
from engine.storage.indexes import Indexes

TELLING = 3.0  # Nats from one matcher, from which another scores the song even if its shortlist would not.
_SEARCHED: dict[Method, Sequence[Kind[Any, Any]]] = {
    "fingerprint": (kinds.FINGERPRINT,),
    "harmony": (kinds.HARMONY,),
    "melody": (kinds.SALIENCE, kinds.MELODY),
    "lyrics": (kinds.WORDS,),
}


class Findings:
    """Each method's best evidence for each song."""

    def __init__(self, indexes: Indexes, scope: int) -> None:
        self.judgement = Judgement()
        self.by_method: dict[Method, dict[int, Evidence]] = {}
        self._indexes, self._scope = indexes, scope

    def add(self, method: Method, found: Sequence[Evidence]) -> None:
        """Take in a matcher's evidence, and judge again."""
        songs = self._indexes.songs_of([evidence.entry for evidence in found])
        best = self.by_method.setdefault(method, {})
        for evidence in found:
            song = songs.get(evidence.entry)
            if song is not None and (song not in best or evidence.llr > best[song].llr):
                best[song] = evidence
        size = max(sum(self._indexes.size(kind, self._scope) for kind in _SEARCHED[used]) for used in self.by_method)
        self.judgement = judge(self.by_method, size, self._same_song)

    def unscored(self, method: Method, kind: Kind[Any, Any]) -> list[int]:
        """The entries of the songs that other methods favour, and that this one has not scored."""
        telling = {song for best in self.by_method.values() for song, one in best.items() if one.llr >= TELLING}
        missed = sorted(telling - self.by_method.get(method, {}).keys())
        return [entry for song in missed for entry in self._indexes.entries_of(kind, song)]

    def _same_song(self, one: int, other: int) -> bool:
        return self._indexes.same_title(one, other) or (likeness(self._indexes, one, other) or 0) >= SAME_SONG
