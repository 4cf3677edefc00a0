"""A synthetic singer: harmonics shaped by vowels, with scoops, vibrato, consonants and breath."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from engine.audio.melody.separation import VOICE_RATE
from engine.core.kernels import Array, kernel
from training.composing import PIECE_S, Note

STEP = 32  # Samples between two values of a control.
CONTROL_RATE = VOICE_RATE // STEP
LENGTH = round(PIECE_S * CONTROL_RATE)
VOWELS = np.array(  # Four formants in Hz, of a man. The last row is a nasal.
    [
        (730, 1150, 2500, 3400),
        (660, 1700, 2450, 3400),
        (500, 1850, 2550, 3450),
        (300, 2200, 2900, 3500),
        (400, 1950, 2600, 3450),
        (550, 880, 2500, 3300),
        (430, 800, 2550, 3300),
        (320, 850, 2300, 3250),
        (520, 1400, 2450, 3350),
        (250, 1100, 2300, 3200),
    ]
)


@dataclass(frozen=True)
class Performance:
    """Controls at `CONTROL_RATE`."""

    pitch: Array
    loudness: Array
    hiss: Array
    formants: Array
    onsets: Array
    """When each syllable's vowel starts, in seconds."""


def wander(rng: Generator, seconds: float, length: int = LENGTH) -> Array:
    """Noise of unit size that changes over about so many seconds."""
    knots = rng.normal(size=int(length / CONTROL_RATE / seconds) + 3)
    return np.interp(np.arange(length) / CONTROL_RATE / seconds + rng.random(), np.arange(len(knots)), knots) * 1.2


def perform(rng: Generator, notes: list[Note]) -> Performance:
    """One way of singing some notes: from pitch-corrected to operatic."""
    looseness = rng.uniform(0.03, 0.3) if rng.random() < 0.17 else rng.uniform(0.5, 1.5)
    depth, wordy = looseness * rng.choice((0, 0.15, 0.3, 0.5, 0.8)), rng.uniform(0.5, 0.95)
    clipped = rng.uniform(0, 0.4) if rng.random() < 0.4 else 0.0
    pitch, bends, vibrato, loudness, hiss = np.zeros((5, LENGTH))
    pitch += notes[0].pitch
    formants, onsets, before = np.tile(VOWELS[0], (LENGTH, 1)).astype(float), [], -1.0
    for note in notes:
        first = int(np.clip((note.start + rng.normal(0, 0.015)) * CONTROL_RATE, 0, LENGTH - 2))
        last = min(int((note.end + 0.04 - (note.end - note.start) * clipped * rng.random()) * CONTROL_RATE), LENGTH)
        time = np.arange(max(last - first, 1)) / CONTROL_RATE
        span, left = slice(first, first + len(time)), time[::-1]
        pitch[first:] = note.pitch + rng.normal(0, 0.16 * looseness)
        bends[span] = -looseness * rng.exponential(0.9) * np.exp(-time / rng.uniform(0.03, 0.11))
        bends[span] -= looseness * rng.normal(0.3, 0.8) * np.exp(-left / 0.05)
        vibrato[span] = depth * np.clip((time - rng.uniform(0, 0.3)) / 0.25, 0, 1)
        loudness[span] = 10 ** ((rng.normal(0, 2.5) + rng.normal(-3, 4) * np.minimum(time, 1.2)) / 20)
        if note.start > before + 0.01 or rng.random() < wordy:
            onsets.append(first / CONTROL_RATE)
            formants[first:] = VOWELS[rng.integers(9)] * rng.normal(1, 0.05, 4)
            if rng.random() < 0.4:
                formants[first + int(len(time) * rng.uniform(0.4, 0.9)) :] = VOWELS[rng.integers(10)]
            consonant = slice(max(0, first - int(rng.uniform(0.03, 0.11) * CONTROL_RATE)), first)
            if rng.random() < 0.5:
                loudness[consonant], hiss[consonant] = 0, rng.exponential(0.15)
            else:
                loudness[consonant] *= rng.uniform(0.2, 0.8)
                formants[consonant] = VOWELS[rng.choice((3, 7, 9, 9))]
                bends[consonant] -= looseness * rng.exponential(0.5)
        before = note.end
    swing = np.sin(2 * np.pi * np.cumsum(rng.uniform(4.5, 7) + 0.4 * wander(rng, 0.4)) / CONTROL_RATE)
    pitch = gaussian_filter1d(pitch, 1 + looseness * rng.uniform(3, 7))
    pitch += gaussian_filter1d(bends + vibrato * swing, 2.5)
    pitch += looseness * (0.1 * wander(rng, 0.3) + rng.uniform(0.03, 0.12) * wander(rng, 0.05))
    loudness = gaussian_filter1d(loudness, rng.uniform(1.5, 4)) * 10 ** (wander(rng, 0.12) * rng.uniform(0.02, 0.09))
    return Performance(pitch, loudness, hiss, gaussian_filter1d(formants, 5, axis=0), np.array(onsets))


