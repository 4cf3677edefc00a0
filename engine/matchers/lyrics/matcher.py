"""The registry's entry for the words."""

from collections.abc import Sequence

from engine.core.contract import Corpus, Matcher, Stage
from engine.core.evidence import Budget, Evidence
from engine.core.features import FeatureSpec
from engine.core.query import Query
from engine.matchers import lyrics

WORDS = FeatureSpec("words", lyrics.VERSION, lyrics.Words, lyrics.Index, lyrics.build_index, source="text")


def _run(query: Query, corpus: Corpus, budget: Budget, _also: Sequence[int]) -> list[Evidence]:
    load = corpus.loader(WORDS)
    return lyrics.search(query.lines, corpus.segments(WORDS), load=load, budget=budget, typed=query.typed)


def _line(query: Query, words: lyrics.Words, _evidence: Evidence) -> str:
    return lyrics.line_at(words, query.lines).text


MATCHER = Matcher("lyrics", "words", (WORDS,), (Stage(Query.has_words, _run),), _line)
