"""Standard scores -> log-likelihood ratios."""

import numpy as np

from engine.fingerprint.query import STEP_S, Query


def weight_of(score: float, frames: int, loop_share: float = 0.0, pitched: float = 1.0) -> float:
    """The weight in nats of a standard score over so many frames."""
    return 2.0 * (score * (1 - 0.5 * loop_share) / (1 + frames / 600) ** 0.5 - 7)


def pitched_share(query: Query, start_s: float, end_s: float) -> float:
    """How much of a span's spectral detail lasts as long as a note does."""
    detail = query.contrasts[0, max(0, round(start_s / STEP_S)) : round(end_s / STEP_S) + 6]
    detail = detail - detail.mean(axis=0)
    return float(np.sum(detail[4:] * detail[:-4]) / (np.sum(detail * detail) + 1))
