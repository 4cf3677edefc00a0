"""Fits the weights of a `Field`, so that the ways of cutting a song that agree with its labels become the likeliest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from engine.core.kernels import Array
from engine.structure.curves import span_means
from engine.structure.features import SECOND
from engine.structure.form.fields import Field
from engine.structure.form.paths import chances_of

CUT_COST = 4.0  # In seconds of a wrong label, for a boundary that is missed or made up.
CUT_SLACK = 2 * SECOND
ITERATIONS = 40


@dataclass(frozen=True)
class Lesson:
    """One song. Labels are not exact, so a way is wanted e times less for each second that it has wrong."""

    field: Field
    table: Array
    """As (stretch, cue)."""
    costs: Array
    share: float


def lesson_of(field: Field, labels: Array, *, cuts: Array | None = None, share: float = 1.0) -> Lesson:
    """From the true label of each frame and, if stretches with one label are told apart, the frames where they meet."""
    starts, ends = field.boundaries[field.firsts], field.boundaries[field.lasts]
    wrong = [span_means(labels != label, starts, ends) for label in range(len(field.allowed) - 1)]
    costs = np.choose(field.labels, wrong) * (ends - starts) / SECOND
    if cuts is not None:
        missed = ((cuts > starts[:, None] + CUT_SLACK) & (cuts < ends[:, None] - CUT_SLACK)).sum(axis=1)
        costs += CUT_COST * (missed + (np.abs(cuts - starts[:, None]).min(axis=1) > CUT_SLACK))
    return Lesson(field, np.column_stack(list(field.cues.values())).astype(np.float32), costs, share)


def fit_field(lessons: Sequence[Lesson], ridge: float) -> dict[str, float]:
    """The weights of the cues of the stretches and of the moves."""
    cues, moves = list(lessons[0].field.cues), list(lessons[0].field.move_cues)

    def loss(weights: Array) -> tuple[float, Array]:
        total, slope = ridge * weights @ weights / 2, ridge * weights
        for lesson in lessons:
            field, scores = lesson.field, lesson.table @ weights[: len(cues)].astype(np.float32)
            moving = field.moves(dict(zip(moves, weights[len(cues) :], strict=True)))
            every, wanted = (chances_of(field.laid_out(each), moving) for each in (scores, scores - lesson.costs))
            surplus = (every.stretches - wanted.stretches)[field.labels, field.firsts, field.lasts].astype(np.float32)
            by_move = [((every.moves - wanted.moves) * cue).sum() for cue in field.move_cues.values()]
            total += lesson.share * (every.log_total - wanted.log_total)
            slope = slope + lesson.share * np.append(surplus @ lesson.table, by_move)
        return float(total), slope

    start = np.zeros(len(cues) + len(moves))
    fitted = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": ITERATIONS, "ftol": 1e-4}).x
    return dict(zip([*cues, *moves], fitted.tolist(), strict=True))
