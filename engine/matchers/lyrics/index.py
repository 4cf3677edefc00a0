"""An inverted index from n-grams of six letters to the songs that have them, which picks the songs worth aligning."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.audio.whisper.languages import COMMON_LANGUAGES
from engine.core.evidence import Segment
from engine.core.kernels import Allocate, Array, Bytes, Ints
from engine.matchers.lyrics.feature import Words
from engine.matchers.lyrics.languages import LANGUAGE_BYTES
from engine.matchers.lyrics.params import PARAMS

GRAM = 6  # Letters: about two syllables.
BASE = 37  # Digits, letters and the padding after the last letter. BASE ** GRAM fits 32 bits.
_DIGITS = np.zeros(256, np.int64)
_DIGITS[list(b"0123456789abcdefghijklmnopqrstuvwxyz")] = np.arange(1, BASE)


@dataclass(frozen=True)
class Index:
    """The rows that have the n-gram `runs[i]` are `rows[starts[i] : starts[i + 1]]`."""

    runs: Array
    starts: Array
    rows: Array
    languages: Bytes
    """Each row's language, padded with zeros."""


def build_index(features: Sequence[Words], allocate: Allocate = np.zeros) -> Index:
    """Index the words of some songs."""
    languages = np.zeros((len(features), LANGUAGE_BYTES), np.uint8)
    each = []
    for row, words in enumerate(features):
        each.append(np.unique(_grams(words.sounds)).astype(np.uint32))
        languages[row, : len(words.language)] = words.language
    # Two passes place every posting without sorting them together, which would take four times the memory.
    runs, counts = np.unique(np.concatenate(each), return_counts=True)
    starts = np.concatenate(([0], np.cumsum(counts))).astype(np.uint32)
    rows = allocate((int(starts[-1]),), np.uint16 if len(features) <= 1 << 16 else np.uint32)
    free = starts[:-1].copy()
    for row, own in enumerate(each):
        places = np.searchsorted(runs, own)
        rows[free[places]] = row
        free[places] += 1
    return Index(runs, starts, rows, languages)


def shortlist(sounds: Bytes, segments: Sequence[Segment[Index]], count: int) -> list[int]:
    """The entries that share the most and the rarest n-grams with a query, best first."""
    # A query shorter than an n-gram asks for every one that starts with it.
    low = np.unique(_grams(sounds)[: max(1, len(sounds) - GRAM + 1)])
    bounds = np.stack([low, low + BASE ** max(0, GRAM - len(sounds))]).astype(np.uint32)
    spans = [segment.index.starts[np.searchsorted(segment.index.runs, bounds)].astype(np.int64) for segment in segments]
    songs_with = sum((ends - starts for starts, ends in spans), np.zeros(len(low), np.int64))
    rarest = np.argsort(songs_with, kind="stable")
    rarest = rarest[songs_with[rarest] > 0]
    rarest = rarest[np.cumsum(songs_with[rarest]) - songs_with[rarest] < PARAMS.most_postings]
    if not len(rarest):
        return []
    songs = sum(len(segment.entries) for segment in segments)
    idf = np.log1p((songs + PARAMS.idf_songs) / songs_with[rarest]) ** 2
    votes = np.concatenate([_votes(one, span[:, rarest], idf) for one, span in zip(segments, spans, strict=True)])
    entries = np.concatenate([segment.entries for segment in segments])
    least = np.partition(votes, -count)[-count] if len(votes) > count else 0.0
    best = np.flatnonzero((votes >= least) & (votes > 0))
    return list(entries[best[np.lexsort((entries[best], -votes[best]))][:count]].tolist())


def language_prior(segments: Sequence[Segment[Index]]) -> dict[str, float]:
    """The share of the songs in each language. A song whose language is unknown may be in any common one."""
    songs: Counter[str] = Counter()
    for segment in segments:
        codes = np.ascontiguousarray(segment.index.languages[segment.live]).view(f"S{LANGUAGE_BYTES}")
        for code, count in zip(*np.unique(codes, return_counts=True), strict=True):
            songs[code.decode()] += int(count)
    total, unknown = songs.total(), songs.pop("", 0)
    shares = dict.fromkeys(sorted(COMMON_LANGUAGES), unknown / len(COMMON_LANGUAGES)) if unknown else {}
    return {code: (shares.get(code, 0) + songs[code]) / total for code in [*shares, *songs]}


def _grams(sounds: Bytes) -> Ints:
    """The n-gram that starts at each letter, as a number that sorts as the letters do."""
    digits = np.concatenate((_DIGITS[sounds], np.zeros(GRAM - 1, np.int64)))
    return np.correlate(digits, BASE ** np.arange(GRAM - 1, -1, -1))


def _votes(segment: Segment[Index], spans: Ints, idf: Array) -> Array:
    rows = np.concatenate([segment.index.rows[start:end] for start, end in spans.T.tolist()])
    return np.bincount(rows, np.repeat(idf, spans[1] - spans[0]), len(segment.entries)) * segment.live
