"""Small operations on values that run along time, which is the first axis."""

import numpy as np

from engine.core.kernels import Array, Flags, Floats, Ints, kernel


def runs_of(flags: Flags) -> list[tuple[int, int]]:
    """The start and end of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def running_mean(values: Array, size: int) -> Floats:
    """The mean of the `size` frames around each frame."""
    return _window_means(values, size)[size - size // 2 :][: len(values)]


def before_and_after(values: Array, size: int) -> tuple[Floats, Floats]:
    """The means of the `size` frames before each frame, and of the `size` from it on."""
    means = _window_means(values, size)
    return means[: len(values)], means[size : size + len(values)]


def span_means(curve: Array, starts: Ints, ends: Ints) -> Array:
    """The mean of a curve over each span, as far as the span lies inside it."""
    totals = np.concatenate([[0], np.cumsum(curve, dtype=np.float64)])
    starts, ends = starts.clip(0, len(curve)), ends.clip(0, len(curve))
    means: Array = (totals[ends] - totals[starts]) / np.maximum(ends - starts, 1)
    return means


def standardised(values: Array, among: Flags) -> Floats:
    """Values in standard deviations from their mean, both taken over the chosen frames."""
    chosen = values[among]
    scores: Floats = (values - chosen.mean(axis=0)) / (chosen.std(axis=0) + np.float32(1e-6))
    return scores


def lengths(vectors: Floats) -> Floats:
    """The Euclidean length of each frame."""
    result: Floats = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    return result


def _window_means(values: Array, size: int) -> Floats:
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
