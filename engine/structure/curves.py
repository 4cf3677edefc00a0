"""Small operations on values that run along time, which is the first axis."""

import numpy as np

from engine.arrays import Flags


def runs_of(flags: Flags) -> list[tuple[int, int]]:
    """The start and end of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
