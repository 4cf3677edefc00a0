"""Spectrum -> chroma of the bass, of the chords and of the tune, and how tonal each frame is.

Pitches are MIDI numbers, and pitch class 0 is C. Every function keeps the spectrum's frames.
"""

import functools

import numpy as np

from engine.audio.notes import sharpness
from engine.audio.spectrum import Spectrum
from engine.core.kernels import Floats, Ints, kernel

STREAMS = 3  # Bass, chords, tune.
LOWEST, SEMITONES = 30, 75  # 46 Hz to 3.3 kHz. Above that, partials lie closer than a semitone.
STEPS = 3  # Bins a semitone: the fewest that show how a recording is tuned.
QUIETEST = 1e-4  # A magnitude 60 dB under a decoded sound's level: what is fainter is the codec's doing.
ENVELOPE_HZ = 520.0  # Wide enough to span a high voice's partials, so that it follows the timbre and not the notes.
UNDER_ENVELOPE = 0.2  # In nepers. Partials just below the envelope still tell which notes sound.
BASS = (31, 38, 53, 60)  # Each range fades in from its first pitch to its second, and out from its third to its last.
CHORDS = (50, 60, 88, 104)
TUNE = (49, 55, 76, 82)
STEADY_S = 0.7  # What holds one pitch for this long is more often an instrument than a voice.
HARMONICS, HARMONIC_DECAY = 8, 0.85
LAGS_S = (0.2, 0.3, 0.4)  # Most notes outlast these, and two windows so far apart share almost no noise.
FLAT = 1.0  # In square nepers: far less than the ripple of any frame that has notes or noise in it.
BLOCK = 512  # Frames at once, so that the work stays in the processor's cache.


