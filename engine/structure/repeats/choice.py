"""From scored candidates to one answer: the choruses, the one to preview, and the other repeats."""

import numpy as np
from scipy.special import softmax

from engine.core.kernels import Array, Floats
from engine.structure.curves import span_means
from engine.structure.features import SECOND
from engine.structure.repeats.candidates import Candidates
from engine.structure.sections import MOST_GROUPS

SHORTLIST = 300  # The rest hold next to no probability.
CELL = SECOND // 2  # Frames that are compared as one.
SHARPNESS = 4  # The power of F that is maximised. At 1, a blend of two rival answers beats both.
START_SLACK = 2 * SECOND
START_WEIGHT = 0.5  # What a preview that starts with a chorus adds to an answer's gain,
INSIDE_WEIGHT = 0.3  # and one that is all chorus.
LATE_COST = 0.02  # Between equals, preview an early chorus: the last is often talked over, or fades.
MOST_SHARED = 0.25  # Of a further group's time, with the groups already chosen.
SHARED_COST = 3  # Shared time counts against a group this many times, so that it stops where the others start.
EDGE_WEIGHT = 0.1  # In nats for one unit of the `edges` predictor: between like groups, take the one with clear ends.
OTHER_SHARE = 0.5  # Of the choruses' affinity, for another group to be shown.


def choose_chorus(candidates: Candidates, scores: Array) -> tuple[int, int]:
    """The candidate with the greatest expected F-measure, and which of its places makes the safest preview."""
    shortlist = np.argsort(-scores, kind="stable")[:SHORTLIST]
    likely = candidates.only(shortlist)
    probabilities, covered = softmax(scores[shortlist]), _covered(likely)
    sizes = covered.sum(axis=1)
    f_measures = 2 * covered @ covered.T / (sizes + sizes[:, None])
    rows, _ = np.nonzero(likely.used)
    starting = np.bincount(likely.starts[likely.used], probabilities[rows], likely.ends.max() + 2 * START_SLACK + 1)
    starts_right = np.convolve(starting, np.ones(2 * START_SLACK + 1), "same")[likely.starts]
    inside = span_means(probabilities @ covered, likely.starts // CELL, likely.ends // CELL)
    gain = START_WEIGHT * starts_right + INSIDE_WEIGHT * inside - LATE_COST * likely.starts / len(starting)
    gain[~likely.used] = -np.inf
    best = int(np.argmax(f_measures**SHARPNESS @ probabilities + gain.max(axis=1)))
    return int(shortlist[best]), int(gain[best].argmax())


def choose_others(candidates: Candidates, chorus: int, predictors: dict[str, Array]) -> list[int]:
    """The candidates that explain the most of what is left, one after another."""
    covered = _covered(candidates)
    sizes = covered.sum(axis=1)
    taken = covered[chorus].copy()
    weakest = np.where(candidates.used, candidates.affinity, np.inf)[:, 1:].min(axis=1)
    clear = weakest >= OTHER_SHARE * weakest[chorus]
    quality = weakest * np.exp(EDGE_WEIGHT * predictors["edges"])
    others: list[int] = []
    while len(others) < MOST_GROUPS:
        shared = covered @ taken
        gains = np.where(clear & (shared <= MOST_SHARED * sizes), (sizes - SHARED_COST * shared) * quality, 0)
        if gains.max() <= 0:
            break
        others.append(int(gains.argmax()))
        taken = np.maximum(taken, covered[others[-1]])
    return others


def _covered(candidates: Candidates) -> Floats:
    """1 where a candidate has a section, as (candidate, cell)."""
    steps = np.zeros((len(candidates), candidates.ends.max() // CELL + 1), np.int8)
    rows, _ = np.nonzero(candidates.used)
    np.add.at(steps, (rows, candidates.starts[candidates.used] // CELL), 1)
    np.add.at(steps, (rows, candidates.ends[candidates.used] // CELL), -1)
    return (steps.cumsum(axis=1, dtype=np.int8) > 0).astype(np.float32)
