"""A finalist's LLR: a linear model of its chain's LLR, how its singing agrees, and how well impostors fit the clip."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from engine.matchers.harmony.calibration import limited
from engine.matchers.harmony.params import PARAMS
from engine.models import load_model

MODEL = load_model("harmony_reranker.json")
USUAL_SONG = 760  # Harmony frames (228 s).
NO_COHORT, RELATED = 0.2, 1.2  # The cohort's excess with no library to go by, and one that no impostor has.
# From the ln of a song's relative length to its predictor. A short edit lacks parts, and a long mix fits by chance.
LENGTHS = ((-0.7, 0.3, 0.7, 3.5), (-0.7, 0.3, 0.3, -0.8))


def cohort_ranks(finalists: int, songs: int) -> range:
    """Those that are taken for impostors: from 9 to 19, or higher up in a small library."""
    first = min(max(1, songs // 8), max(1, finalists // 4), 9)
    return range(first, min(2 * first + 2, finalists))


def cohort_excess(finalists: Sequence[Mapping[str, float]], songs: int) -> float:
    """How much better than usual a clip fits impostors, from its finalists among so many songs (T-norm).

    Their tail is exponential, so each rank gives an estimate that does not depend on the library's size.
    """
    cohort, ranked = MODEL["cohort"], sorted((one["normalised score"] for one in finalists), reverse=True)
    each = (
        ranked[n] + cohort["scale"] * math.log((n + 0.5) / songs) - cohort["growth"] * finalists[n]["length"]
        for n in cohort_ranks(len(ranked), songs)
    )
    return float(np.mean([NO_COHORT, *(one - cohort["usual"] for one in each if one - cohort["usual"] < RELATED)]))


def pooled(pieces: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """The predictors of several pieces as one. Pieces repeat one another, so agreement adds up to less than its sum."""
    power = {"warp rate": 1, "voicing": 1}
    return {name: sum(piece[name] for piece in pieces) / len(pieces) ** power.get(name, 0.75) for name in pieces[0]}


def tune_agreement(predictors: Mapping[str, float]) -> float:
    """Words count as tune, and two tunes over the same chords share some notes."""
    return predictors["melody"] + 0.7 * predictors["cepstra"] - 0.1 * predictors["chords"]


def llr_of(predictors: Mapping[str, float], weights: Mapping[str, float] | None = None) -> float:
    """In nats. It is limited unless the tune agrees more than that of an impostor among the finalists."""
    llr = sum(weight * predictors[name] for name, weight in (weights or MODEL["weights"]).items())
    excess = tune_agreement(predictors) - MODEL["tune"]["usual"] - MODEL["tune"]["growth"] * predictors["pieces"]
    return limited(llr, PARAMS.tuneless_limit + PARAMS.per_tune * max(excess, 0))
