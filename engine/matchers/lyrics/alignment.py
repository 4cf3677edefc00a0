"""Local alignment of a query's letters with a song's (Smith-Waterman), in nats against its being unrelated text.

The query is explained as passages of the song, in any order, with anything between them. Within a passage, letters
are either heard, and mostly right, or garbled, and then only their number is known, roughly.
"""

from typing import NamedTuple

import numpy as np

from engine.core.kernels import Bytes, Floats, Ints, kernel
from engine.matchers.lyrics.params import PARAMS

PASSAGE_NATS, GAP_NATS = PARAMS.passage_nats, PARAMS.gap_nats
OPEN_NATS, EXTEND_NATS, GARBLED_GAP_NATS = PARAMS.garble_open_nats, PARAMS.garble_extend_nats, PARAMS.garble_gap_nats
ALIKE = ("aeiouy", "bp", "dt", "gkcq", "mn", "szcx", "jqxzc", "lr", "fv", "bv", "wuo", "fh")
_NEVER = -1e9


class Alignment(NamedTuple):
    """The score of all passages together, and where the best one lies, in letters."""

    score: float
    query_start: int
    query_end: int
    song_start: int
    song_end: int


def align(query: Bytes, nats: Floats, song: Bytes) -> Alignment:
    """The best explanation of the query that has at least one passage. A letter heard right gains its `nats`."""
    place = np.zeros(4, np.int64)
    score = _align(np.array(query), nats, np.array(song), _MISHEARING, place)
    return Alignment(float(score), *place.tolist())


def _mishearing_costs() -> Floats:
    costs = np.full((128, 128), PARAMS.substitution_nats, np.float32)
    for letters in ALIKE:
        codes = list(letters.encode())
        costs[np.ix_(codes, codes)] = PARAMS.near_substitution_nats
    return costs


_MISHEARING = _mishearing_costs()


@kernel
def _align(query: Bytes, nats: Floats, song: Bytes, mishearing: Floats, place: Ints) -> float:
    size = len(song)
    # At the last query letter, for each song letter: each state's best score, and the cell where its passage began.
    heard, garbled = np.full(size + 1, _NEVER), np.full(size + 1, _NEVER)
    heard_from, garbled_from = np.zeros(size + 1, np.int64), np.zeros(size + 1, np.int64)
    between = np.zeros(len(query) + 1)  # The best score before each query letter, outside any passage.
    total = best_passage = _NEVER
    for i in range(len(query)):
        letter, gain, opening = query[i], nats[i], between[i] - PASSAGE_NATS
        corner_heard = corner_garbled = row_best = _NEVER
        corner_heard_from = corner_garbled_from = row_from = row_end = 0
        for j in range(1, size + 1):
            score, origin = opening, i * size + j - 1
            if corner_heard > score:
                score, origin = corner_heard, corner_heard_from
            if corner_garbled > score:
                score, origin = corner_garbled, corner_garbled_from
            score += gain if song[j - 1] == letter else -mishearing[letter, song[j - 1]]
            if heard[j] - GAP_NATS > score:
                score, origin = heard[j] - GAP_NATS, heard_from[j]
            if heard[j - 1] - GAP_NATS > score:
                score, origin = heard[j - 1] - GAP_NATS, heard_from[j - 1]
            lost, lost_from = score - OPEN_NATS, origin
            if corner_garbled - EXTEND_NATS > lost:
                lost, lost_from = corner_garbled - EXTEND_NATS, corner_garbled_from
            if garbled[j] - GARBLED_GAP_NATS > lost:
                lost, lost_from = garbled[j] - GARBLED_GAP_NATS, garbled_from[j]
            if garbled[j - 1] - GARBLED_GAP_NATS > lost:
                lost, lost_from = garbled[j - 1] - GARBLED_GAP_NATS, garbled_from[j - 1]
            corner_heard, corner_heard_from = heard[j], heard_from[j]
            corner_garbled, corner_garbled_from = garbled[j], garbled_from[j]
            heard[j], heard_from[j], garbled[j], garbled_from[j] = score, origin, lost, lost_from
            if score > row_best:
                row_best, row_from, row_end = score, origin, j
        total = max(total, row_best)
        between[i + 1] = max(between[i], row_best)
        if row_best - between[row_from // size] > best_passage:
            best_passage = row_best - between[row_from // size]
            place[0], place[1], place[2], place[3] = row_from // size, i + 1, row_from % size, row_end
    return total
