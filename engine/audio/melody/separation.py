"""Lifts the voice out of a mix by removing steady partials (after Tachibana, Ono and Sagayama 2014).

Through a long window an instrument's note is a thin line that lasts, while a voice wavers and so smears across
frequency. Median filters along each axis tell the two apart. Drums stay in, but they have no pitch to mislead with.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from engine.audio.decoding import RATE
from engine.core.kernels import Array, Floats, kernel

VOICE_RATE = RATE // 2  # Harmonics above 4 kHz add nothing to a pitch.
WINDOW = 4096  # 256 ms at `RATE`.
BLOCK = 64  # Frames worked on at once, so that they stay in the processor's cache.
STEADY_REACH = 2  # Frames either side (640 ms in all) in the median along time.
SMEAR_REACH = 3  # Bins either side (27 Hz in all) in the median along frequency.


def wavering_part(samples: Floats) -> Floats:
    """What is left of a signal at `RATE` without its steady partials, at `VOICE_RATE`."""
    hop, half = WINDOW // 2, WINDOW // 4
    count = len(samples) // hop + 2
    padded = np.pad(samples, ((1 + STEADY_REACH) * hop, (2 + STEADY_REACH) * hop))
    frames = sliding_window_view(padded, WINDOW)[::hop]
    window = np.sin(np.pi * np.arange(WINDOW) / WINDOW).astype(np.float32)
    halves = np.zeros((count + 1, half), np.float32)
    for first in range(0, count, BLOCK):
        last = min(first + BLOCK, count)
        spectrum = fft.rfft(frames[first : last + 2 * STEADY_REACH] * window, overwrite_x=True)[:, : half + 1]
        magnitude = np.abs(spectrum)
        share = np.zeros((last - first, half + 1), np.float32)
        _wavering_share(magnitude, share)
        pieces: Array = fft.irfft(spectrum[STEADY_REACH:-STEADY_REACH] * share, overwrite_x=True) * window[::2]
        halves[first:last] += pieces[:, :half]
        halves[first + 1 : last + 1] += pieces[:, half:]
    return halves.ravel()[half : half + len(samples) // 2]


@kernel
def _wavering_share(magnitude: Floats, share: Floats) -> None:
    """A Wiener mask from the median of 5 frames and the median of 7 bins, as branch-free sorting networks."""
    for frame in range(len(share)):
        row, out = magnitude[frame + 2], share[frame]
        for k in range(len(row) - 6):
            a, b = magnitude[frame, k + 3], magnitude[frame + 1, k + 3]
            c, d = magnitude[frame + 3, k + 3], magnitude[frame + 4, k + 3]
            a, b = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
            steady = max(min(a, b), min(max(a, b), row[k + 3]))

            a, b, c, d, e, f = row[k], row[k + 1], row[k + 2], row[k + 4], row[k + 5], row[k + 6]
            a, b = min(a, b), max(a, b)
            a, b, c = min(a, c), max(a, min(b, c)), max(b, c)
            d, e = min(d, e), max(d, e)
            d, e, f = min(d, f), max(d, min(e, f)), max(e, f)
            third = max(min(a, f), min(b, e), min(c, d))
            fourth = min(max(a, f), max(b, e), max(c, d))
            smeared = max(third, min(fourth, row[k + 3]))

            out[k + 3] = smeared * smeared / (smeared * smeared + steady * steady + np.float32(1e-12))
