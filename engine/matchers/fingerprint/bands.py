"""Spectrum -> the contrast between neighbouring semitone bands, from which every bit is taken.

Pitches are MIDI note numbers, so band `n` of the 87 in Takada and Kida (2013) is note `20 + n`.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.audio.spectrum import HOP_S, WINDOW_S, Spectrum
from engine.core.kernels import Floats, Ints, kernel

MASK_SEMITONES = 4  # A band is masked by the mean energy this far to either side,
MASK_S = 0.5  # and this long before and after.
MASK_SHARE = 0.4  # Energy under this share of that mean is flattened: it is the first thing that noise replaces.
QUIETEST = 1e-9  # 70 dB under the energy of a whole sound. Below it lie only rounding errors.
POINTS_PER_BIN = 16  # Low bands are narrower than a bin, so a filter is integrated over each bin.
BLOCK_FRAMES = 1024  # Bounds the copy of a spectrum that is not contiguous.


@dataclass(frozen=True)
class Settings:
    """What defines a fingerprint. The defaults are Sabi's; the papers' fingerprints are other values."""

    lowest_note: int = 37  # 69 Hz, so that the top band is at 2.8 kHz.
    bits: int = 64
    window_s: float = WINDOW_S
    hop_s: float = HOP_S
    lag: int = 3
    """The frames between the two contrasts that a bit compares. Windows that overlap differ mostly by noise."""
    triangular: bool = True
    """Whether a band fades out towards its neighbours' centres, which forgives detuning, or has hard edges."""
    logarithmic: bool = True
    """Whether to compare masked log energies, or plain ones as the papers do."""


SABI = Settings()


def contrasts_of(spectrum: Spectrum, settings: Settings = SABI, *, detune: float = 0.0) -> Floats:
    """Each band's level less that of the band above, as (frame, bit), with all bands `detune` semitones higher."""
    levels = energies_of(spectrum, settings, detune=detune)
    if settings.logarithmic:
        levels = masked_levels(levels, levels, spectrum.hop_s)
    return levels[:, :-1] - levels[:, 1:]


def energies_of(spectrum: Spectrum, settings: Settings, *, detune: float = 0.0) -> Floats:
    """As (frame, band), with further bands either side if they are to be masked."""
    margin = MASK_SEMITONES if settings.logarithmic else 0
    lowest, count = settings.lowest_note - margin + detune, settings.bits + 1 + 2 * margin
    filters = _filters(lowest, count, settings.triangular, spectrum.bin_hz, spectrum.magnitude.shape[1])
    blocks = np.array_split(spectrum.magnitude, len(spectrum.magnitude) // BLOCK_FRAMES + 1)
    return np.concatenate([_energies(np.ascontiguousarray(block), *filters) for block in blocks])


def hertz(note: float) -> float:
    """The frequency of a MIDI note."""
    return float(440 * 2 ** ((note - 69) / 12))


@lru_cache(maxsize=32)
def _filters(lowest: float, count: int, triangular: bool, bin_hz: float, bins: int) -> tuple[Floats, Ints, Ints]:
    """A filter bank: all bands' weights end to end, where each band's begin among them, and each band's first bin."""
    within = (np.arange(POINTS_PER_BIN) + 0.5) / POINTS_PER_BIN - 0.5
    weights, firsts = [], []
    for note in lowest + np.arange(count):
        first, last = (min(bins, round(hertz(note + side) / bin_hz)) for side in (-1, 1))
        points = (np.arange(first, min(bins, last + 1))[:, None] + within) * bin_hz
        distance = np.abs(12 * np.log2(np.maximum(points, 1) / hertz(note)))
        weights.append((np.maximum(0, 1 - distance) if triangular else distance < 0.5).mean(axis=1))
        firsts.append(first)
    return np.concatenate(weights).astype(np.float32), np.cumsum([0, *map(len, weights)]), np.array(firsts)


@kernel
def _energies(magnitude: Floats, weights: Floats, starts: Ints, firsts: Ints) -> Floats:
    energies = np.empty((len(magnitude), len(firsts)), np.float32)
    for frame in range(len(magnitude)):
        for band in range(len(firsts)):
            taps, heard = weights[starts[band] : starts[band + 1]], magnitude[frame, firsts[band] :]
            total = np.float32(0)
            for tap in range(len(taps)):
                total += taps[tap] * heard[tap] * heard[tap]
            energies[frame, band] = total
    return energies


def masked_levels(energies: Floats, maskers: Floats, hop_s: float) -> Floats:
    """Log energies raised by a share of the maskers around them, less the outer bands, which only mask."""
    reach = round(MASK_S / hop_s)
    width, height = 2 * MASK_SEMITONES + 1, 2 * reach + 1
    frames, bands = len(energies), energies.shape[1] - width + 1
    across = sum((maskers[:, step : step + bands] for step in range(1, width)), maskers[:, :bands])
    running = np.cumsum(across[np.arange(-reach - 1, frames + reach).clip(0, frames - 1)], axis=0, dtype=np.float64)
    around = (running[height:] - running[:-height]).astype(np.float32)
    mask: Floats = around * np.float32(MASK_SHARE / (width * height)) + np.float32(QUIETEST)
    return np.asarray(np.log(energies[:, MASK_SEMITONES:-MASK_SEMITONES] + mask))
