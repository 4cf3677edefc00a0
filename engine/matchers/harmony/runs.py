"""A local alignment of a clip with a song, and its traceback from a table of scores."""

from dataclasses import dataclass

import numpy as np

from engine.core.kernels import Array, Ints, kernel
from engine.matchers.harmony.params import PARAMS


@dataclass(frozen=True)
class Run:
    """Pairs of a clip's frame and a song's, with the cosine of each."""

    clip_frames: Ints
    song_frames: Ints
    score: float
    cosines: Array

    def trimmed(self) -> "Run":
        """Without ends that agree poorly, such as the first bars of a medley's next song."""
        sums = np.append(0, np.cumsum(self.cosines - PARAMS.trim * max(self.cosines.mean(), 0)))
        end = 1 + int(np.argmax(sums[1:] - np.minimum.accumulate(sums[:-1])))
        kept = slice(int(np.argmin(sums[:end])), end)
        return Run(self.clip_frames[kept], self.song_frames[kept], self.score, self.cosines[kept])

    @property
    def start(self) -> int:
        """Its first frame of the clip."""
        return int(self.clip_frames[0])

    @property
    def end(self) -> int:
        """The frame of the clip after its last."""
        return int(self.clip_frames[-1]) + 1

    @property
    def tempo_ratio(self) -> float:
        """Above 1 when the clip is faster than the song."""
        return int(self.song_frames[-1] - self.song_frames[0] + 1) / len(self.clip_frames)


@kernel
def trace(table: Array, steps: Ints, penalties: Ints, i: int, j: int, frames: tuple[Array, Array] | None) -> Ints:
    """The rows and the columns of the run that ends at (i, j). It starts where no step brings a positive score.

    Row `i` is reached by the three `steps[i]`, each of so many rows and columns, at `penalties[i]`. A step of two rows
    also takes in the cell above its end, which scores the product of its `frames`. Cells outside the table are 0.
    """
    path = [(i, j)]
    while i > 0 and j >= 0:
        best, down, across = 0, 0, 0
        for step in range(3):
            rows, columns = steps[i, step, 0], steps[i, step, 1]
            score = (table[i - rows, j - columns] if i >= rows and j >= columns else 0) - penalties[i, step]
            if frames is not None and rows == 2:
                for d in range(frames[0].shape[1]):
                    score += frames[0][i - 1, d] * frames[1][j, d]
            if score > best:
                best, down, across = score, rows, columns
        if down == 2:
            path.append((i - 1, j))
        i, j = i - down, j - across
        if not down or min(i, j) < 0:
            break
        path.append((i, j))
    return np.array(path[::-1]).T.copy()
