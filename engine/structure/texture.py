"""What the shared spectrum does not hold: the onsets, which need finer time, and the width of the stereo image."""

from dataclasses import dataclass

import numpy as np

from engine.audio.beats import HOP_S, magnitude_blocks, onsets_of
from engine.audio.decoding import RATE, Sound
from engine.core.kernels import Floats
from engine.structure.features import SECOND, levels_and_flux

WINDOW = 1024
WIDE_HZ = (500, 4000)  # Where doubled voices, guitars and strings spread out. The bass is always in the centre.


@dataclass(frozen=True)
class Texture:
    """A few values a second, so that a long track's samples need not be kept."""

    onsets: Floats
    """At the rate of `engine.audio.beats`."""
    centre: Floats
    """The power in `WIDE_HZ` of the channels' sum, for each frame."""
    sides: Floats | None
    """The same of their difference. None for mono."""

    def within(self, frames: slice) -> "Texture":
        """That of some frames."""
        onsets = self.onsets[round(frames.start / SECOND / HOP_S) : round(frames.stop / SECOND / HOP_S)]
        return Texture(onsets, self.centre[frames], None if self.sides is None else self.sides[frames])


def texture_of(sound: Sound) -> Texture:
    """The texture of a recording."""
    return Texture(onsets_of(sound.samples), _power(sound.samples), None if sound.side is None else _power(sound.side))


def rough_texture(bands: Floats) -> Texture:
    """What can be told from the spectrum alone: mono, with its onsets to a tenth of a second."""
    rises = levels_and_flux(bands)[1].mean(axis=1)
    onsets = np.interp(np.arange(0, len(bands), SECOND * HOP_S), np.arange(len(bands)), rises)
    return Texture(onsets.astype(np.float32), np.einsum("ij,ij->i", bands, bands), None)


def _power(samples: Floats) -> Floats:
    bins = slice(*(hz * WINDOW // RATE for hz in WIDE_HZ))
    blocks = magnitude_blocks(samples, np.hanning(WINDOW), RATE // SECOND)
    return np.concatenate([np.square(block[:, bins]).sum(axis=1) for block in blocks])
