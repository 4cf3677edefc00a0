"""Mel cepstra of the predominant melody, read at its harmonics, so that they follow the words and not the band."""

import functools

import numpy as np

from engine.audio.melody.harmonics import LOWEST_PITCH
from engine.audio.melody.views import BANDS, BELOW, EARLIER, GRID, LATER, MIX, PITCHES
from engine.audio.rows import sized, whitened
from engine.core.kernels import Array, Bytes, Floats, kernel

COEFFICIENTS = 8  # Of a cepstrum, from the level on.
POOL = 2  # Frames in one row.
LEVELS = 4  # A stored value is a coefficient times this.
HARMONICS = 24
POINTS, LOW_HZ, HIGH_HZ = 16, 220.0, 3800.0  # Where the envelope is read, evenly on the mel scale.
REACH = 0.11  # The standard deviation of a harmonic's Gaussian weight, on that scale.
MIX_SHARE = 0.3  # A steady voice is not in the wavering part.


def cepstra_of(spectra: Bytes, pitch: Array) -> Floats:
    """As (frame, coefficient), from `Views.spectra` and the melody's pitch in each frame as a column of the sums."""
    bands, cepstra = _tables()
    power = ((np.arange(256) / 128) ** 8).astype(np.float32)
    earlier, later, mix = (power[np.take_along_axis(spectra[v], bands[pitch], 1)] for v in (EARLIER, LATER, MIX))
    levels = np.log((earlier + later) / 2 + np.float32(MIX_SHARE) * mix + np.float32(0.01))
    return np.asarray(np.einsum("fh,fhc->fc", levels, cepstra[pitch]))


def quantised(frames: Floats) -> Array:
    """Cepstra as they are stored: pooled, less their mean, as (row, coefficient) in int8."""
    rows = frames[: len(frames) // POOL * POOL].reshape(-1, POOL, COEFFICIENTS).mean(axis=1)
    rows -= rows.sum(axis=0) / max(len(rows), 1)
    return np.asarray(np.rint(rows * LEVELS).clip(-127, 127), np.int8)


def normalised(cepstra: Array, voicing: Floats, context: int, whitening: float) -> Floats:
    """Stored cepstra less their mean over `context` rows (cepstral mean normalisation), whitened, of about unit length.

    `voicing` is a probability, as (row, 1). `whitening` is the power of the covariance that is divided out.
    """
    weights = voicing + np.float32(0.1)
    rows = cepstra * weights
    subtract_running_mean(rows, weights[:, 0], context, 0.0)
    return sized(whitened(rows, whitening))


@kernel
def subtract_running_mean(rows: Floats, weights: Floats, context: int, floor: float) -> None:
    """From rows that are already multiplied by their weights, take the weighted mean over `context` rows, in place."""
    sums, totals = np.zeros((len(rows) + 1, rows.shape[1]), np.float32), np.zeros(len(rows) + 1, np.float32)
    for row in range(len(rows)):
        totals[row + 1] = totals[row] + weights[row]
        for column in range(rows.shape[1]):
            sums[row + 1, column] = sums[row, column] + rows[row, column]
    for row in range(len(rows)):
        first, end = np.uint64(max(row - context // 2, 0)), np.uint64(min(row + (context + 1) // 2, len(rows)))
        share = weights[row] / (totals[end] - totals[first] + np.float32(floor * context))
        for column in range(rows.shape[1]):
            rows[row, column] -= share * (sums[end, column] - sums[first, column])


@functools.cache
def _tables() -> tuple[Array, Floats]:
    """For each pitch: the bands of its harmonics, and what the level of each adds to each coefficient."""
    bands = np.arange(PITCHES)[:, None] + BELOW + np.rint(12 * GRID * np.log2(np.arange(1, HARMONICS + 1))).astype(int)
    mels = np.log1p(440 * 2 ** ((LOWEST_PITCH + (bands - BELOW) / GRID - 69) / 12) / 700)
    points = np.linspace(np.log1p(LOW_HZ / 700), np.log1p(HIGH_HZ / 700), POINTS + 2)[1:-1]
    near = np.exp(-0.5 * ((mels[:, :, None] - points) / REACH) ** 2) * (bands < BANDS)[:, :, None] + 1e-6
    cosines = np.cos(np.pi / POINTS * np.outer(np.arange(POINTS) + 0.5, np.arange(COEFFICIENTS)))
    return bands.clip(max=BANDS - 1), (near / near.sum(axis=1, keepdims=True) @ cosines).astype(np.float32)
