"""Picks the songs that are worth aligning, by a rough alignment with every song's sketch.

A byte of a sketch has 256 values, so its product with every frame of a piece of the clip, in every key, is worked out
beforehand: a query profile, as in protein search (Rognes and Seeberg 2000). A sketch then costs five rows of a table
and one step of 640 alignments side by side.
"""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array, Bytes, Floats, Ints, kernel
from engine.evidence import Budget, Segment
from engine.harmony.features import transposed
from engine.harmony.index import SKETCH_BITS, SKETCH_BYTES, Index, coarsened

KEYS = 12
LANES = 640  # One for each key and coarse frame of a piece: a whole number of vectors on any processor.
PIECE = LANES // KEYS  # Coarse frames: 32 s.
UNIT = 64  # A cosine of 1, so that the five parts of one add up within 8 bits.
BIAS = round(0.14 * UNIT)  # As in the full alignment, where sketches lose a little of what coarse frames gain.
UNEVEN = round(0.2 * UNIT)
SCANS = 220_000  # Pieces times songs, a few seconds' work. Further pieces meet only the likeliest songs.
LIKELIEST = 2000
BATCH = 2000  # Songs between looks at the budget.

_SIGNS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype(np.float32) * 2 - 1


def shortlist(frames: Floats, segments: Sequence[Segment[Index]], count: int, budget: Budget) -> list[int]:
    """The `count` entries that fit the whole clip best, or any one piece of it, best first."""
    rows = [np.flatnonzero(segment.live) for segment in segments]
    entries = np.concatenate([segment.entries[live] for segment, live in zip(segments, rows, strict=True)])
    total, best = np.zeros(len(entries)), np.full(len(entries), -np.inf)
    asked = np.ones(len(entries), np.bool_)
    order = np.argsort(entries)
    for done, piece in enumerate(_pieces(frames)):
        if done and budget.spent():
            break
        if done == max(1, SCANS // len(entries)):
            asked[order[LIKELIEST:]] = False
            total[~asked] = best[~asked] = -np.inf
        scores = _scores(_profile(piece), segments, rows, asked, budget)
        standing = np.log(scores[asked] + UNIT)
        standing -= np.median(standing)
        total[asked] += standing
        best[asked] = np.maximum(best[asked], standing)
        order = np.lexsort((entries, -(best + np.maximum(total / (done + 1), 0))))
    return [int(entry) for entry in entries[order[:count]]]


def _pieces(frames: Floats) -> list[Floats]:
    """The clip in equal pieces, in an order that spreads the first few over it and leaves the intro till late."""
    coarse = coarsened(frames[:, :SKETCH_BITS])
    coarse /= np.sqrt(np.einsum("ij,ij->i", coarse, coarse) + np.float32(0.5))[:, None]
    pieces = np.array_split(coarse, -(-len(coarse) // PIECE))
    golden = (np.arange(len(pieces)) * 0.618 + 0.38) % 1
    return [pieces[rank] for rank in golden.argsort().argsort()]


def _profile(piece: Floats) -> Array:
    """What each byte of a sketch adds to each lane, as (byte, value, lane)."""
    lanes = np.zeros((LANES, SKETCH_BITS), np.float32)
    for key in range(KEYS):
        lanes[key : len(piece) * KEYS : KEYS] = transposed(piece, -key) * (UNIT / SKETCH_BITS**0.5)
    products = _SIGNS @ lanes.T.reshape(SKETCH_BYTES, 8, LANES)
    profile: Array = np.rint(products).astype(np.int8)
    return profile


def _scores(
    profile: Array, segments: Sequence[Segment[Index]], rows: Sequence[Ints], asked: Array, budget: Budget
) -> Ints:
    """Each live song's best local alignment with a piece. It is 0 if it was not asked for, or time ran out."""
    scores, offset = np.zeros(len(asked), np.int64), 0
    for segment, live in zip(segments, rows, strict=True):
        wanted = np.flatnonzero(asked[offset : offset + len(live)])
        for first in range(0, len(wanted), BATCH):
            if offset + first and budget.spent():
                return scores
            batch = wanted[first : first + BATCH]
            scores[offset + batch] = _scan(profile, segment.index.sketches, segment.index.starts, live[batch])
        offset += len(live)
    return scores


@kernel
def _scan(profile: Array, sketches: Bytes, starts: Ints, rows: Ints) -> Ints:
    scores = np.zeros(len(rows), np.int64)
    columns = np.zeros((3, LANES + 2 * KEYS), np.int16)
    similar = np.zeros(LANES, np.int8)
    for n in range(len(rows)):
        columns[:] = 0
        top = np.int16(0)
        for at in range(starts[rows[n]], starts[rows[n] + 1]):
            a, b, c = profile[0, sketches[at, 0]], profile[1, sketches[at, 1]], profile[2, sketches[at, 2]]
            d, e = profile[3, sketches[at, 3]], profile[4, sketches[at, 4]]
            for lane in range(LANES):
                similar[lane] = a[lane] + b[lane] + c[lane] + d[lane] + e[lane] - BIAS
            column, last, far = columns[(at + 2) % 3], columns[(at + 1) % 3], columns[at % 3]
            for lane in range(LANES):
                uneven = np.int16(max(last[lane], far[lane + KEYS]) - UNEVEN)
                value = np.int16(similar[lane] + max(max(last[lane + KEYS], uneven), np.int16(0)))
                column[lane + 2 * KEYS] = value
                top = max(top, value)
        scores[n] = top
    return scores
