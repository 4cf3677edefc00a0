"""The index."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Allocate, Ints
from engine.harmony.features import Harmony


@dataclass(frozen=True)
class Index:
    """Where each song starts."""

    starts: Ints


def build_index(features: Sequence[Harmony], allocate: Allocate = np.zeros) -> Index:
    """Index some songs."""
    return Index(np.cumsum([0, *(len(one.packed) for one in features)]))
