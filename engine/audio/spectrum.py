"""The short-time spectrum that the analyses share."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from engine.audio.decoding import RATE
from engine.core.kernels import Floats

WINDOW_S = 0.256  # Bins 3.9 Hz apart: a semitone at 65 Hz.
HOP_S = 0.1
BLOCK = 64  # Frames transformed at once, so that the work stays in the processor's cache.


@dataclass(frozen=True)
class Spectrum:
    """Magnitudes as (frame, bin). Frame `i` is centred on `i * hop_s`, and a sine of amplitude 1 peaks at 1."""

    magnitude: Floats
    hop_s: float
    bin_hz: float

    @property
    def frequencies(self) -> Floats:
        """The centre of each bin, in Hz."""
        return np.arange(self.magnitude.shape[1], dtype=np.float32) * np.float32(self.bin_hz)

    def every(self, step: int) -> "Spectrum":
        """Every `step`th frame: the same as a spectrum with that much longer a hop."""
        return Spectrum(self.magnitude[::step], self.hop_s * step, self.bin_hz)

    def discard_above(self, top_hz: float) -> None:
        """Free the higher bins without a copy. There must be no other view of the magnitudes."""
        count, bins = len(self.magnitude), min(int(top_hz / self.bin_hz) + 1, self.magnitude.shape[1])
        kept = self.magnitude.reshape(-1)[: count * bins].reshape(count, bins)
        for first in range(0, count, BLOCK):
            kept[first : first + BLOCK] = self.magnitude[first : first + BLOCK, :bins]
        self.magnitude.resize((count, bins), refcheck=False)


def spectrum_of(samples: Floats, *, window_s: float = WINDOW_S, hop_s: float = HOP_S, top_hz: float = 8000) -> Spectrum:
    """The Hann-windowed magnitude spectrum of a signal at `RATE`, from 0 to `top_hz`."""
    size, hop = round(window_s * RATE), round(hop_s * RATE)
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    window *= 2 / window.sum()
    bins = min(size // 2, int(top_hz * size / RATE)) + 1
    magnitude = np.empty((len(samples) // hop + 1, bins), np.float32)
    for first in range(0, len(magnitude), BLOCK):
        block = magnitude[first : first + BLOCK]
        frames = frames_of(samples, size, hop, first, len(block))
        np.abs(fft.rfft(frames * window, overwrite_x=True)[:, :bins], out=block)
    return Spectrum(magnitude, hop / RATE, RATE / size)


def frames_of(samples: Floats, size: int, hop: int, first: int, count: int) -> Floats:
    """Some of a signal's centred frames, with zeros beyond its ends. No more of it is copied than they cover."""
    start, length = first * hop - size // 2, (count - 1) * hop + size
    stretch = samples[max(0, start) : start + length].astype(np.float32, copy=False)
    if len(stretch) < length:
        stretch = np.pad(stretch, (max(0, -start), length - len(stretch) - max(0, -start)))
    return sliding_window_view(stretch, size)[::hop]
