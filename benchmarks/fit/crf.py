"""Fits a `SemiCrf` by maximum likelihood with soft labels and an L2 penalty."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from engine.core.kernels import Array
from engine.structure.curves import span_means
from engine.structure.features import SECOND
from engine.structure.form.crf import SemiCrf, marginals_of

CUT_COST = 4.0  # In seconds of a wrong label, for a boundary that is missed or made up.
CUT_SLACK = 2 * SECOND
ITERATIONS = 40


@dataclass(frozen=True)
class Instance:
    """One song. Labels are not exact, so a segmentation is wanted e times less for each second that it has wrong."""

    crf: SemiCrf
    table: Array
    """As (segment, predictor)."""
    costs: Array
    share: float


def instance_of(crf: SemiCrf, labels: Array, *, cuts: Array | None = None, share: float = 1.0) -> Instance:
    """From the true label of each frame and, if segments with one label are told apart, the frames where they meet."""
    starts, ends = crf.boundaries[crf.firsts], crf.boundaries[crf.lasts]
    wrong = [span_means(labels != label, starts, ends) for label in range(len(crf.allowed) - 1)]
    costs = np.choose(crf.labels, wrong) * (ends - starts) / SECOND
    if cuts is not None:
        missed = ((cuts > starts[:, None] + CUT_SLACK) & (cuts < ends[:, None] - CUT_SLACK)).sum(axis=1)
        costs += CUT_COST * (missed + (np.abs(cuts - starts[:, None]).min(axis=1) > CUT_SLACK))
    return Instance(crf, np.column_stack(list(crf.predictors.values())).astype(np.float32), costs, share)


def fit_crf(instances: Sequence[Instance], ridge: float) -> dict[str, float]:
    """The weights of the predictors of the segments and of the transitions."""
    predictors, transitions = list(instances[0].crf.predictors), list(instances[0].crf.transition_predictors)

    def loss(weights: Array) -> tuple[float, Array]:
        total, slope = ridge * weights @ weights / 2, ridge * weights
        for instance in instances:
            crf, scores = instance.crf, instance.table @ weights[: len(predictors)].astype(np.float32)
            changes = crf.transitions(dict(zip(transitions, weights[len(predictors) :], strict=True)))
            every, wanted = (marginals_of(crf.laid_out(each), changes) for each in (scores, scores - instance.costs))
            surplus = (every.segments - wanted.segments)[crf.labels, crf.firsts, crf.lasts].astype(np.float32)
            by_transition = [
                ((every.transitions - wanted.transitions) * predictor).sum()
                for predictor in crf.transition_predictors.values()
            ]
            total += instance.share * (every.log_total - wanted.log_total)
            slope = slope + instance.share * np.append(surplus @ instance.table, by_transition)
        return float(total), slope

    start = np.zeros(len(predictors) + len(transitions))
    fitted = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": ITERATIONS, "ftol": 1e-4}).x
    return dict(zip([*predictors, *transitions], fitted.tolist(), strict=True))
