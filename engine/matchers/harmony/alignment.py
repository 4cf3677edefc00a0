"""Lines a clip up with one song, as a chain of local alignments.

A local alignment (Smith and Waterman 1981) scores the cosine of each pair of frames less `BIAS`, with steps of 1:1,
1:2 and 2:1. A chain takes any such *runs* that do not overlap in the clip, wherever they lie in the song, and pays
`JUMP` for each after the first. So sections may be dropped, repeated or reordered, and the cost is linear in the
clip's length. Scores are in cosines; the kernels count them in `UNIT`ths, in 16 bits.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.kernels import Array, Floats, Ints, kernel
from engine.matchers.harmony.features import LEVELS, WIDTH, transposed

CLIP_LEVELS = 64
UNIT = LEVELS * CLIP_LEVELS
BIAS = round(0.14 * UNIT)  # About halfway between unrelated frames and those of a distant cover.
UNEVEN = round(0.28 * UNIT)  # The price of a step that is not 1:1.
JUMP = round(5.0 * UNIT)  # More than half a minute mostly scores by chance, so that chance seldom lengthens a chain.
TRIM = 0.55  # Of a run's mean cosine. Ends that average less are not reported as part of it.
TILE = 128  # Song frames that are compared with one clip frame at once.


@dataclass(frozen=True)
class Run:
    """One local alignment."""

    clip_frames: Ints
    song_frames: Ints
    """The frame of the song that each of `clip_frames` lines up with."""
    cosines: Array
    score: float

    def trimmed(self) -> "Run":
        """The run less any ends that chance has added, such as the first bars of a medley's next song."""
        sums = np.append(0, np.cumsum(self.cosines - TRIM * max(self.cosines.mean(), 0)))
        end = 1 + int(np.argmax(sums[1:] - np.minimum.accumulate(sums[:-1])))
        kept = slice(int(np.argmin(sums[:end])), end)
        return Run(self.clip_frames[kept], self.song_frames[kept], self.cosines[kept], self.score)

    @property
    def start(self) -> int:
        """Its first frame of the clip."""
        return int(self.clip_frames[0])

    @property
    def end(self) -> int:
        """The frame of the clip after its last."""
        return int(self.clip_frames[-1]) + 1

    @property
    def surplus(self) -> float:
        """What it adds to a chain."""
        return self.score - JUMP / UNIT

    @property
    def tempo_ratio(self) -> float:
        """Above 1 when the clip is faster than the song."""
        return int(self.song_frames[-1] - self.song_frames[0] + 1) / len(self.clip_frames)


def in_every_key(frames: Floats) -> Array:
    """A clip as the kernels take it, (key, frame, 44). Row `k` fits a song that the clip is `k` semitones above."""
    values = np.rint(frames * CLIP_LEVELS).astype(np.int16)
    return np.ascontiguousarray([transposed(values, -key) for key in range(12)])


def tiled(values: Array) -> Array:
    """A song's stored values as the kernels take them: (tile, 44 * TILE), with time running fastest."""
    padded = np.zeros((-(-len(values) // TILE) * TILE, WIDTH), np.int8)
    padded[: len(values)] = values
    return np.ascontiguousarray(padded.reshape(-1, TILE, WIDTH).transpose(0, 2, 1)).reshape(-1, WIDTH * TILE)


def chain_scores(clips: Sequence[Array], tiles: Array) -> Array:
    """The score of the best chain, for each of several clips of one length."""
    rows, gains = np.zeros((3, len(tiles) * TILE + 2), np.int16), np.zeros(len(clips[0]), np.int16)
    return np.array([_align(clip, tiles, rows, gains) / UNIT for clip in clips])


def best_chain(clip: Array, tiles: Array) -> list[Run]:
    """The runs of the best chain, in the clip's order."""
    rows, gains = np.zeros((len(clip) + 2, len(tiles) * TILE + 2), np.int16), np.zeros(len(clip), np.int16)
    _align(clip, tiles, rows, gains)
    ends = np.flatnonzero(gains) if gains.any() else np.argmax(rows[2:].max(axis=1), keepdims=True)
    path = np.empty((len(clip), 2), np.int64)
    runs = []
    while len(ends):
        end = int(ends[-1])
        length = _trace(clip, tiles, rows, gains, end, int(rows[end + 2, 2:].argmax()), path)
        clip_frames, song_frames = path[:length][::-1].T.copy()
        score = int(rows[end + 2].max()) + int(gains[clip_frames[0] : end].sum())
        aligned = tiles.reshape(-1, WIDTH, TILE)[song_frames // TILE, :, song_frames % TILE]
        runs.append(Run(clip_frames, song_frames, (clip[clip_frames] * aligned).sum(axis=1) / UNIT, score / UNIT))
        ends = ends[ends < clip_frames[0]]
    return runs[::-1]


@kernel
def _align(clip: Array, tiles: Array, rows: Array, gains: Array) -> int:
    """Fill `rows`, as a ring if it is short. Row `i + 2`, column `j + 2` is the best run that ends at (i, j).

    Whatever a row's best run has over `JUMP` is a gain for the chain. It is banked, and taken off every run that goes
    on, so a run that starts afresh from 0 has paid for its jump.
    """
    size = len(tiles) * TILE
    similar = np.zeros((2, size), np.int16)
    rows[:2] = 0
    banked = peak = 0
    last = before_last = np.int16(0)
    for i in range(len(clip)):
        frame, now, then = clip[i], similar[i % 2], similar[1 - i % 2]
        for t in range(len(tiles)):
            tile, part = tiles[t], now[t * TILE :]
            for j in range(TILE):
                total = np.int16(-BIAS)
                for d in range(WIDTH):
                    total = np.int16(total + frame[d] * tile[d * TILE + j])
                part[j] = total
        row, above, far = rows[(i + 2) % len(rows)], rows[(i + 1) % len(rows)], rows[i % len(rows)]
        top = np.int16(0)
        for j in range(size):
            slow = np.int16(far[j + 1] + then[j] - before_last)
            uneven = np.int16(max(above[j], slow) - UNEVEN)
            value = np.int16(now[j] + max(np.int16(max(above[j + 1], uneven) - last), np.int16(0)))
            row[j + 2] = value
            top = max(top, value)
        before_last, last = last, np.int16(max(int(top) - JUMP, 0))
        gains[i] = last
        banked += int(last)
        peak = max(peak, min(int(top), JUMP))
    return banked + peak


@kernel
def _trace(clip: Array, tiles: Array, rows: Array, gains: Array, i: int, j: int, path: Ints) -> int:
    """Write the cells of the run that ends at (i, j) into `path`, last first, and count them."""
    length = 0
    while i >= 0 and j >= 0:
        path[length, 0], path[length, 1] = i, j
        length += 1
        if i == 0:
            break
        slow = rows[i, j + 1] - BIAS - UNEVEN - (gains[i - 2] if i > 1 else 0)
        for d in range(WIDTH):
            slow += clip[i - 1, d] * tiles[j // TILE, d * TILE + j % TILE]
        even, fast = rows[i + 1, j + 1], rows[i + 1, j] - UNEVEN
        if max(even, fast, slow) <= gains[i - 1]:
            break
        if slow > max(even, fast):
            path[length, 0], path[length, 1] = i - 1, j
            length += 1
            i -= 1
        elif fast > even:
            j -= 1
        i, j = i - 1, j - 1
    return length
