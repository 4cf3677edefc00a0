"""The shape of the lead's own spectrum, read at its harmonics. It follows the words, whatever the band plays."""

import functools

import numpy as np

from engine.audio.lead.harmonics import LOWEST_PITCH
from engine.audio.lead.views import BANDS, BELOW, EARLIER, GRID, LATER, MIX, PITCHES, Views
from engine.audio.rows import sized, whitened
from engine.core.kernels import Array, Floats, kernel

COEFFICIENTS = 8  # Of a cepstrum, from the level on.
POOL = 2  # Frames in one row.
LEVELS = 4  # A stored value is a coefficient times this.
HARMONICS = 24
POINTS, LOW_HZ, HIGH_HZ = 16, 220.0, 3800.0  # Where the envelope is read, evenly on the mel scale.
REACH = 0.11  # The spread of a harmonic's say, on that scale.
MIX_SHARE = 0.3  # A steady voice is not in the wavering part.


def vowels_of(views: Views, pitch: Array) -> Array:
    """As (row, coefficient) in int8, given the lead's pitch in each frame as a column of `Views.sums`."""
    bands, cepstra = _tables()
    power = ((np.arange(256) / 128) ** 8).astype(np.float32)
    earlier, later, mix = (power[np.take_along_axis(views.spectra[v], bands[pitch], 1)] for v in (EARLIER, LATER, MIX))
    levels = np.log((earlier + later) / 2 + np.float32(MIX_SHARE) * mix + np.float32(0.01))
    frames = np.einsum("fh,fhc->fc", levels, cepstra[pitch])
    rows = frames[: len(frames) // POOL * POOL].reshape(-1, POOL, COEFFICIENTS).mean(axis=1)
    rows -= rows.sum(axis=0) / max(len(rows), 1)
    stored: Array = np.rint(rows * LEVELS).clip(-127, 127).astype(np.int8)
    return stored


def changes_of(vowels: Array, sung: Floats, context: int, whitening: float) -> Floats:
    """Stored vowels less their mean over `context` rows, partly whitened, in rows of about unit length.

    `sung` is the probability of a lead, as (row, 1). Whitening is the power of the covariance that is divided out.
    """
    heard = sung + np.float32(0.1)
    changes = vowels * heard
    centre(changes, heard[:, 0], context, 0.0)
    return sized(whitened(changes, whitening))


@kernel
def centre(rows: Floats, heard: Floats, context: int, floor: float) -> None:
    """From rows that are weighted by how much is `heard`, take out their mean over `context` rows, in place."""
    sums, totals = np.zeros((len(rows) + 1, rows.shape[1]), np.float32), np.zeros(len(rows) + 1, np.float32)
    for row in range(len(rows)):
        totals[row + 1] = totals[row] + heard[row]
        for column in range(rows.shape[1]):
            sums[row + 1, column] = sums[row, column] + rows[row, column]
    for row in range(len(rows)):
        first, end = np.uint64(max(row - context // 2, 0)), np.uint64(min(row + (context + 1) // 2, len(rows)))
        share = heard[row] / (totals[end] - totals[first] + np.float32(floor * context))
        for column in range(rows.shape[1]):
            rows[row, column] -= share * (sums[end, column] - sums[first, column])


@functools.cache
def _tables() -> tuple[Array, Floats]:
    """For each pitch: the bands of its harmonics, and what the level of each adds to each coefficient."""
    bands = np.arange(PITCHES)[:, None] + BELOW + np.rint(12 * GRID * np.log2(np.arange(1, HARMONICS + 1))).astype(int)
    mels = np.log1p(440 * 2 ** ((LOWEST_PITCH + (bands - BELOW) / GRID - 69) / 12) / 700)
    points = np.linspace(np.log1p(LOW_HZ / 700), np.log1p(HIGH_HZ / 700), POINTS + 2)[1:-1]
    say = np.exp(-0.5 * ((mels[:, :, None] - points) / REACH) ** 2) * (bands < BANDS)[:, :, None] + 1e-6
    cosines = np.cos(np.pi / POINTS * np.outer(np.arange(POINTS) + 0.5, np.arange(COEFFICIENTS)))
    return bands.clip(max=BANDS - 1), (say / say.sum(axis=1, keepdims=True) @ cosines).astype(np.float32)
