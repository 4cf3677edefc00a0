"""Aligns a clip's harmony frames with one song's, as a chain of local alignments.

A local alignment (Smith and Waterman 1981) scores the cosine of each pair of frames less `BIAS`, with steps of 1:1,
1:2 and 2:1 (Serrà, Serra and Andrzejak 2009). A chain takes any such *runs* that do not overlap in the clip, wherever
they lie in the song, less `JUMP` for each after the first. So sections may be dropped, repeated or reordered, and the
cost is linear in the clip's length. Scores are in cosines; the kernels count them in `UNIT`ths, in 16 bits.
"""

from collections.abc import Sequence

import numpy as np

from engine.core.kernels import Array, Floats, kernel
from engine.matchers.harmony.features import LEVELS, WIDTH, transposed
from engine.matchers.harmony.params import PARAMS
from engine.matchers.harmony.runs import Run, trace

CLIP_LEVELS = 64
UNIT = LEVELS * CLIP_LEVELS
BIAS, UNEVEN, JUMP = (round(each * UNIT) for each in (PARAMS.chain_bias, PARAMS.chain_uneven, PARAMS.chain_jump))
TILE = 128  # Song frames that are compared with one clip frame at once.


def in_every_key(frames: Floats) -> Array:
    """A clip as the kernels take it, (key, frame, 44). Row `k` fits a song that the clip is `k` semitones above."""
    values = np.rint(frames * CLIP_LEVELS).astype(np.int16)
    return np.ascontiguousarray([transposed(values, -key) for key in range(12)])


def chain_scores(clips: Sequence[Array], song: Array) -> Array:
    """The score of the best chain with a song's stored values, for each of several clips of one length."""
    tiles = _tiled(song)[1]
    rows, gains = np.zeros((3, len(tiles) * TILE + 2), np.int16), np.zeros(len(clips[0]), np.int16)
    return np.array([_align(clip, tiles, rows, gains) / UNIT for clip in clips])


def best_chain(clip: Array, song: Array) -> list[Run]:
    """The runs of the best chain, in the clip's order."""
    song, tiles = _tiled(song)
    rows, gains = np.zeros((len(clip) + 2, len(tiles) * TILE + 2), np.int16), np.zeros(len(clip), np.int16)
    _align(clip, tiles, rows, gains)
    ends = np.flatnonzero(gains) if gains.any() else np.argmax(rows[2:].max(axis=1), keepdims=True)
    steps, banked, runs = np.array([[(1, 1), (1, 2), (2, 1)]]).repeat(len(clip), 0), np.append([0, 0], gains), []
    penalties = np.stack([banked[1:-1], banked[1:-1] + UNEVEN, banked[1:-1] + banked[:-2] + UNEVEN + BIAS], axis=1)
    while len(ends):
        end = int(ends[-1])
        in_clip, in_song = trace(rows[2:, 2:], steps, penalties, end, int(rows[end + 2, 2:].argmax()), (clip, song))
        score = int(rows[end + 2].max()) + int(gains[in_clip[0] : end].sum())
        runs.append(Run(in_clip, in_song, score / UNIT, (clip[in_clip] * song[in_song]).sum(axis=1) / UNIT))
        ends = ends[ends < in_clip[0]]
    return runs[::-1]


def _tiled(values: Array) -> tuple[Array, Array]:
    """Padded to whole tiles, and the same as (tile, 44 * TILE), with time running fastest."""
    padded = np.zeros((-(-len(values) // TILE) * TILE, WIDTH), np.int8)
    padded[: len(values)] = values
    return padded, np.ascontiguousarray(padded.reshape(-1, TILE, WIDTH).transpose(0, 2, 1)).reshape(-1, WIDTH * TILE)


@kernel
def _align(clip: Array, tiles: Array, rows: Array, gains: Array) -> int:
    """Fill `rows`, as a ring if it is short. Row `i + 2`, column `j + 2` is the best run that ends at (i, j).

    Whatever a row's best run has over `JUMP` is a gain for the chain. It is banked, and taken off every run that goes
    on, so a run that starts afresh from 0 has been charged for its jump.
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
