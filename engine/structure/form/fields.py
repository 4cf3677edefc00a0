"""The stretches that a song may be cut into, with cues whose weighted sum is each one's score."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from engine.core.kernels import Array, Ints
from engine.structure.form.paths import NEVER

Weights = Mapping[str, float]


@dataclass(frozen=True)
class Field:
    """Stretch `k` has `labels[k]`, and runs from `boundaries[firsts[k]]` to `boundaries[lasts[k]]`."""

    boundaries: Ints
    """Frames."""
    labels: Ints
    firsts: Ints
    lasts: Ints
    cues: dict[str, Array]
    """A value for each stretch."""
    allowed: Array
    """Which label may follow which, laid out as the `moves` of `paths`."""
    move_cues: dict[str, Array] = field(default_factory=dict)

    def laid_out(self, values: Array) -> Array:
        """A value for each stretch as the `scores` of `paths`."""
        scores = np.full((len(self.allowed) - 1, len(self.boundaries), len(self.boundaries)), NEVER)
        scores[self.labels, self.firsts, self.lasts] = values
        return scores

    def scores(self, weights: Weights) -> Array:
        """The score of every stretch."""
        return self.laid_out(np.sum([weights[name] * values for name, values in self.cues.items()], axis=0))

    def moves(self, weights: Weights) -> Array:
        """The score of every change of label."""
        return np.where(self.allowed, sum(weights[name] * cue for name, cue in self.move_cues.items()), NEVER)
