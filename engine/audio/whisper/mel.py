"""Whisper's input: the log mel spectrum of up to 30 s of sound (Radford et al. 2022)."""

import numpy as np

from engine.audio.decoding import RATE
from engine.audio.spectrum import spectrum_of
from engine.core.kernels import Floats

WINDOW = 400  # Samples.
HOP_S = 0.01
RANGE_BELS = 8.0  # Anything further below the peak is raised to there.


def log_mel(samples: Floats, filters: Floats, *, frames: int, hop_s: float = HOP_S) -> Floats:
    """The spectrum as (band, frame), with silence after the sound to fill `frames`."""
    magnitude = spectrum_of(samples, window_s=WINDOW / RATE, hop_s=hop_s).magnitude[:frames] * (WINDOW / 4)
    power = np.zeros((len(filters), frames), np.float32)
    power[:, : len(magnitude)] = np.einsum("bf,tf->bt", filters, magnitude**2)  # BLAS would start threads.
    bels = np.log10(np.maximum(power, 1e-10))
    return np.asarray((np.maximum(bels, bels.max() - RANGE_BELS) + 4) / 4, np.float32)


def mel_filters(bands: int) -> Floats:
    """Slaney's filters as (band, bin), equal to `librosa.filters.mel`, which takes seconds and 100 MB to import."""
    hz_per_mel, log_step = 200 / 3, np.log(6.4) / 27  # Linear up to 15 mel (1 kHz), and logarithmic above.
    mels = np.linspace(0, 15 + np.log(RATE / 2 / 1000) / log_step, bands + 2)
    edges = np.where(mels < 15, hz_per_mel * mels, 1000 * np.exp(log_step * (mels - 15)))[:, None]
    ramps, widths = edges - np.fft.rfftfreq(WINDOW, 1 / RATE), np.diff(edges, axis=0)
    triangles = np.maximum(0, np.minimum(-ramps[:-2] / widths[:-1], ramps[2:] / widths[1:])).astype(np.float32)
    return np.asarray(triangles * (2 / (edges[2:] - edges[:-2])), np.float32)
