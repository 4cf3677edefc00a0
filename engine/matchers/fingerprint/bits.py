"""Energy-difference bits (Takada and Kida 2014, §2.1), one 64-bit word a frame.

Bit `b` of a word belongs to the `b`th band from the bottom, and byte `l` is *lane* `l`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.audio.spectrum import Spectrum
from engine.core.kernels import Flags
from engine.matchers.fingerprint.bands import SABI, Settings, contrasts_of

VERSION = 1
WORD_BITS = 64
LANE_BITS = 8
LANES = WORD_BITS // LANE_BITS

Words = NDArray[np.uint64]


@dataclass(frozen=True)
class Fingerprint:
    """The bits of a recording. Word `i` says which contrasts grow from frame `i` to frame `i + lag`."""

    words: Words


def fingerprint_of(spectrum: Spectrum, settings: Settings = SABI) -> Fingerprint:
    """The fingerprint of a spectrum that has the window and hop of `settings`."""
    return Fingerprint(packed(bits_of(spectrum, settings)))


def bits_of(spectrum: Spectrum, settings: Settings = SABI, *, detune: float = 0.0) -> Flags:
    """Energy-difference bits as (frame, bit), for any number of bands."""
    contrasts = contrasts_of(spectrum, settings, detune=detune)
    return contrasts[settings.lag :] > contrasts[: -settings.lag]


def packed(bits: Flags) -> Words:
    """One word for each row of at most 64 bits."""
    lanes = np.zeros((len(bits), LANES), np.uint8)
    lanes[:, : -(-bits.shape[1] // LANE_BITS)] = np.packbits(bits, axis=1, bitorder="little")
    return lanes.view(np.uint64)[:, 0]
