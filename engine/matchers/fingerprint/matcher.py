"""The fingerprint's entry in the registry: its stages, from the cheapest."""

from collections.abc import Callable, Sequence
from functools import partial

from engine.core.contract import Corpus, Matcher, Stage
from engine.core.evidence import Budget, Evidence, Segment
from engine.core.features import FeatureSpec
from engine.core.query import Query
from engine.matchers import fingerprint
from engine.matchers.fingerprint.jingles import without_jingles
from engine.matchers.fingerprint.signs import Signs

FINGERPRINT = FeatureSpec(
    "fingerprint",
    fingerprint.VERSION,
    fingerprint.Fingerprint,
    fingerprint.Index,
    fingerprint.build_index,
    source="spectrum",
    extract=fingerprint.fingerprint_of,
)
_Segments = Sequence[Segment[fingerprint.Index]]
_Search = Callable[[Query, _Segments, Budget], list[Evidence]]


def _plain(query: Query) -> fingerprint.Query:
    plain = fingerprint.query_of(query.sound)
    query.spectrum = plain.spectrum
    return plain


def _other_channel(query: Query) -> fingerprint.Query | None:
    other = query.sound.other_channel()
    return fingerprint.query_of(other) if other else None


def _by_channel(
    search: Callable[..., list[Evidence]],
    channel: Callable[[Query], fingerprint.Query | None],
    query: Query,
    segments: _Segments,
    budget: Budget,
) -> list[Evidence]:
    return search(prepared, segments, budget=budget) if (prepared := query.once(channel)) else []


def _under_talk(query: Query, segments: _Segments, budget: Budget) -> list[Evidence]:
    return fingerprint.search_under_talk(query.sound, segments, budget=budget, plain=query.once(_plain))


def _resampled(query: Query, segments: _Segments, budget: Budget) -> list[Evidence]:
    return fingerprint.search_resampled(query.sound, segments, budget=budget)


def _run(search: _Search, query: Query, corpus: Corpus, budget: Budget, _also: Sequence[int]) -> list[Evidence]:
    found = search(query, segments, budget) if (segments := corpus.segments(FINGERPRINT)) else []
    found, jingles = without_jingles(found, corpus.loader(FINGERPRINT), corpus.is_mix)
    query.jingles += jingles
    return found


MATCHER = Matcher(
    "fingerprint",
    "recording",
    reads=(FINGERPRINT,),
    reduces=((fingerprint.Query, Signs),),
    stages=(
        *(
            Stage(Query.has_sound, partial(_run, partial(_by_channel, search, channel)))
            for search in (fingerprint.search, fingerprint.search_altered)
            for channel in (_other_channel, _plain)
        ),
        Stage(Query.has_sound, partial(_run, _under_talk)),
        Stage(Query.may_be_band, partial(_run, _resampled)),
    ),
)
