"""A semi-Markov conditional random field (Sarawagi and Cohen 2004) over the segmentations of a song.

`scores[label, i, j]` is the log potential of a segment from boundary `i` to boundary `j`, or `NEVER`.
`transitions[a, b]` is that of label `b` straight after `a`. Its last row is for the start, and its last column the end.
"""

from dataclasses import dataclass, field

import numpy as np

from engine.core.kernels import Array, Ints, kernel
from engine.structure.curves import Weights, weighted

NEVER = -1e9
NEGLIGIBLE = 18.0  # Nats under the largest term of a sum.


@dataclass(frozen=True)
class SemiCrf:
    """Segment `k` has `labels[k]`, and runs from frame `boundaries[firsts[k]]` to frame `boundaries[lasts[k]]`."""

    boundaries: Ints
    labels: Ints
    firsts: Ints
    lasts: Ints
    predictors: dict[str, Array]  # A value for each segment. Their weighted sum is its score.
    allowed: Array  # Laid out as `transitions`.
    transition_predictors: dict[str, Array] = field(default_factory=dict)

    def laid_out(self, values: Array) -> Array:
        """A value for each segment, as `scores`."""
        scores = np.full((len(self.allowed) - 1, len(self.boundaries), len(self.boundaries)), NEVER)
        scores[self.labels, self.firsts, self.lasts] = values
        return scores

    def scores(self, weights: Weights) -> Array:
        """The score of every segment."""
        return self.laid_out(weighted(self.predictors, weights))

    def transitions(self, weights: Weights) -> Array:
        """The score of every change of label."""
        return np.where(self.allowed, weighted(self.transition_predictors, weights), NEVER)


@dataclass(frozen=True)
class Marginals:
    """The log partition function, and the posterior probability of each segment and each transition."""

    log_total: float
    segments: Array
    transitions: Array


def marginals_of(scores: Array, transitions: Array) -> Marginals:
    """The forward-backward algorithm."""
    count = scores.shape[1]
    ended, starting, rest, entered = np.full((4, len(scores), count), NEVER)
    _sum_forward(scores, transitions, ended, starting)
    backward = np.ascontiguousarray(scores[:, ::-1, ::-1].transpose(0, 2, 1))
    _sum_forward(backward, np.ascontiguousarray(transitions.T), entered, rest)
    entered, rest = entered[:, ::-1], np.ascontiguousarray(rest[:, ::-1])
    total = float(np.logaddexp.reduce(ended[:, -1] + transitions[:-1, -1]))
    segments = np.zeros_like(scores)
    _segment_marginals(scores, starting - total, rest, segments)
    before, after = (np.vstack([side, np.full(count, NEVER)]) for side in (ended, entered))
    before[-1, 0] = after[-1, -1] = 0
    taken = np.exp((before[:, None] + after + (transitions - total)[:, :, None]).clip(-50, 0)).sum(axis=2)
    return Marginals(total, segments, taken)


def best_path(scores: Array, transitions: Array) -> list[tuple[int, int, int]]:
    """The label, first boundary and last boundary of each segment of the best segmentation (Viterbi)."""
    labels, count, _ = scores.shape
    starting, previous, first = np.empty((labels, count)), *np.zeros((2, labels, count), np.int64)
    starting[:, 0] = ended = transitions[-1, :-1]
    for last in range(1, count):
        totals = starting[:, :last] + scores[:, :last, last]
        first[:, last], ended = totals.argmax(axis=1), totals.max(axis=1)
        onward = ended[:, None] + transitions[:-1, :-1]
        previous[:, last], starting[:, last] = onward.argmax(axis=0), onward.max(axis=0)
    path, label, last = [], int(np.argmax(ended + transitions[:-1, -1])), count - 1
    while last:
        path.append((label, int(first[label, last]), last))
        label, last = int(previous[label, path[-1][1]]), path[-1][1]
    return path[::-1]


@kernel
def _sum_forward(scores: Array, transitions: Array, ended: Array, starting: Array) -> None:
    """For each label and boundary: the log sums of the paths that end there in it, and that go on with it."""
    labels, count, _ = scores.shape
    starting[:, 0] = transitions[labels, :labels]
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
                top = max(top, ended[other, last] + transitions[other, label])
            for other in range(labels):
                total += np.exp(max(ended[other, last] + transitions[other, label] - top, -50))
            starting[label, last] = max(top + np.log(total), NEVER)


@kernel
def _segment_marginals(scores: Array, before: Array, after: Array, marginals: Array) -> None:
    for label in range(len(scores)):
        for first in range(scores.shape[1]):
            for last in range(first + 1, scores.shape[1]):
                term = before[label, first] + scores[label, first, last] + after[label, last]
                if term > -NEGLIGIBLE:
                    marginals[label, first, last] = np.exp(term)
