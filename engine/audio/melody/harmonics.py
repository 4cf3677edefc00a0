"""Pitch salience by harmonic summation over a whitened spectrum."""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from engine.audio.melody.separation import VOICE_RATE
from engine.core.kernels import Floats, kernel

LOWEST_PITCH = 40  # MIDI E2, the bottom of a bass voice.
STEPS = 4  # Pitch steps in a semitone.
PITCHES = 48 * STEPS  # Up to E6, above a soprano.
WINDOW = 800  # 100 ms at `VOICE_RATE`: parts a low voice's harmonics, and still follows a fast line.
HOP = 256  # 32 ms.
TRANSFORM = 1024
BINS = 480  # Up to 3,750 Hz.
BLOCK = 256  # Frames worked on at once, so that they stay in the processor's cache.
ENVELOPE_REACH = 10  # Bins either side (160 Hz in all) that make up the spectral envelope.
HARMONIC_DECAY = 0.5  # Harmonic h counts for h to the minus this.
VALLEY = 0.8  # How much energy between harmonics counts against a pitch. It rules out noise and the octave above.
BAND_HZ = (130, 3000)  # Below is the bass line, and above are cymbals and consonants.


def harmonic_sums(voice: Floats) -> tuple[Floats, Floats]:
    """For a signal at `VOICE_RATE`: each pitch's support as (frame, pitch), and each frame's level on that scale."""
    frames = sliding_window_view(np.pad(voice, WINDOW // 2), WINDOW)[::HOP]
    window = np.hanning(WINDOW + 1)[:-1].astype(np.float32)
    sums = np.empty((len(frames), PITCHES), np.float32)
    level = np.empty(len(frames), np.float32)
    padded = np.zeros((BLOCK, TRANSFORM), np.float32)
    for first in range(0, len(frames), BLOCK):
        block = slice(first, first + BLOCK)
        count = len(level[block])
        np.multiply(frames[block], window, out=padded[:count, :WINDOW])
        flat = np.abs(fft.rfft(padded[:count])[:, :BINS])
        flatten(flat, level[block])
        np.matmul(flat, combs(), out=sums[block])
    return sums, level


@kernel
def flatten(magnitude: Floats, level: Floats) -> None:
    """Compress each frame and divide it by the root of its envelope, in place, and note what level is left."""
    padded = np.empty(BINS + 2 * ENVELOPE_REACH, np.float32)
    for frame in range(len(magnitude)):
        row = magnitude[frame]
        for k in range(BINS):
            root = np.sqrt(row[k])
            padded[k + ENVELOPE_REACH] = root * np.sqrt(root)
        for k in range(ENVELOPE_REACH):
            padded[k], padded[BINS + ENVELOPE_REACH + k] = padded[ENVELOPE_REACH], padded[BINS + ENVELOPE_REACH - 1]
        power = np.float32(0)
        for k in range(BINS):
            envelope = np.float32(1e-9)
            for near in range(2 * ENVELOPE_REACH + 1):
                envelope += padded[k + near]
            row[k] = padded[k + ENVELOPE_REACH] / np.sqrt(envelope)
            power += row[k] * row[k]
        level[frame] = np.sqrt(power / BINS)


@functools.cache
def combs(steps: int = STEPS) -> Floats:
    """(bin, pitch): a narrow tooth at each harmonic, less a broad one, as in SWIPE (Camacho and Harris 2008)."""
    hz = np.arange(BINS)[:, None] * VOICE_RATE / TRANSFORM
    fundamental = 440 * 2 ** ((LOWEST_PITCH + np.arange(48 * steps) / steps - 69) / 12)
    combs = np.zeros((BINS, 48 * steps))
    for harmonic in range(1, 25):
        centre = harmonic * fundamental
        for width_hz, sign in ((np.hypot(5, 0.006 * centre), 1), (fundamental / 2, -VALLEY)):
            tooth = np.exp(-0.5 * np.minimum(((hz - centre) / width_hz) ** 2, 50))
            combs += sign * tooth / tooth.sum(0).clip(1) * harmonic**-HARMONIC_DECAY * (centre < hz[-1])
    combs /= (1 + (hz / BAND_HZ[1]) ** 4) * (1 + (BAND_HZ[0] / (hz + 1)) ** 4)
    combs /= np.linalg.norm(combs, axis=0) ** 0.3  # Part of the way to equal norms, since low pitches have more teeth.
    return np.asarray(combs / np.linalg.norm(combs, axis=0).mean(), np.float32)
