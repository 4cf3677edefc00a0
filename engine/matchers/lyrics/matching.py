"""Which songs have the words of a clip, or a typed line. Nothing here keeps or logs a query."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.evidence import Budget, Evidence, Load, Segment
from engine.core.kernels import Bytes, Floats, Ints
from engine.formats.lines import Line
from engine.matchers.lyrics.alignment import Alignment, align
from engine.matchers.lyrics.feature import Words, packed, read_lines, short_lines, without_inventions
from engine.matchers.lyrics.index import Index, shortlist
from engine.matchers.lyrics.information import information
from engine.matchers.lyrics.readings import HAN, is_japanese

RESULTS = 50
MOST_ALIGNED = 200  # Songs. A longer query picks its shortlist better, so it aligns fewer.
FEWEST_ALIGNED = 20
LETTERS_ALIGNED = 20_000  # Of the query, summed over the shortlist.
LONGEST_QUERY = 4000  # Letters: more than nearly any song has.
SHORTEST_QUERY = 2
TYPED_LEAST_NATS = 0.1  # A letter. Even a stock phrase should list the songs that have it first.
# From scores to weights, fitted to unrelated pairs of clips and songs in English and Mandarin.
USUAL_QUERY_NATS = 50.0  # A longer query or song has more chances to match by luck.
USUAL_SONG_LETTERS = 700
DECOY_SCORE = -1.0  # A decoy that scores more shows that luck comes easily in this language, or to these words.
HALVING_LUCK = 8.0  # Lucky scores spread wider too: with a decoy this far over, what is left counts half.
WEIGHT_OFFSET = 0.5
KNEE_WEIGHT = 8.0  # Past here the rivals are songs that really share a phrase, and those thin out more slowly.
SLOPE_PAST_KNEE = 0.6


@dataclass(frozen=True)
class _Query:
    words: Words
    nats: Floats
    backwards: Ints
    """The letters with the words in reverse order: a decoy that is as like any song by chance as the query is."""
    only_japanese: bool
    """For Han characters read as kanji on a guess. Those with no such reading stay Mandarin, and would seem rare."""

    def suits(self, song: Words) -> bool:
        return not self.only_japanese or song.language.tobytes() == b"ja"

    def chance_score(self, sounds: Bytes) -> float:
        return align(self.words.sounds[self.backwards], self.nats[self.backwards], sounds).score

    def aligned(self, sounds: Bytes) -> Alignment:
        return align(self.words.sounds[: len(self.nats)], self.nats, sounds)

    def best_line(self, song: Words, alignment: Alignment) -> int:
        """Of the lines in the best passage, the number of the one that is most like the query."""
        numbers = range(song.line_of(alignment.song_start), song.line_of(alignment.song_end - 1) + 1)
        bounds = [0, *song.ends.tolist()]
        return max(numbers, key=lambda line: self.aligned(song.sounds[bounds[line] : bounds[line + 1]]).score)


def search(
    lines: Sequence[Line], segments: Sequence[Segment[Index]], *, load: Load[Words], budget: Budget, typed: bool = False
) -> list[Evidence]:
    """The songs with words like these, best first. No weight is negative: failing to hear words proves nothing.

    `typed` lines are a person's and not Whisper's, so none is dropped as invented, and the offset is a line's start.
    """
    found: list[Evidence] = []
    for query in _queries(list(short_lines(lines)) if typed else without_inventions(lines), typed=typed):
        count = min(MOST_ALIGNED, max(FEWEST_ALIGNED, LETTERS_ALIGNED // len(query.nats)))
        entries = shortlist(query.words.sounds[: len(query.nats)], segments, count)
        songs = load(entries) if entries else {}
        for entry in entries:
            if found and budget.spent():
                break
            if entry in songs and query.suits(songs[entry]):
                found.append(_evidence(entry, query, songs[entry], typed=typed))
    best: dict[int, Evidence] = {}
    for evidence in sorted(found, key=lambda evidence: (-evidence.llr, evidence.entry)):
        best.setdefault(evidence.entry, evidence)
    return list(best.values())[:RESULTS]


def line_at(words: Words, lines: Sequence[Line]) -> Line:
    """The one line of a song that is most like the query. Of equal ones, the first."""
    readings = [(query, query.aligned(words.sounds)) for query in _queries(list(short_lines(lines)), typed=True)]
    if not readings:
        return words.lines[0]
    query, alignment = max(readings, key=lambda reading: reading[1].score)
    return words.lines[query.best_line(words, alignment)]


def _queries(lines: list[Line], *, typed: bool) -> list[_Query]:
    """Each way to read the lines. Han characters with no kana may be Chinese or Japanese."""
    text = "".join(line.text for line in lines)
    scripts = ["ja"] if is_japanese(text) else ["zh", "ja"] if HAN.search(text) else [""]
    queries = []
    for script in scripts:
        read = read_lines(lines, japanese=script == "ja")
        words = [word for _, sounds in read for word in sounds][:LONGEST_QUERY]
        if sum(map(len, words)) >= SHORTEST_QUERY:
            nats = information(words, script)[:LONGEST_QUERY]
            word_of = np.repeat(np.arange(len(words)), [len(word) for word in words])[:LONGEST_QUERY]
            nats = np.maximum(nats, TYPED_LEAST_NATS) if typed else nats
            backwards = np.argsort(-word_of, kind="stable")
            queries.append(_Query(packed(read, script), nats, backwards, only_japanese=script != scripts[0]))
    return queries


def _evidence(entry: int, query: _Query, song: Words, *, typed: bool) -> Evidence:
    alignment = query.aligned(song.sounds)
    if typed:
        return Evidence(entry, _weight(alignment.score), song.start_of(query.best_line(song, alignment)), 0.0, 0.0)
    chances = max(1.0, float(query.nats.sum()) / USUAL_QUERY_NATS) * max(0.5, len(song.sounds) / USUAL_SONG_LETTERS)
    score = alignment.score - math.log(chances)
    if alignment.score > DECOY_SCORE:
        luck = max(0.0, query.chance_score(song.sounds) - DECOY_SCORE)
        score = min(score - luck, (score - luck) / (1 + luck / HALVING_LUCK))
    start_s, end_s = query.words.time_of(alignment.query_start), query.words.time_of(alignment.query_end - 1)
    return Evidence(entry, _weight(score), song.time_of(alignment.song_start), start_s, end_s)


def _weight(score: float) -> float:
    weight = float(np.logaddexp(0, score + WEIGHT_OFFSET))
    return min(weight, KNEE_WEIGHT + SLOPE_PAST_KNEE * (weight - KNEE_WEIGHT))
