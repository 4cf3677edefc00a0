"""The network's input: four spectra for every 64 ms, and the harmonic sums of each.

The spectra are of the mix, of its side channel, where the melody seldom is, and of its wavering part at two moments.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter1d

from engine.audio.melody.harmonics import BINS, BLOCK, HOP, LOWEST_PITCH, TRANSFORM, WINDOW, combs, flatten
from engine.audio.melody.separation import VOICE_RATE
from engine.core.kernels import Array, Bytes, Floats, Ints, kernel

VIEWS = 4
MIX, SIDE, EARLIER, LATER = range(VIEWS)
GRID = 3  # Bands, and pitches, in a semitone.
PITCHES = 48 * GRID
BELOW = 12 * GRID  # Bands under the lowest pitch.
BANDS = 78 * GRID  # Up to 3,700 Hz.
CONTEXT = 80  # Frames (5 s) over which loudness is judged, so that a lull is not taken for a voice.
NEIGHBOURS = 12 * GRID + 1  # Bands that a band's loudness is judged against, which undoes most equalisation.
OWN_LEVEL = 0.5  # How much a frame's harmonic sums are measured against its own level rather than its context's.


@dataclass(frozen=True)
class Views:
    """Compressed into bytes, and independent of the recording's level."""

    spectra: Bytes
    """As (view, frame, band)."""
    sums: Bytes
    """As (view, frame, pitch)."""


def views_of(samples: Floats, side: Floats | None, voice: Floats) -> Views:
    """The views of a signal at `RATE`, given any half difference of its channels, and its `wavering_part`."""
    count = len(samples) // (4 * HOP)
    bands, sums = np.zeros((4, count, BANDS), np.float32), np.zeros((4, count, PITCHES), np.float32)
    level = np.zeros((4, count), np.float32)
    for view, signal, rate, centre, size in (
        (MIX, samples, 2, HOP // 2, TRANSFORM),
        (SIDE, side, 2, HOP // 2, TRANSFORM),
        (EARLIER, voice, 1, 0, WINDOW),
        (LATER, voice, 1, HOP, WINDOW),
    ):
        if signal is not None:
            frames = sliding_window_view(np.pad(signal, rate * size // 2), rate * size)[rate * centre :: rate * 2 * HOP]
            _measure(frames[:count], rate * TRANSFORM, bands[view], sums[view], level[view])
    usual = uniform_filter1d(uniform_filter1d(bands[MIX], CONTEXT, axis=0), NEIGHBOURS, axis=1)
    usual = np.abs(usual) + np.float32(0.03) * np.abs(usual).mean(axis=1, keepdims=True) + np.float32(1e-5)
    bands /= usual
    np.sqrt(np.sqrt(bands, out=bands), out=bands)
    bands *= 128
    level[SIDE] = level[MIX]
    sums *= (5 / (OWN_LEVEL * level + (1 - OWN_LEVEL) * uniform_filter1d(level, CONTEXT) + 1e-4))[:, :, None]
    sums += 64
    return Views(bands.clip(0, 255, out=bands).astype(np.uint8), sums.clip(0, 255, out=sums).astype(np.uint8))


def _measure(frames: Floats, transform: int, bands: Floats, sums: Floats, level: Floats) -> None:
    """Fill in one view from the frames of its signal."""
    window = np.hanning(frames.shape[1] + 1)[:-1].astype(np.float32)
    window *= 2 / window.sum()
    padded = np.zeros((BLOCK, transform), np.float32)
    for first in range(0, len(frames), BLOCK):
        block = slice(first, first + BLOCK)
        count = len(level[block])
        np.multiply(frames[block], window, out=padded[:count, : len(window)])
        magnitude = np.abs(fft.rfft(padded[:count])[:, :BINS])
        _gather(magnitude, *_bands(), bands[block])
        flatten(magnitude, level[block])
        np.matmul(magnitude, combs(GRID), out=sums[block])


@functools.cache
def _bands() -> tuple[Ints, Floats]:
    """The bins either side of each band's centre, and the weights of a triangle that is at least a bin wide."""
    pitch = LOWEST_PITCH + (np.arange(BANDS) - BELOW) / GRID
    centre: Array = 440 * 2 ** ((pitch - 69) / 12) * TRANSFORM / VOICE_RATE
    reach = np.maximum(centre * (2 ** (1 / 12 / GRID) - 1), 1)
    edges = np.stack([np.ceil(centre - reach), np.minimum(centre + reach + 1, BINS)], axis=1).astype(np.int64)
    weights = np.maximum(1 - np.abs(np.arange(BINS) - centre[:, None]) / reach[:, None], 0) / np.sqrt(reach[:, None])
    return edges, weights.astype(np.float32)


@kernel
def _gather(magnitude: Floats, edges: Ints, weights: Floats, bands: Floats) -> None:
    for frame in range(len(bands)):
        for band in range(BANDS):
            total = np.float32(0)
            for k in range(np.uint64(edges[band, 0]), np.uint64(edges[band, 1])):
                total += weights[band, k] * magnitude[frame, k]
            bands[frame, band] = total
