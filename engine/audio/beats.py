"""The beats of a recording, by dynamic programming on its onsets (Ellis 2007).

librosa has the same method, but its import and compilation cost more than a whole song's analysis.
"""

import functools
from collections.abc import Iterator

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from engine.audio.decoding import RATE
from engine.audio.spectrum import frames_of
from engine.core.kernels import Array, Floats, Ints, kernel

WINDOW = 512
HOP = 256
HOP_S = HOP / RATE  # 16 ms.
BANDS = 24
BLOCK = 512  # Frames transformed at once, so that they stay in the processor's cache.
SLOWEST_BPM, FASTEST_BPM = 56.0, 210.0
USUAL_BPM, BPM_SPREAD = 120.0, 0.9  # Where people tap, and one standard deviation in octaves.
MULTIPLES = (1, 2, 4, 8)  # Of a beat, at which onsets come back. Thirds of a bar and dotted beats fail the longer ones.
TIGHTNESS = 400.0  # The cost of a beat out of time, for the square of the log of its stretch.


def magnitude_blocks(samples: Floats, window: Array, hop: int) -> Iterator[Floats]:
    """A short-time spectrum as (frame, bin), `BLOCK` frames at a time."""
    count = len(samples) // hop + 1
    for first in range(0, count, BLOCK):
        frames = frames_of(samples, len(window), hop, first, min(BLOCK, count - first))
        yield np.abs(fft.rfft(frames * window.astype(np.float32), overwrite_x=True))


def onsets_of(samples: Floats) -> Floats:
    """The onset strength at each `HOP_S`: the spectral flux of log mel bands."""
    levels = np.concatenate([block @ _bands() for block in magnitude_blocks(samples, np.hanning(WINDOW + 1)[:-1], HOP)])
    levels += np.float32(0.3) * levels.mean(axis=0) + np.float32(0.01 * levels.mean() + 1e-12)
    np.log(levels, out=levels)
    return np.asarray(np.maximum(np.diff(levels, axis=0, prepend=levels[:1]), 0).mean(axis=1))


def tempo_of(onsets: Floats) -> tuple[float, float]:
    """The beats in a minute, and how clear the pulse is: from 0 for noise to 1 for a metronome."""
    pulse = gaussian_filter1d(onsets, 1) - uniform_filter1d(onsets, round(1 / HOP_S))
    size = fft.next_fast_len(len(pulse) + round(max(MULTIPLES) * 60 / SLOWEST_BPM / HOP_S) + 1, real=True)
    correlation = fft.irfft(np.abs(fft.rfft(pulse, size)) ** 2, size)
    correlation /= correlation[0] + 1e-12
    tempos = np.geomspace(SLOWEST_BPM, FASTEST_BPM, 1500)
    lags = np.outer(MULTIPLES, 60 / tempos / HOP_S)
    clarity = np.interp(lags, np.arange(len(correlation)), correlation).mean(axis=0)
    best = np.argmax(clarity * np.exp(-0.5 * (np.log2(tempos / USUAL_BPM) / BPM_SPREAD) ** 2))
    return float(tempos[best]), float(clarity[best])


def beats_of(onsets: Floats, tempo_bpm: float) -> Array:
    """The time of each beat, in seconds. They go on through rests, to both ends."""
    period = 60 / tempo_bpm / HOP_S
    strength = gaussian_filter1d(onsets, 1)
    strength /= strength.std() + np.float32(1e-9)
    gaps = np.arange(round(period * 0.6), round(period * 1.6) + 1)
    totals, previous = np.zeros(len(onsets)), np.full(len(onsets), -1, np.int64)
    _chain(strength, gaps, TIGHTNESS * np.log(gaps / period) ** 2, totals, previous)
    tail = max(0, len(totals) - round(period))
    beats = [tail + int(totals[tail:].argmax())]
    while previous[beats[-1]] >= 0:
        beats.append(int(previous[beats[-1]]))
    return np.asarray(np.array(beats[::-1]) * HOP_S)


@functools.cache
def _bands() -> Floats:
    """Triangles from 30 Hz up, evenly spaced on the mel scale, as (bin, band)."""
    mels = np.log1p(fft.rfftfreq(WINDOW, 1 / RATE) / 700)
    centres, width = np.linspace(np.log1p(30 / 700), mels[-1], BANDS + 1, retstep=True)
    return np.asarray(np.maximum(0, 1 - np.abs(mels[:, None] - centres[:-1]) / width), np.float32)


@kernel
def _chain(strength: Floats, gaps: Ints, costs: Array, totals: Array, previous: Ints) -> None:
    """For each frame, the best run of beats that ends there, and the beat before."""
    for frame in range(len(strength)):
        best = -np.inf
        for step in range(len(gaps)):
            before = frame - gaps[step]
            total = (totals[before] if before >= 0 else 0.0) - costs[step]
            if total > best:
                best, previous[frame] = total, before
        totals[frame] = best + strength[frame]
