"""Alignment scores -> log-likelihood ratios, by the distribution of null scores: those of unrelated songs.

Null scores have an exponential tail, whose scale and position are linear in a few measures of the passage. The
position is then adapted to the library's own scores, as far as its size allows (score normalisation).
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import entr

from engine.audio.melody.salience import HOP_S
from engine.core.kernels import Array
from engine.matchers.vocals.params import MODEL, PARAMS
from engine.matchers.vocals.passages import REST, Passage

DEEPEST_RANK = 10  # The library's scores are read from this rank to twice it, or from higher up in a small library.
_BLUR = np.array([0.25, 0.5, 0.25])


def weighted_sum(predictors: Mapping[str, float], weights: Mapping[str, float]) -> float:
    """The value of a linear model."""
    return sum(weight * predictors[name] for name, weight in weights.items())


class Calibration:
    """For one passage. Its predictors count frames: of rests, of new notes and of held ones."""

    def __init__(self, passage: Passage) -> None:
        frames = passage.resampled(HOP_S)
        sung, held = frames.rows[frames.rows != REST], int(frames.held.sum())
        counts, new = np.convolve(np.bincount(sung, minlength=1), _BLUR), len(sung) - held
        entropy, rests = float(entr(counts / counts.sum()).sum()), len(frames.rows) - len(sung)
        self.predictors = {"base": 1, "new": new, "held": held, "rests": rests, "entropy": new * entropy}
        self._most = PARAMS.entropy_share * new * (entropy - entr(_BLUR).sum())

    def llrs(self, scores: Array, songs: int, null: Mapping[str, Mapping[str, float]] = MODEL["null"]) -> Array:
        """Of scores that are the best among so many songs. With 0 songs, the position is not adapted."""
        scale, position = (weighted_sum(self.predictors, null[name]) for name in ("scale", "position"))
        in_tail = PARAMS.tail * (songs + 1)
        unrelated = np.unique(scores[scores < position + scale * (math.log(in_tail) + PARAMS.related)])[::-1]
        first = min(max(2, round(0.7 * PARAMS.tail * songs)), DEEPEST_RANK)
        ranks = np.arange(first, min(2 * first, len(unrelated), songs) + 1)
        trust = songs / (songs + PARAMS.prior_songs) if len(ranks) else 0.0
        if trust:
            position += trust * (np.mean(unrelated[ranks - 1] - scale * np.log(in_tail / ranks)) - position)
        offset = math.log(PARAMS.tail) + PARAMS.spread + PARAMS.unadapted * (1 - trust)
        return np.asarray((scores - position) / scale - offset)

    def limited(self, llr: float) -> float:
        """Capped by the entropy of the passage's pitches, and shrunk if negative. The order of songs is kept."""
        return float(min(max(llr, PARAMS.negative_share * llr), self._most + 0.01 * llr))
