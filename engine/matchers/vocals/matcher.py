"""The registry's entry for hums against recordings."""

from collections.abc import Sequence

from engine.core.contract import Corpus, Matcher, Stage
from engine.core.evidence import Budget, Evidence
from engine.core.features import FeatureSpec
from engine.core.query import Query
from engine.matchers import vocals
from engine.results import Overlay

SALIENCE = FeatureSpec(
    "salience",
    vocals.VERSION,
    vocals.Salience,
    vocals.Index,
    vocals.build_index,
    source="sound",
    extract=vocals.salience_of,
)


def _run(query: Query, corpus: Corpus, budget: Budget, also: Sequence[int]) -> list[Evidence]:
    if not (segments := corpus.segments(SALIENCE)):
        return []
    load = corpus.loader(SALIENCE)
    return vocals.search(query.track, segments, load=load, budget=budget, also=also, voice=query.salience)


def _overlay(query: Query, salience: vocals.Salience, evidence: Evidence) -> Overlay:
    hop_s, hummed, matched = vocals.overlay(query.track, salience, evidence)
    return Overlay(float(hop_s), tuple(hummed.tolist()), tuple(matched.tolist()))


MATCHER = Matcher("melody", "composition", (SALIENCE,), (Stage(Query.may_be_hum, _run, rescores=True),), _overlay)
