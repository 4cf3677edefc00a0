"""A lone voice -> evidence from scores, recordings and learnt hums, with that of any earlier try added."""

import functools
import hashlib
from contextlib import suppress
from dataclasses import replace

from engine.audio.lead.salience import Salience
from engine.audio.voice.pitch import PitchTrack
from engine.core.evidence import Budget, Evidence
from engine.errors import NoTuneError
from engine.matchers import scores, vocals
from engine.results import Hummed
from engine.storage import kinds
from engine.storage.indexes import Indexes

FOLLOWED = 10  # The songs of an earlier try that are aligned whatever the shortlist says.
WEAKER_TRY = 0.5  # What the weaker of two tries counts for. They often share a passage, and so its chance likenesses.


def search_hum(
    track: PitchTrack, voice: Salience | None, indexes: Indexes, scope: int, budget: Budget, earlier: Hummed | None
) -> tuple[list[Evidence], Hummed]:
    """The best evidence for each song, and what a later try or a confirmation needs."""
    with budget.paused():  # After an upgrade, this may build an index.
        written, learnt = (indexes.segments(kind, scope) for kind in (kinds.MELODY, kinds.HUMS))
        recorded = indexes.segments(kinds.SALIENCE, scope)
    digest = hashlib.sha256(track.pitch.tobytes()).hexdigest()
    before = dict(earlier.weights) if earlier else {}
    also = [entry for song in list(before)[:FOLLOWED] for entry in indexes.entries_of(kinds.SALIENCE, song)]
    found = scores.search(track, written, budget=budget)
    load = functools.partial(indexes.load, kinds.SALIENCE)
    found += vocals.search(track, recorded, load=load, budget=budget, also=also, voice=voice)
    by_hums = scores.search(track, learnt, budget=budget)
    songs = indexes.songs_of([one.entry for one in (*found, *by_hums)])
    best: dict[int, Evidence] = {}
    for one in sorted((one for one in found if one.entry in songs), key=lambda one: -one.llr):
        best.setdefault(songs[one.entry], one)
    for one in (one for one in by_hums if one.entry in songs):
        if (known := best.get(songs[one.entry])) is None or known.llr < one.llr:
            offset_s = known.offset_s if known else 0.0  # A learnt hum has no place in the song.
            best[songs[one.entry]] = replace(one, offset_s=offset_s)
    if earlier:
        share, floor = 0 if digest in earlier.tries else WEAKER_TRY, min([0.0, *before.values()])
        best = {song: _added(one, before.get(song, floor), share) for song, one in best.items()}
    melody = b""
    with suppress(NoTuneError):
        melody = kinds.HUMS.packed(scores.melody_of(track)).data
    weights = sorted(((song, one.llr) for song, one in best.items()), key=lambda pair: -pair[1])
    return list(best.values()), Hummed(melody, tuple(weights), frozenset({digest, *(earlier.tries if earlier else ())}))


def _added(evidence: Evidence, earlier: float, share: float) -> Evidence:
    return replace(evidence, llr=max(evidence.llr, earlier) + share * min(evidence.llr, earlier))
