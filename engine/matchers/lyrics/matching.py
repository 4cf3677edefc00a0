"""Which songs have the words of a clip, or a typed line. Nothing here keeps or logs a query."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.evidence import Budget, Evidence, Load, Segment
from engine.core.kernels import Bytes, Floats, Ints
from engine.formats.lines import Line
from engine.matchers.lyrics.alignment import Alignment, align
from engine.matchers.lyrics.feature import Words, packed, read_lines, short_lines, without_hallucinations
from engine.matchers.lyrics.index import Index, shortlist
from engine.matchers.lyrics.information import information
from engine.matchers.lyrics.params import CALIBRATION, PARAMS
from engine.matchers.lyrics.readings import HAN, is_japanese

LONGEST_QUERY = 4000  # Letters: more than nearly any song has.
SHORTEST_QUERY = 2


@dataclass(frozen=True)
class Query:
    """One way to read some lines, with the information in each letter."""

    words: Words
    nats: Floats
    backwards: Ints
    """The letters with the words in reverse order: a decoy, whose score against a song is the null score."""
    only_japanese: bool
    """For Han characters read as kanji on a guess. Those with no such reading stay Mandarin, and would seem rare."""

    def suits(self, song: Words) -> bool:
        """Whether a song may be compared with this reading."""
        return not self.only_japanese or song.language.tobytes() == b"ja"

    def null_score(self, sounds: Bytes) -> float:
        """The score of the decoy."""
        return align(self.words.sounds[self.backwards], self.nats[self.backwards], sounds).score

    def aligned(self, sounds: Bytes) -> Alignment:
        """The alignment with a song's letters."""
        return align(self.words.sounds[: len(self.nats)], self.nats, sounds)

    def best_line(self, song: Words, alignment: Alignment) -> int:
        """Of the lines in the best passage, the number of the one that is most like the query."""
        numbers = range(song.line_of(alignment.song_start), song.line_of(alignment.song_end - 1) + 1)
        bounds = [0, *song.ends.tolist()]
        return max(numbers, key=lambda line: self.aligned(song.sounds[bounds[line] : bounds[line + 1]]).score)


def search(
    lines: Sequence[Line], segments: Sequence[Segment[Index]], *, load: Load[Words], budget: Budget, typed: bool = False
) -> list[Evidence]:
    """The songs with words like these, best first.

    `typed` lines are a person's and not Whisper's, so none is taken for a hallucination. Their offset is a line's.
    """
    found: list[Evidence] = []
    for query in queries_of(list(short_lines(lines)) if typed else without_hallucinations(lines), typed=typed):
        count = int(np.clip(PARAMS.aligned_letters // len(query.nats), *PARAMS.shortlist))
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
    return list(best.values())[: PARAMS.most_results]


def line_at(words: Words, lines: Sequence[Line]) -> Line:
    """The one line of a song that is most like the query. Of equal ones, the first."""
    readings = [(query, query.aligned(words.sounds)) for query in queries_of(list(short_lines(lines)), typed=True)]
    if not readings:
        return words.lines[0]
    query, alignment = max(readings, key=lambda reading: reading[1].score)
    return words.lines[query.best_line(words, alignment)]


def queries_of(lines: list[Line], *, typed: bool = False) -> list[Query]:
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
            nats = np.maximum(nats, PARAMS.least_typed_nats) if typed else nats
            backwards = np.argsort(-word_of, kind="stable")
            queries.append(Query(packed(read, script), nats, backwards, only_japanese=script != scripts[0]))
    return queries


def _evidence(entry: int, query: Query, song: Words, *, typed: bool) -> Evidence:
    alignment = query.aligned(song.sounds)
    if typed:
        llr = CALIBRATION.llr(alignment.score)
        return Evidence(entry, llr, song.start_of(query.best_line(song, alignment)), 0.0, 0.0)
    null_score = query.null_score(song.sounds) if alignment.score > CALIBRATION.null_floor else 0.0
    score = CALIBRATION.normalised(alignment.score, null_score, float(query.nats.sum()), len(song.sounds))
    start_s, end_s = query.words.time_of(alignment.query_start), query.words.time_of(alignment.query_end - 1)
    return Evidence(entry, CALIBRATION.llr(score), song.time_of(alignment.song_start), start_s, end_s)
