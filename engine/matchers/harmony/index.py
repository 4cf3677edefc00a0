"""Songs -> binary sketches: each 0.6 s of a song as the signs of 40 of its values, for the shortlist."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.kernels import Allocate, Array, Bytes, Floats, Ints
from engine.matchers.harmony.calibration import song_null
from engine.matchers.harmony.features import PITCHED, Harmony, frames_of
from engine.matchers.harmony.passages import coded
from engine.matchers.neighbours import InvertedFile, inverted_file_of

FRAMES_A_SKETCH = 2
SKETCH_BYTES = 5  # All the pitch classes, and the broader half of the cepstra.
SKETCH_BITS = 8 * SKETCH_BYTES


@dataclass(frozen=True)
class Index(InvertedFile):
    """The sketches of some songs, end to end."""

    sketches: Bytes
    """(time, 5): one bit a value, set if it is positive, the first in the high bit."""
    starts: Ints
    """Where each song's sketches start, and where the last song's end."""
    key_profiles: Array
    """(song, 36), as stored."""
    chances: Floats
    """Each song's part of the null score. It only ranks the shortlist."""

    def part(self, first: int, last: int) -> "Index":
        """An index of just those songs."""
        starts = self.starts[first : last + 1]
        sketches = self.sketches[starts[0] : starts[-1]]
        return Index(sketches, starts - starts[0], self.key_profiles[first:last], self.chances[first:last])


def build_index(features: Sequence[Harmony], allocate: Allocate = np.zeros) -> Index:
    """The index of some songs, in their order."""
    starts = np.cumsum([0, *(-(-len(one.packed) // FRAMES_A_SKETCH) for one in features)], dtype=np.int64)
    sketches = allocate((int(starts[-1]), SKETCH_BYTES), np.uint8)
    key_profiles, chances = allocate((len(features), PITCHED), np.int8), allocate((len(features),), np.float32)
    for row, one in enumerate(features):
        frames = frames_of(one)
        sketches[starts[row] : starts[row + 1]] = np.packbits(coarsened(frames[:, :SKETCH_BITS]) > 0, axis=1)
        key_profiles[row], chances[row] = one.key_profile, song_null(frames)
    return Index(sketches, starts, key_profiles, chances, **vars(inverted_file_of(features, coded, allocate)))


def coarsened(frames: Floats) -> Floats:
    """The sum of each two frames. An odd one at the end stands alone."""
    sums = frames[::FRAMES_A_SKETCH].copy()
    sums[: len(frames) // FRAMES_A_SKETCH] += frames[1::FRAMES_A_SKETCH]
    return sums
