"""Aligning a query's letters with a song's. Scores are in nats, against the query being unrelated text.

The query is explained as passages of the song, in any order, with anything between them. Within a passage, letters
are either heard, and mostly right, or garbled, and then only their number is known, roughly.
"""

from dataclasses import dataclass

import numpy as np

from engine.core.kernels import Bytes, Floats, Ints, kernel

PASSAGE_NATS = 9.0  # To choose a place in the song, of about a thousand, and one in the query.
WRONG_NATS = 1.2  # A heard letter that is another.
NEAR_NATS = 0.2  # One that sounds much like the right one.
GAP_NATS = 1.2  # A heard letter too many or too few.
GARBLE_NATS = 2.8  # To lose the words and find them again.
GARBLED_NATS = 0.05  # Each garbled letter.
DRIFT_NATS = 0.3  # Each garbled letter too many or too few.
ALIKE = ("aeiouy", "bp", "dt", "gkcq", "mn", "szcx", "jqxzc", "lr", "fv", "bv", "wuo", "fh")
_NEVER = -1e9


@dataclass(frozen=True)
class Alignment:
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
    costs = np.full((128, 128), WRONG_NATS, np.float32)
    for letters in ALIKE:
        codes = list(letters.encode())
        costs[np.ix_(codes, codes)] = NEAR_NATS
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
            lost, lost_from = score - GARBLE_NATS, origin
            if corner_garbled - GARBLED_NATS > lost:
                lost, lost_from = corner_garbled - GARBLED_NATS, corner_garbled_from
            if garbled[j] - DRIFT_NATS > lost:
                lost, lost_from = garbled[j] - DRIFT_NATS, garbled_from[j]
            if garbled[j - 1] - DRIFT_NATS > lost:
                lost, lost_from = garbled[j - 1] - DRIFT_NATS, garbled_from[j - 1]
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
