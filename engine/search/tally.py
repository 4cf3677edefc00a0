"""The evidence gathered for one query, by song, and what it adds up to. Every method blocks."""

from collections.abc import Iterable, Sequence
from typing import Any

from engine.matchers import harmony, scores
from engine.matchers.evidence import Evidence
from engine.results import Method
from engine.search.verdict import SURE, Judgement, judge
from engine.storage import kinds
from engine.storage.features import Kind
from engine.storage.indexes import Indexes

UNEXPLAINED_S = 10.0  # So much of a clip with no song to it may be another song of a medley.
SAME_SONG = 8.0  # The likeness, in nats, from which two library songs are versions of one.
TELLING = 3.0  # Nats from one matcher, from which another scores the song even if its shortlist would not.
COMPARED = 3  # Melodies of a song.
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
        self._versions: dict[tuple[int, int], bool] = {}

    def add(self, method: Method, found: Sequence[Evidence]) -> None:
        """Take in a matcher's evidence, and judge again."""
        songs = self._indexes.songs_of([evidence.entry for evidence in found])
        best = self.by_method.setdefault(method, {})
        for evidence in found:
            song = songs.get(evidence.entry)
            if song is not None and (song not in best or evidence.weight > best[song].weight):
                best[song] = evidence
        size = max(sum(self._indexes.size(kind, self._scope) for kind in _SEARCHED[used]) for used in self.by_method)
        self.judgement = judge(self.by_method, size, self._same_song)

    def unscored(self, method: Method, kind: Kind[Any, Any]) -> list[int]:
        """The entries of the songs that other methods favour, and that this one has not scored."""
        telling = {song for best in self.by_method.values() for song, one in best.items() if one.weight >= TELLING}
        missed = sorted(telling - self.by_method.get(method, {}).keys())
        return [entry for song in missed for entry in self._indexes.entries_of(kind, song)]

    def sure_within(self, start_s: float, end_s: float) -> list[Evidence]:
        """The evidence of the songs that are sure of part of a stretch of the clip, in order of time."""
        sure = (one.evidence for one in self.judgement.candidates if one.confidence >= SURE)
        inside = (one for one in sure if start_s <= (one.clip_start_s + one.clip_end_s) / 2 <= end_s)
        return sorted(inside, key=lambda one: one.clip_start_s)

    def gaps(self, start_s: float, end_s: float) -> list[tuple[float, float]]:
        """What those songs leave of the stretch, where there is room for another."""
        gaps = []
        for evidence in self.sure_within(start_s, end_s):
            gaps.append((start_s, evidence.clip_start_s))
            start_s = max(start_s, evidence.clip_end_s)
        return [(first, last) for first, last in (*gaps, (start_s, end_s)) if last - first >= UNEXPLAINED_S]

    def _same_song(self, one: int, other: int) -> bool:
        if (one, other) not in self._versions:
            self._versions[one, other] = self._indexes.same_title(one, other) or any(
                likeness(first, second) >= SAME_SONG
                for kind, likeness in ((kinds.HARMONY, harmony.likeness), (kinds.MELODY, scores.likeness))
                for first in self._features(kind, one)
                for second in self._features(kind, other)
            )
        return self._versions[one, other]

    def _features(self, kind: Kind[Any, Any], song: int) -> Iterable[Any]:
        return self._indexes.load(kind, self._indexes.entries_of(kind, song)[:COMPARED]).values()