def chroma_of(partials: Floats, hop_s: float) -> Floats:
    """The three streams as (frame, stream, pitch class), tuned to the recording's own A. Silence is all zero."""
    tuning = tuning_of(partials)
    notes = np.sqrt(_semitones(partials, tuning))
    moving = partials - _steady(partials, round(STEADY_S / hop_s) // 2)
    tune = _semitones(_harmonic_sum(moving), tuning) * _fade(TUNE)
    tune /= tune.max(axis=1, keepdims=True) + np.float32(1e-9)
    tune *= tune * tune  # To the sixth power: little but the strongest pitch is left, yet a near tie keeps both.
    tune *= tune
    fold = np.eye(12, dtype=np.float32)[(LOWEST + np.arange(SEMITONES)) % 12]
    return np.stack([(notes * _fade(BASS)) @ fold, (notes * _fade(CHORDS)) @ fold, tune @ fold], axis=1)


def tonality_of(partials: Floats, hop_s: float) -> Floats:
    """How well each frame's partials, less any drone, correlate with those of later frames, as (frame, lag).

    Notes last, so music averages about 0.2 at every lag. Noise, speech and a steady tone stay near 0, and so do
    drums at any lag that is not their beat.
    """
    fine = partials[:, (CHORDS[1] - LOWEST) * STEPS :]
    fine = 2 * fine[:, 2:-2] - fine[:, :-4] - fine[:, 4:]
    fine -= fine.mean(axis=0)
    fine /= np.sqrt(np.einsum("ij,ij->i", fine, fine) + np.float32(FLAT))[:, None]
    fine *= partials.any(axis=1, keepdims=True)
    tonality = np.zeros((len(fine), len(LAGS_S)), np.float32)
    for column, lag_s in enumerate(LAGS_S):
        lag = round(lag_s / hop_s)
        tonality[:-lag, column] = np.einsum("ij,ij->i", fine[:-lag], fine[lag:])
    return tonality


def partials_of(spectrum: Spectrum) -> Floats:
    """How far the log spectrum stands above its envelope, as (frame, third of a semitone)."""
    starts, bins, weights = _filters(spectrum.bin_hz, spectrum.magnitude.shape[1])
    reach = round(ENVELOPE_HZ / spectrum.bin_hz / 2)
    magnitude = spectrum.magnitude[:, : bins.max() + reach + 1]
    partials = np.empty((len(magnitude), SEMITONES * STEPS), np.float32)
    for first in range(0, len(magnitude), BLOCK):
        block = slice(first, first + BLOCK)
        levels = np.log1p(magnitude[block] * np.float32(1 / QUIETEST))
        _filter_whitened(levels, reach, starts, bins, weights, partials[block])
    return partials


@functools.cache
def _filters(bin_hz: float, count: int) -> tuple[Ints, Ints, Floats]:
    """Triangular filters as a sparse matrix: where each starts, then the bins and weights of them all."""
    centres = 440 * 2 ** ((LOWEST + (np.arange(SEMITONES * STEPS) - STEPS // 2) / STEPS - 69) / 12)
    widths = np.maximum(centres * (2 ** (1 / 12 / STEPS) - 1), bin_hz)
    dense = np.maximum(0, 1 - np.abs(np.arange(count) * bin_hz - centres[:, None]) / widths[:, None])
    filters, bins = np.nonzero(dense)
    weights = dense[filters, bins] / dense.sum(axis=1)[filters]
    return np.searchsorted(filters, np.arange(len(centres) + 1)), bins.copy(), weights.astype(np.float32)


@kernel
def _filter_whitened(levels: Floats, reach: int, starts: Ints, bins: Ints, weights: Floats, partials: Floats) -> None:
    count = levels.shape[1]
    sums, above = np.empty(count + 1, np.float32), np.empty(count, np.float32)
    for frame in range(len(levels)):
        level = levels[frame]
        total = sums[0] = np.float32(0)
        for at in range(count):
            total += level[at]
            sums[at + 1] = total
        for at in range(count):
            low, high = max(at - reach, 0), min(at + reach + 1, count)
            envelope = (sums[np.uint64(high)] - sums[np.uint64(low)]) / np.float32(high - low)
            above[at] = max(level[at] - max(envelope - np.float32(UNDER_ENVELOPE), np.float32(0)), np.float32(0))
        for band in range(len(starts) - 1):
            total = np.float32(0)
            for at in range(starts[band], starts[band + 1]):
                total += weights[np.uint64(at)] * above[np.uint64(bins[np.uint64(at)])]
            partials[frame, band] = total


def tuning_of(partials: Floats) -> float:
    """How far the recording is above A = 440 Hz, from -0.5 to 0.5 semitones."""
    resolved = partials.sum(axis=0).reshape(SEMITONES, STEPS)[BASS[2] - LOWEST :].sum(axis=0)
    return sharpness((np.arange(STEPS) - STEPS // 2) / STEPS, resolved)


def _semitones(partials: Floats, tuning: float) -> Floats:
    pitches = (np.arange(SEMITONES * STEPS) - STEPS // 2) / STEPS - tuning
    nearness = np.maximum(0, 1 - np.abs(pitches[:, None] - np.arange(SEMITONES)) * STEPS / 2)
    return np.asarray(partials @ nearness.astype(np.float32))


def _steady(partials: Floats, reach: int) -> Floats:
    """The part of each bin that lasts for `2 * reach + 1` frames: a morphological opening along time."""
    for extreme in (np.minimum, np.maximum):
        source, partials = partials, partials.copy()
        for lag in range(1, reach + 1):
            extreme(partials[lag:], source[:-lag], out=partials[lag:])
            extreme(partials[:-lag], source[lag:], out=partials[:-lag])
    return partials


def _harmonic_sum(partials: Floats) -> Floats:
    total = partials.copy()
    for harmonic in range(2, HARMONICS + 1):
        above = round(12 * STEPS * np.log2(harmonic))
        total[:, :-above] += np.float32(HARMONIC_DECAY ** (harmonic - 1)) * partials[:, above:]
    return total


def _fade(pitches: tuple[int, int, int, int]) -> Floats:
    return np.interp(LOWEST + np.arange(SEMITONES), pitches, [0, 1, 1, 0]).astype(np.float32)
