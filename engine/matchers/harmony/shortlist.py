"""Picks the songs that are worth aligning, by a rough alignment with their sketches.

A byte of a sketch has 256 values, so its product with every frame of a piece of the clip, in every key, is worked out
beforehand: a query profile, as in protein search (Rognes and Seeberg 2000). A sketch then costs five rows of a table
and one step of 640 alignments side by side.
"""

import functools
from collections.abc import Sequence

import numpy as np

from engine.compute.kernels import Array, Bytes, Floats, Ints, kernel
from engine.matchers.evidence import Budget, Scan, Segment
from engine.matchers.harmony.features import Query, key_fits, transposed
from engine.matchers.harmony.index import FRAMES_A_SKETCH, SKETCH_BITS, SKETCH_BYTES, Index, coarsened
from engine.matchers.harmony.passages import ballot_of
from engine.matchers.harmony.weights import KEY_FIT, SCORE_FLOOR
from engine.matchers.neighbours import likeliest

KEYS = 12
LANES = 640  # One for each key and coarse frame of a piece: a whole number of vectors on any processor.
PIECE = LANES // KEYS  # Coarse frames: 32 s.
UNIT = 64  # A cosine of 1, so that the five parts of one add up within 8 bits.
BIAS = round(0.11 * UNIT)  # Less than in the full alignment, since signs keep only part of a cosine.
UNEVEN = round(0.2 * UNIT)
SCANS = 120_000  # Pieces times songs, a few seconds' work. Further pieces meet only the likeliest songs.
LIKELIEST = 6000
LOOKED_UP = 2  # Pieces that meet the whole library, however large.
KEPT_KEYS, CLOSE_KEY = 3, 0.07  # A song goes on in so many keys at most: those within so much of its best ln score.

_SIGNS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype(np.float32) * 2 - 1


def shortlist(query: Query, segments: Sequence[Segment[Index]], count: int, budget: Budget) -> dict[int, Ints]:
    """The `count` entries that fit the whole clip best, or any one piece of it, best first, with their best keys."""
    entries = np.concatenate([segment.entries[segment.live] for segment in segments])
    total, best = np.zeros(len(entries)), np.full((len(entries), KEYS), -np.inf)
    asked = np.ones(len(entries), np.bool_)
    order = np.argsort(entries)
    for done, piece in enumerate(_pieces(query.frames)):
        if done and budget.spent():
            break
        if done < max(LOOKED_UP, SCANS // len(entries)):
            asked = np.concatenate(likeliest(segments, functools.partial(ballot_of, piece)))
        elif done == max(LOOKED_UP, SCANS // len(entries)):
            asked[:] = False
            asked[order[:LIKELIEST]] = True
            best[~asked] = -np.inf
        standings = _standings(functools.partial(_scores, _coarse(piece), query.key_profile), segments, asked, budget)
        in_best_key = standings.max(axis=1)
        usual = np.nanmedian(in_best_key)
        total += np.nan_to_num(in_best_key - usual)
        best = np.fmax(best, standings - usual)
        order = np.lexsort((entries, -(best.max(axis=1) + np.maximum(total / (done + 1), 0))))
    best = best[order[:count]]
    keys = np.argsort(-best, axis=1, kind="stable")[:, :KEPT_KEYS]
    kept = (best >= best.max(axis=1, keepdims=True) - CLOSE_KEY).sum(axis=1)
    return {entry: keys[row, : kept[row]] for row, entry in enumerate(entries[order[:count]].tolist())}


def _pieces(frames: Floats) -> list[Floats]:
    """The clip in equal pieces, in an order that spreads the first few over it and leaves the intro till late."""
    count = -(-len(frames) // FRAMES_A_SKETCH)
    firsts = [part[0] * FRAMES_A_SKETCH for part in np.array_split(np.arange(count), -(-count // PIECE))]
    pieces = np.split(frames, firsts[1:])
    golden = (np.arange(len(pieces)) * 0.618 + 0.38) % 1
    return [pieces[rank] for rank in golden.argsort().argsort()]


def _coarse(frames: Floats) -> Floats:
    coarse = coarsened(frames[:, :SKETCH_BITS])
    coarse /= np.sqrt(np.einsum("ij,ij->i", coarse, coarse) + np.float32(0.5))[:, None]
    return coarse


def _profile(piece: Floats) -> Array:
    """What each byte of a sketch adds to each lane, as (byte, value, lane)."""
    lanes = np.zeros((LANES, SKETCH_BITS), np.float32)
    for key in range(KEYS):
        lanes[key : len(piece) * KEYS : KEYS] = transposed(piece, -key) * (UNIT / SKETCH_BITS**0.5)
    products = _SIGNS @ lanes.T.reshape(SKETCH_BYTES, 8, LANES)
    products[0] -= BIAS
    profile: Array = np.rint(products).astype(np.int8)
    return profile


def _standings(scan: Scan[Index], segments: Sequence[Segment[Index]], asked: Array, budget: Budget) -> Array:
    """The scores of each live song. NaN if not asked for, or out of time."""
    standings, offset = np.full((len(asked), KEYS), np.nan), 0
    for segment in segments:
        live = np.flatnonzero(segment.live)
        wanted = live[asked[offset : offset + len(live)]]
        if len(wanted) and np.isfinite(standings).any() and budget.spent():
            break
        for rows, scores in segment.scanned(scan, wanted, budget):
            standings[offset + live.searchsorted(rows)] = scores
        offset += len(live)
    return standings


def _scores(piece: Floats, key_profile: Floats, index: Index, rows: Ints) -> Array:
    """Roughly the ln of each song's score over chance, as (song, key)."""
    scores = _scan(_profile(piece), index.sketches, index.starts, rows) / UNIT
    by_key = np.log(scores + SCORE_FLOOR) + KEY_FIT * key_fits(key_profile, index.key_profiles[rows])
    return np.asarray(by_key - index.chances[rows, None], np.float32)


@kernel
def _scan(profile: Array, sketches: Bytes, starts: Ints, rows: Ints) -> Array:
    """Each song's best local alignment in each key."""
    scores = np.zeros((len(rows), KEYS), np.int16)
    columns = np.zeros((3, LANES + 2 * KEYS), np.int16)
    similar, tops = np.zeros(LANES, np.int8), np.zeros(LANES, np.int16)
    for n in range(len(rows)):
        columns[:] = 0
        tops[:] = 0
        for at in range(starts[rows[n]], starts[rows[n] + 1]):
            a, b, c = profile[0, sketches[at, 0]], profile[1, sketches[at, 1]], profile[2, sketches[at, 2]]
            d, e = profile[3, sketches[at, 3]], profile[4, sketches[at, 4]]
            for lane in range(LANES):
                similar[lane] = a[lane] + b[lane] + c[lane] + d[lane] + e[lane]
            column, last, far = columns[(at + 2) % 3], columns[(at + 1) % 3], columns[at % 3]
            for lane in range(LANES):
                uneven = np.int16(max(last[lane], far[lane + KEYS]) - UNEVEN)
                value = np.int16(similar[lane] + max(max(last[lane + KEYS], uneven), np.int16(0)))
                column[lane + 2 * KEYS] = value
                tops[lane] = max(tops[lane], value)
        for lane in range(LANES):
            scores[n, lane % KEYS] = max(scores[n, lane % KEYS], tops[lane])
    return scores
