"""Small operations on values that run along time, which is the first axis."""

from collections.abc import Mapping

import numpy as np

from engine.core.kernels import Array, Flags, Floats, Ints, kernel

Weights = Mapping[str, float]


def weighted(predictors: Mapping[str, Array], weights: Weights) -> Array:
    """The weighted sum of some named predictors."""
    return np.asarray(np.sum([weights[name] * values for name, values in predictors.items()], axis=0))


def runs_of(flags: Flags) -> list[tuple[int, int]]:
    """The start and end of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def running_mean(values: Array, size: int) -> Floats:
    """The mean of the `size` frames around each frame."""
    return window_means(values, size)[size - size // 2 :][: len(values)]


def step_of(values: Array, size: int) -> Floats:
    """The mean of the `size` frames from each frame on, less that of the `size` before it."""
    means = window_means(values, size)
    return means[size : size + len(values)] - means[: len(values)]


def span_means(curve: Array, starts: Ints, ends: Ints) -> Array:
    """The mean of a curve over each span, as far as the span lies inside it."""
    totals = np.concatenate([[0], np.cumsum(curve, dtype=np.float64)])
    starts, ends = starts.clip(0, len(curve)), ends.clip(0, len(curve))
    return np.asarray((totals[ends] - totals[starts]) / np.maximum(ends - starts, 1))


def standardised(values: Array, among: Flags) -> Floats:
    """Values in standard deviations from their mean, both taken over the chosen frames."""
    chosen = values[among]
    return np.asarray((values - chosen.mean(axis=0)) / (chosen.std(axis=0) + np.float32(1e-6)))


def from_median(curve: Array, size: int, among: Flags) -> Array:
    """A curve's distance from the median of its running mean, in standard deviations of that mean."""
    means = running_mean(curve, size)[among]
    return np.asarray((curve - np.median(means)) / (means.std() + 1e-6))


def lengths(vectors: Floats) -> Floats:
    """The Euclidean length of each frame."""
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)))


def window_means(values: Array, size: int) -> Floats:
    """Row `i` is the mean of the `size` frames before frame `i`. The first and last frames go on for ever."""
    table = np.ascontiguousarray(values, np.float32).reshape(len(values), -1)
    means = np.empty((len(table) + size + 1, table.shape[1]), np.float32)
    _slide(table, size, means)
    return means.reshape(-1, *values.shape[1:])


@kernel
def _slide(table: Floats, size: int, means: Floats) -> None:
    count, width = table.shape
    running = np.empty(width, np.float64)
    for column in range(width):
        running[column] = table[0, column]
    for frame in range(len(means)):
        entering, leaving, row = table[min(frame, count - 1)], table[min(max(frame - size, 0), count - 1)], means[frame]
        for column in range(width):
            row[column] = running[column]
            running[column] += (np.float64(entering[column]) - leaving[column]) / size
