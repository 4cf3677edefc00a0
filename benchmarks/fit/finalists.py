"""Fits the weights that give a search's finalists their LLRs, and cross-validates them by song.

Every song but a clip's own is a real impostor, and each clip counts a second time with its own song left out.
"""

import math
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from benchmarks.tables import print_table
from engine.core.evidence import Evidence
from engine.core.kernels import Array
from engine.search.verdict import OUT_OF_SET, SURE, judge

FOLDS = 5
RIDGE = 0.2  # On weights in standard deviations of their predictors.
CLIPS_A_SONG = 8  # Beyond so many, a song's clips count for less each.
FALSE_SHARE = 0.002  # Of clips without their song, that may be a match.
ABSENT = -1e3

Predictors = Mapping[str, float]
LlrOf = Callable[[Predictors, Mapping[str, float]], float]
"""From a finalist's predictors, and weights."""


@dataclass(frozen=True)
class Trial:
    """A clip, and its finalists by entry. `song` is its own song's name, or the clip's if the library lacks it."""

    case: str
    song: str
    entry: int | None
    songs: int
    finalists: Mapping[int, Predictors]


def fold_of(song: str) -> int:
    """The fold in which a song's clips are held out."""
    return zlib.crc32(song.encode()) % FOLDS


def fit(trials: Sequence[Trial], names: Sequence[str], llr_of: LlrOf) -> dict[str, float]:
    """A conditional logit: weights that make each clip's own song the likeliest, and no song once that is left out.

    The first, which is the base, is then set by `FALSE_SHARE`.
    """
    shape = (len(trials), 1 + max(len(trial.finalists) for trial in trials))  # The last place is for none of them.
    table, right, prior = np.zeros((*shape, len(names))), np.zeros(shape, bool), np.full(shape, ABSENT)
    for row, trial in enumerate(trials):
        for place, (entry, predictors) in enumerate(trial.finalists.items()):
            table[row, place], right[row, place] = [predictors[name] for name in names], entry == trial.entry
            prior[row, place] = -math.log(trial.songs + OUT_OF_SET)
    spreads = np.append(1, table[prior > ABSENT].std(axis=0)[1:])
    spreads[spreads < 1e-6] = np.inf  # A predictor that never varies gets no weight.
    table, prior[:, -1], counts = table / spreads, 0, Counter(trial.song for trial in trials)
    shares = np.minimum(1, np.sqrt([CLIPS_A_SONG / counts[trial.song] for trial in trials]))
    ridge, answerable = RIDGE * (np.arange(len(names)) > 0), right.sum(axis=1)

    def loss(weights: Array) -> tuple[float, Array]:
        logits = table @ weights + prior
        total, slope = -(logits * right).sum(axis=1), -1.0 * right
        for each, counted in ((logits, np.ones(len(trials))), (np.where(right, ABSENT, logits), answerable)):
            sums = logsumexp(each, axis=1)
            total, slope = total + counted * sums, slope + counted[:, None] * np.exp(each - sums[:, None])
        return shares @ total + ridge @ weights**2, np.einsum("i,ij,ijk->k", shares, slope, table) + 2 * ridge * weights

    fitted = minimize(loss, np.zeros(len(names)), jac=True, method="L-BFGS-B").x / spreads
    weights = dict(zip(names, fitted.tolist(), strict=True))
    for _ in range(4):
        odds = np.quantile([_odds_on_an_impostor(trial, weights, llr_of) for trial in trials], 1 - FALSE_SHARE)
        weights[names[0]] += math.log(SURE / (1 - SURE)) - float(odds)
    return weights


def cross_validated(trials: Sequence[Trial], names: Sequence[str], llr_of: LlrOf) -> dict[str, float]:
    """The weights of all the trials, after printing the figures of each fold under the other folds' weights."""
    results = defaultdict(list)
    for fold in {fold_of(trial.song) for trial in trials}:
        weights = fit([trial for trial in trials if fold_of(trial.song) != fold], names, llr_of)
        for trial in trials:
            if fold_of(trial.song) == fold:
                results[trial.case].append(_figures(trial, weights, llr_of))
    rows = ([case, len(each), *np.mean(each, axis=0).tolist()] for case, each in sorted(results.items()))
    print_table(("Case", "n", "Top-1", "Top-10", "Sure and right", "Not misled", "Left out, declined"), rows)
    return fit(trials, names, llr_of)


def _figures(trial: Trial, weights: Mapping[str, float], llr_of: LlrOf) -> tuple[bool, ...]:
    found = {entry: Evidence(entry, llr_of(each, weights), 0, 0, 10) for entry, each in trial.finalists.items()}
    impostors = {entry: one for entry, one in found.items() if entry != trial.entry}
    judged, without = (judge({"harmony": each}, trial.songs, lambda *_: False) for each in (found, impostors))
    ranked, sure = [one.song for one in judged.candidates], judged.verdict == "match"
    first = ranked[:1] == [trial.entry]
    return first, trial.entry in ranked[:10], sure and first, first or not sure, without.verdict != "match"


def _odds_on_an_impostor(trial: Trial, weights: Mapping[str, float], llr_of: LlrOf) -> float:
    """Against the prior alone, so that neither a rival nor an unlabelled copy hides it."""
    llrs = (llr_of(each, weights) for entry, each in trial.finalists.items() if entry != trial.entry)
    return max(llrs, default=ABSENT) - math.log(trial.songs + OUT_OF_SET)
