"""Spectrum -> mel-frequency cepstral coefficients (Davis and Mermelstein 1980) over the voice's range.

They follow the sung vowels, which a cover keeps in any key, and which songs that only share their chords do not.
"""

import functools

import numpy as np

from engine.audio.spectrum import Spectrum
from engine.core.kernels import Floats

COEFFICIENTS = 8  # From the first on: the level is left out, and finer shapes belong to the singer and the key.
BANDS, LOW_HZ, HIGH_HZ = 24, 200.0, 3900.0  # The first three formants.
BLOCK = 4096  # Frames that are squared at once.
QUIETEST = 1e-7  # A band's power 50 dB under a decoded sound's.


def cepstra_of(spectrum: Spectrum) -> Floats:
    """The coefficients as (frame, coefficient)."""
    filters = _mel_filters(spectrum.bin_hz, min(spectrum.magnitude.shape[1], int(HIGH_HZ / spectrum.bin_hz)))
    blocks = np.array_split(spectrum.magnitude[:, : len(filters)], len(spectrum.magnitude) // BLOCK + 1)
    levels = np.log(np.concatenate([np.square(block) @ filters for block in blocks]) + np.float32(QUIETEST))
    cosines = np.cos(np.pi / BANDS * np.outer(np.arange(BANDS) + 0.5, np.arange(1, COEFFICIENTS + 1)))
    return np.asarray(levels @ (cosines * np.sqrt(2 / BANDS)).astype(np.float32))


@functools.cache
def _mel_filters(bin_hz: float, count: int) -> Floats:
    edges = np.linspace(np.log1p(LOW_HZ / 700), np.log1p(HIGH_HZ / 700), BANDS + 2)
    mels = np.log1p(np.arange(count) * bin_hz / 700)
    return np.asarray(np.maximum(0, 1 - np.abs(mels[:, None] - edges[1:-1]) / (edges[1] - edges[0])), np.float32)
