"""A clip's fingerprint query, cut down to what may be kept.

The query has the level of every band, which is nearly a spectrogram. What is kept is only whether each contrast
between two bands clearly rose or fell, as in a song's stored fingerprint.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.core.kernels import Array, Floats
from engine.matchers.fingerprint.query import LAG_S, LEAST_CHANGE, SPARE_SEMITONES, STEP_S, Query

LAG = round(LAG_S / STEP_S)
CLEAR = 0.6  # Of a band's mean change: about where a three-level quantiser of a bell curve loses least.
DAMPING = 0.05  # Against the frequencies that a difference over `LAG` frames does not pass.


@dataclass(frozen=True)
class Signs:
    """As (pitch step, frame, band): 1 for a rise, -1 for a fall, and 0 for no clear change."""

    signs: Array
    spread: float
    """That of the contrasts, by which the calibration tells notes from noise."""
    duration_s: float

    @classmethod
    def of(cls, query: Query) -> Self:
        """The signs of a query's changes."""
        changes = query.contrasts[:, LAG:] - query.contrasts[:, :-LAG]
        clear = np.abs(changes) > CLEAR * np.maximum(np.abs(changes).mean(axis=1, keepdims=True), LEAST_CHANGE)
        return cls((np.sign(changes) * clear).astype(np.int8), _spread(query.contrasts), query.duration_s)

    def query(self) -> Query:
        """One whose contrasts change as the signs say (Wiener deconvolution), so that it reads at any tempo."""
        frames = self.signs.shape[1] + LAG
        difference = (np.exp(2j * np.pi * LAG * np.fft.rfftfreq(2 * frames)) - 1)[:, None]
        spectrum = np.fft.rfft(self.signs, 2 * frames, axis=1) * difference.conj() / (abs(difference) ** 2 + DAMPING)
        contrasts = np.ascontiguousarray(np.fft.irfft(spectrum, axis=1)[:, :frames], np.float32)
        return Query(contrasts * np.float32(self.spread / (_spread(contrasts) + 1e-6)), self.duration_s)


def _spread(contrasts: Floats) -> float:
    plain = contrasts[0, :, SPARE_SEMITONES:-SPARE_SEMITONES]
    return float(np.sqrt(np.median(np.square(plain - plain.mean(axis=0)).mean(axis=1))))
