"""Scores -> weights."""

import numpy as np

from engine.arrays import Array
from engine.melody.salience.passages import Passage


def weights_of(passage: Passage, scores: Array, songs: int) -> Array:
    """The weight of each fitted song's score, in a library of so many songs."""
    usual = np.median(scores) if len(scores) >= 20 else 10 + 2 * passage.length_s
    weights: Array = 0.6 * (scores - usual) - 1
    return weights
