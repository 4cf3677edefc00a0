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
    """Those that Whisper was trained with, as (band, bin). librosa takes seconds to import, so keep the result."""
    import librosa

    return np.asarray(librosa.filters.mel(sr=RATE, n_fft=WINDOW, n_mels=bands), np.float32)