def voice(rng: Generator, performance: Performance, *, astray: float = 0.0) -> Array:
    """The sound at `VOICE_RATE`. One of several singers is `astray` by about so many semitones."""
    pitch = performance.pitch + astray * (wander(rng, 0.15) + rng.normal() * 0.6)
    pitch = pitch + rng.uniform(0.01, 0.1) * wander(rng, 0.01)
    hz = (440 * 2 ** ((pitch - 69) / 12)).astype(np.float32)
    partials = hz[::2, None] * np.arange(1, min(int(3900 / np.median(hz)) + 4, 40), dtype=np.float32)
    size = np.interp(np.median(pitch), (52, 72), (1, 1.22)) * rng.uniform(0.92, 1.12)
    gains = (partials / hz[::2, None]) ** -np.float32(rng.uniform(0.5, 1.7)) * (partials < 3950)
    gains[:, 0] *= 10 ** rng.uniform(-0.5, 0.3)
    for formant, width in zip(performance.formants[::2].T * size, (110, 130, 180, 240), strict=True):
        centre = np.maximum(formant, hz[::2] * 1.05).astype(np.float32)[:, None]
        ratio = (partials / centre) ** 2
        gains /= np.sqrt((1 - ratio) ** 2 + ratio * (np.float32(width * rng.uniform(0.8, 2.2)) / centre) ** 2)
    gains /= np.linalg.norm(gains, axis=1, keepdims=True) ** rng.uniform(0.75, 1)
    gains *= performance.loudness[::2, None] / np.linalg.norm(gains, axis=1).mean()
    sound = np.zeros(LENGTH * STEP, np.float32)
    _add_harmonics(hz, gains, sound)
    breath = np.repeat(performance.hiss + performance.loudness * 10 ** rng.uniform(-1.9, -0.6), STEP)
    return sound + lfilter([1, rng.uniform(-0.9, 0.6)], 1, rng.standard_normal(len(sound), np.float32)) * breath * 0.7


@kernel
def _add_harmonics(hz: Array, gains: Array, sound: Array) -> None:
    """`gains` is (every other control, harmonic)."""
    phase = 0.0
    for sample in range(len(sound) - 2 * STEP):
        control, row, share = sample // STEP, sample // (2 * STEP), sample % (2 * STEP) / (2 * STEP)
        phase += 2 * np.pi * (hz[control] + (hz[control + 1] - hz[control]) * (sample % STEP) / STEP) / VOICE_RATE
        below, wave, twice, total = 0.0, np.sin(phase), 2 * np.cos(phase), 0.0
        for harmonic in range(gains.shape[1]):
            total += wave * (gains[row, harmonic] + share * (gains[row + 1, harmonic] - gains[row, harmonic]))
            below, wave = wave, twice * wave - below
        sound[sample] = total
