"""Where the music is in a recording, without the silence, talk or applause around it."""

import numpy as np

from engine.core.kernels import Array, Floats
from engine.structure.curves import running_mean
from engine.structure.features import BANDS_PER_NOTE, LOWEST_NOTE, SECOND, TUNE_NOTES

LAG = 3  # Frames. Most notes last this long, and two windows so far apart share no noise.
MUSICAL = 0.11  # The tonality that parts music (0.3 or more on average) from speech and noise (0.05).
FULLY_MUSICAL = 0.5  # No frame counts for more, so that a beep cannot outweigh the talk around it.
SILENT = 10 ** (-26 / 10)  # In power, against the loud parts.
SILENCE_COST = 0.05  # For each frame. A break of some seconds is still inside the song.
BASS_BELOW, BASS_WEIGHT = 41, 0.1  # Drums and rap are music by their bass, which lies under any voice (87 Hz).
LEAST_BASS = 0.01  # Of the power, for a song to be known by its bass.


def tonality_of(bands: Floats) -> Floats:
    """How well the partials of each frame agree with those a moment later: 0 for noise, and 1 for a held chord."""
    low, high = ((note - LOWEST_NOTE) * BANDS_PER_NOTE for note in TUNE_NOTES)
    compressed = np.sqrt(bands[:, low:high])
    peaks = 2 * compressed[:, 2:-2] - compressed[:, :-4] - compressed[:, 4:]
    peaks /= np.sqrt(np.einsum("ij,ij->i", peaks, peaks))[:, None] + np.float32(1e-6)
    tonality = np.zeros(len(bands), np.float32)
    tonality[LAG // 2 : LAG // 2 - LAG] = np.einsum("ij,ij->i", peaks[LAG:], peaks[:-LAG])
    return tonality


def extent_of(bands: Floats, tonality: Floats) -> slice:
    """The frames of the stretch with the most music and the least else."""
    power = np.einsum("ij,ij->i", bands, bands)
    sounding = power > SILENT * np.percentile(power, 95)
    if not sounding.any():
        return slice(0, len(bands))
    bar = min(MUSICAL, float(np.percentile(tonality[sounding], 75)) / 3)  # Rap and noisy rock have little anywhere.
    gain = np.where(sounding, np.minimum(tonality, FULLY_MUSICAL) - bar, -SILENCE_COST)
    bass = running_mean(np.square(bands[:, : (BASS_BELOW - LOWEST_NOTE) * BANDS_PER_NOTE]).sum(axis=1), 2 * SECOND)
    usual = np.median(bass[_best_stretch(gain)])
    return _best_stretch(gain + BASS_WEIGHT * (sounding & (bass > usual / 4) & (usual > LEAST_BASS * power.mean())))


def _best_stretch(gain: Array) -> slice:
    """Kadane's algorithm."""
    sums = np.append(0, np.cumsum(gain))
    end = 1 + int(np.argmax(sums[1:] - np.minimum.accumulate(sums[:-1])))
    return slice(int(np.argmin(sums[:end])), end)
