"""The cover matcher's entry in the registry."""

import functools
from collections.abc import Sequence
from dataclasses import replace

from engine.audio.spectrum import HOP_S, spectrum_of
from engine.core.contract import Corpus, Matcher, Stage
from engine.core.evidence import Budget, Evidence
from engine.core.features import AnySpec, FeatureSpec
from engine.core.query import Query
from engine.matchers import harmony

HARMONY = FeatureSpec(
    "harmony",
    harmony.VERSION,
    harmony.Harmony,
    harmony.Index,
    harmony.build_index,
    source="spectrum",
    extract=harmony.harmony_of,
)


def matcher(salience: AnySpec) -> Matcher:
    """It compares the singing too, so it is given the feature that holds each recording's predominant melody."""
    return Matcher(
        "harmony",
        "composition",
        reads=(HARMONY, salience),
        stages=(Stage(Query.may_be_band, functools.partial(_run, salience), rescores=True),),
        compare=functools.partial(_compare, salience),
        find_versions=functools.partial(_find_versions, salience),
        align=_align,
    )


def _prepared(query: Query) -> harmony.Query:
    spectrum = query.spectrum or spectrum_of(query.sound.samples)
    prepared = harmony.query_of(spectrum.every(round(HOP_S / spectrum.hop_s)))
    query.spectrum = None
    del spectrum  # So that it and the melody's work are never in memory together.
    return replace(prepared, salience=query.salience)


def _run(salience: AnySpec, query: Query, corpus: Corpus, budget: Budget, also: Sequence[int]) -> list[Evidence]:
    if not corpus.segments(HARMONY):
        return []
    return _search(salience, query.once(_prepared, keep=True), corpus, budget, also)


def _find_versions(salience: AnySpec, corpus: Corpus, song: int, budget: Budget) -> list[Evidence]:
    for entry, feature in corpus.loader(HARMONY)(corpus.entries_of(HARMONY, song)).items():
        query = harmony.query_from(feature, corpus.loader_beside(salience)([entry]).get(entry))
        return _search(salience, query, corpus, budget, ())
    return []


def _search(
    salience: AnySpec, query: harmony.Query, corpus: Corpus, budget: Budget, also: Sequence[int]
) -> list[Evidence]:
    load, saliences = corpus.loader(HARMONY), corpus.loader_beside(salience)
    return harmony.search(query, corpus.segments(HARMONY), load=load, budget=budget, also=also, saliences=saliences)


def _compare(salience: AnySpec, corpus: Corpus, one: int, other: int) -> float | None:
    entries = _newest(corpus, one, other)
    return _compare_entries(salience, corpus, *sorted(entries)) if all(entries) else None


@functools.lru_cache(maxsize=4096)  # An entry never changes.
def _compare_entries(salience: AnySpec, corpus: Corpus, one: int, other: int) -> float:
    features, saliences = corpus.loader(HARMONY)([one, other]), corpus.loader_beside(salience)([one, other])
    if len(features) < 2:
        return 0.0
    both = (saliences[one], saliences[other]) if len(saliences) == 2 else None
    return harmony.likeness(features[one], features[other], both)


def _align(corpus: Corpus, one: int, other: int, time_s: float) -> tuple[float, int, float] | None:
    first, second = entries = _newest(corpus, one, other)
    features = corpus.loader(HARMONY)(entries)
    return harmony.counterpart(features[first], features[second], time_s) if len(features) == 2 else None


def _newest(corpus: Corpus, *songs: int) -> list[int]:
    return [max(corpus.entries_of(HARMONY, song), default=0) for song in songs]
