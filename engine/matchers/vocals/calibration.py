"""Scores -> weights, by how rarely an unrelated song would score as well on the same passage.

Unrelated songs' scores have an exponential tail. Its scale follows from the passage's length. Its position is predicted
from the passage too, and corrected by the library's own scores as far as the library's size allows.
"""

import math

import numpy as np

from engine.audio.melody.salience import HOP_S
from engine.core.kernels import Array
from engine.matchers.vocals.passages import REST, Passage

TAIL = 0.1  # The position of the tail is the score that this share of unrelated songs passes.
DEEPEST_RANK = 10  # The library's scores are read from this rank to twice it, or from higher up in a small library.
HALF_TRUST = 25  # Songs: a library of this size counts as much as the prediction.
RELATED = 5.0  # Nats beyond the library's size. A song so far out is the tune or a copy of it, not background.
SPREAD = 1.5  # Nats taken off, because the right song's scores are spread far more widely than a stranger's.
GUESS = 1.0  # Further nats taken off when there is only the prediction.
AGAINST = 0.4  # What a poor score counts for, since the right song's voice may be hidden.
NATS_OF_VARIETY = 0.5  # The most weight for each nat of variety in a passage's pitches. One note proves nothing.
_BLUR = np.array([0.25, 0.5, 0.25])


def weights_of(passage: Passage, scores: Array, songs: int) -> Array:
    """The weight of each score, given that they are the best among so many songs. With 0 songs, they tell nothing."""
    rests, fresh, held, entropy = _traits(passage)

    # Least-squares fits to the scores of 143 unrelated recordings, on hums and singing of 3 to 14 s.
    scale = 0.42 + 0.0145 * fresh + 0.0075 * held
    position = 14.1 + (0.371 - 0.132 * entropy) * fresh + 0.017 * rests

    strangers = np.unique(scores[scores < position + scale * (math.log(TAIL * (songs + 1)) + RELATED)])[::-1]
    first = min(max(2, round(0.7 * TAIL * songs)), DEEPEST_RANK)
    ranks = np.arange(first, min(2 * first, len(strangers), songs) + 1)
    trust = songs / (songs + HALF_TRUST) if len(ranks) else 0.0
    if trust:
        position += trust * (np.mean(strangers[ranks - 1] - scale * np.log(TAIL * (songs + 1) / ranks)) - position)
    return np.asarray((scores - position) / scale - math.log(TAIL) - SPREAD - GUESS * (1 - trust))


def limited(passage: Passage, weights: Array) -> Array:
    """The weights that a passage with so little variety can bear, still in their order."""
    _, fresh, _, entropy = _traits(passage)
    most = NATS_OF_VARIETY * fresh * (entropy - _entropy(_BLUR))
    return np.minimum(np.maximum(weights, AGAINST * weights), most + 0.01 * weights)


def _traits(passage: Passage) -> tuple[int, int, int, float]:
    """Its frames of rest, of fresh notes and of held ones, and the entropy of its pitches."""
    line = passage.line(HOP_S)
    sung, held = line.rows[line.rows != REST], int(line.held.sum())
    entropy = _entropy(np.convolve(np.bincount(sung, minlength=1), _BLUR))
    return len(line.rows) - len(sung), len(sung) - held, held, entropy


def _entropy(counts: Array) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(-(shares * np.log(shares)).sum())
