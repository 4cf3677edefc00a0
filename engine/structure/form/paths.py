"""Ways to cut a song into labelled stretches, as a semi-Markov random field (Sarawagi and Cohen 2004).

`scores[label, i, j]` is the log weight of one stretch from boundary `i` to boundary `j`, or `NEVER`. `moves[a, b]` is
that of label `b` straight after `a`. Its last row is for the first stretch, and its last column for the last one.
"""

from dataclasses import dataclass

import numpy as np

from engine.core.kernels import Array, kernel

NEVER = -1e9
NEGLIGIBLE = 18.0  # Nats under the largest term of a sum.


@dataclass(frozen=True)
class Chances:
    """The sum over every way, and the share of it that has each stretch and each move."""

    log_total: float
    stretches: Array
    moves: Array


def chances_of(scores: Array, moves: Array) -> Chances:
    """The forward-backward algorithm."""
    count = scores.shape[1]
    ended, starting, rest, entered = np.full((4, len(scores), count), NEVER)
    _sum_forward(scores, moves, ended, starting)
    backward = np.ascontiguousarray(scores[:, ::-1, ::-1].transpose(0, 2, 1))
    _sum_forward(backward, np.ascontiguousarray(moves.T), entered, rest)
    entered, rest = entered[:, ::-1], np.ascontiguousarray(rest[:, ::-1])
    total = float(np.logaddexp.reduce(ended[:, -1] + moves[:-1, -1]))
    stretches = np.zeros_like(scores)
    _shares(scores, starting - total, rest, stretches)
    before, after = (np.vstack([side, np.full(count, NEVER)]) for side in (ended, entered))
    before[-1, 0] = after[-1, -1] = 0
    taken = np.exp((before[:, None] + after + (moves - total)[:, :, None]).clip(-50, 0)).sum(axis=2)
    return Chances(total, stretches, taken)


def best_path(scores: Array, moves: Array) -> list[tuple[int, int, int]]:
    """The label, first boundary and last boundary of each stretch of the best way (Viterbi)."""
    labels, count, _ = scores.shape
    starting, previous, first = np.empty((labels, count)), *np.zeros((2, labels, count), np.int64)
    starting[:, 0] = ended = moves[-1, :-1]
    for last in range(1, count):
        totals = starting[:, :last] + scores[:, :last, last]
        first[:, last], ended = totals.argmax(axis=1), totals.max(axis=1)
        onward = ended[:, None] + moves[:-1, :-1]
        previous[:, last], starting[:, last] = onward.argmax(axis=0), onward.max(axis=0)
    path, label, last = [], int(np.argmax(ended + moves[:-1, -1])), count - 1
    while last:
        path.append((label, int(first[label, last]), last))
        label, last = int(previous[label, path[-1][1]]), path[-1][1]
    return path[::-1]


@kernel
def _sum_forward(scores: Array, moves: Array, ended: Array, starting: Array) -> None:
    """For each label and boundary: the ways up to it that end in that label, and those that may go on with it."""
    labels, count, _ = scores.shape
    starting[:, 0] = moves[labels, :labels]
    for last in range(1, count):
        for label in range(labels):
            top, total = 3 * NEVER, 0.0
            for first in range(last):
                top = max(top, starting[label, first] + scores[label, first, last])
            for first in range(last):
                term = starting[label, first] + scores[label, first, last] - top
                if term > -NEGLIGIBLE:
                    total += np.exp(term)
            ended[label, last] = max(top + np.log(total + 1e-30), NEVER)
        for label in range(labels):
            top, total = 3 * NEVER, 0.0
            for other in range(labels):
                top = max(top, ended[other, last] + moves[other, label])
            for other in range(labels):
                total += np.exp(max(ended[other, last] + moves[other, label] - top, -50))
            starting[label, last] = max(top + np.log(total), NEVER)


@kernel
def _shares(scores: Array, before: Array, after: Array, shares: Array) -> None:
    for label in range(len(scores)):
        for first in range(scores.shape[1]):
            for last in range(first + 1, scores.shape[1]):
                term = before[label, first] + scores[label, first, last] + after[label, last]
                if term > -NEGLIGIBLE:
                    shares[label, first, last] = np.exp(term)
