"""The registry's entries for written melodies and for the hums that a server has confirmed."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from engine.audio.notes import Melody
from engine.core.contract import Corpus, Matcher, Stage
from engine.core.evidence import Budget, Evidence
from engine.core.features import FeatureSpec
from engine.core.query import Query
from engine.matchers import scores
from engine.results import Overlay

MELODY = FeatureSpec("melody", scores.VERSION, Melody, scores.Index, scores.build_index, source="score")
HUMS = replace(MELODY, name="hums", source="taught")
"""Each is in the scope where it was confirmed, which need not be its song's."""
COMPARED = 3  # Melodies of a song.


def _written(query: Query, corpus: Corpus, budget: Budget, _also: Sequence[int]) -> list[Evidence]:
    return scores.search(query.track, corpus.segments(MELODY), budget=budget)


def _learnt(query: Query, corpus: Corpus, budget: Budget, _also: Sequence[int]) -> list[Evidence]:
    return [replace(one, offset_s=math.nan) for one in scores.search(query.track, corpus.segments(HUMS), budget=budget)]


def _overlay(query: Query, melody: Melody, evidence: Evidence) -> Overlay:
    hop_s, hummed, matched = scores.overlay(query.track, melody, evidence)
    return Overlay(float(hop_s), tuple(hummed.tolist()), tuple(matched.tolist()))


def _compare(corpus: Corpus, one: int, other: int) -> float | None:
    tunes = (corpus.loader(MELODY)(corpus.entries_of(MELODY, song)[:COMPARED]).values() for song in (one, other))
    return max(itertools.starmap(scores.likeness, itertools.product(*tunes)), default=None)


WRITTEN = Matcher("melody", "composition", (MELODY,), (Stage(Query.may_be_hum, _written),), _overlay, _compare)
LEARNT = Matcher("melody", "composition", (HUMS,), (Stage(Query.may_be_hum, _learnt),), _overlay)
