"""Whisper's input: the log mel spectrum of up to 30 s of sound (Radford et al. 2022)."""

from functools import cache

import numpy as np

from engine.audio.decoding import RATE
from engine.audio.spectrum import spectrum_of
from engine.compute.kernels import Floats

WINDOW = 400  # Samples.
HOP_S = 0.01
RANGE_BELS = 8.0  # Anything further below the peak is raised to there.


def log_mel(samples: Floats, *, bands: int, frames: int, hop_s: float = HOP_S) -> Floats:
    """The spectrum as (band, frame), with silence after the sound to fill `frames`."""
    magnitude = spectrum_of(samples, window_s=WINDOW / RATE, hop_s=hop_s).magnitude[:frames] * (WINDOW / 4)
    power = np.zeros((bands, frames), np.float32)
    power[:, : len(magnitude)] = np.einsum("bf,tf->bt", _filters(bands), magnitude**2)  # BLAS would start threads.
    bels = np.log10(np.maximum(power, 1e-10))
    return np.asarray((np.maximum(bels, bels.max() - RANGE_BELS) + 4) / 4, np.float32)


@cache
def _filters(bands: int) -> Floats:
    """Triangles of equal area on Slaney's scale, which is linear up to 1 kHz (15 mel) and logarithmic above."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(RATE / 2000) / step, bands + 2)
    edges = np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp((mels - 15) * step))[:, None]
    low, centre, high = edges[:-2], edges[1:-1], edges[2:]
    hz = np.fft.rfftfreq(WINDOW, 1 / RATE)
    triangles = np.minimum((hz - low) / (centre - low), (high - hz) / (high - centre)).clip(0)
    return np.asarray(triangles * 2 / (high - low), np.float32)
