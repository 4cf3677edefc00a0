"""Picks the songs that are worth aligning, by a local alignment with their binary sketches.

A byte of a sketch has 256 values, so its product with every frame of a piece of the clip, in every key, is worked out
beforehand: a query profile, as in protein search (Rognes and Seeberg 2000). In one key, a sketch then costs five rows
of a table and one step of the alignment, with the whole piece in registers.
"""

import functools
from collections.abc import Sequence

import numpy as np

from engine.compute.lanes import LANES, LOWEST, filled, higher, highest, plus, row, shifted, striped
from engine.core.effort import Effort
from engine.core.evidence import KEYS, Budget, Segment
from engine.core.kernels import Array, Bytes, Flags, Floats, Ints, kernel
from engine.matchers.harmony.calibration import SCORE_FLOOR
from engine.matchers.harmony.features import Query, key_fits, transposed
from engine.matchers.harmony.index import FRAMES_A_SKETCH, SKETCH_BITS, SKETCH_BYTES, Index, coarsened
from engine.matchers.harmony.params import PARAMS, Params
from engine.matchers.harmony.passages import code_query
from engine.matchers.neighbours import cell_votes, most_voted

PIECE = 53  # Sketches (32 s), one to a lane. Longer pieces rank whole covers worse.
UNIT = 30  # A cosine of 1. A score stops at the 8.5 that a byte holds, which is far beyond an impostor's.
UNEVEN = round(PARAMS.sketch_uneven * UNIT)

_SIGNS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype(np.float32) * 2 - 1


def shortlist(
    query: Query, segments: Sequence[Segment[Index]], count: int, budget: Budget, params: Params = PARAMS
) -> dict[int, Floats]:
    """The `count` entries that fit the whole clip best, or any one piece of it, best first, with each key's score."""
    entries = np.concatenate([segment.entries[segment.live] for segment in segments])
    total, best = np.zeros(len(entries)), np.full((len(entries), KEYS), -np.inf)
    order, effort = np.argsort(entries), Effort.of(budget, songs=len(entries))
    looked_up = max(2, params.scans // len(entries))  # Pieces that meet the whole library.
    for done, piece in enumerate(_pieces(query.frames)):
        if done and budget.spent():
            break
        if done < looked_up:
            asked = candidates(piece, query.key_profile, segments, effort.level)
        elif done == looked_up:
            kept, dropped = np.split(order, [params.scans // 20])
            asked = [np.isin(one.entries, entries[kept])[:, None].repeat(KEYS, axis=1) for one in segments]
            best[dropped] = -np.inf
        scores = _key_scores(piece, query.key_profile, segments, asked, budget)
        in_best_key = np.fmax.reduce(scores, axis=1)
        median = np.nanmedian(in_best_key)
        total += np.nan_to_num(in_best_key - median)
        best = np.fmax(best, scores - median)
        order = np.lexsort((entries, -(best.max(axis=1) + np.maximum(total / (done + 1), 0))))
    return dict(zip(entries[order[:count]].tolist(), best[order[:count]], strict=True))


def candidates(piece: Floats, key_profile: Floats, segments: Sequence[Segment[Index]], effort: float) -> list[Flags]:
    """What to scan of each segment, as (row, key): all of it, or what its inverted file votes for."""
    query = functools.cache(functools.partial(code_query, piece))

    def votes(index: Index) -> Floats | None:
        if not len(index.centres) or not len(query().codes):
            return None
        voted = np.log1p(cell_votes(index, query(), len(index.chances)))
        return np.asarray(voted + PARAMS.key_votes * key_fits(key_profile, index.key_profiles), np.float32)

    return most_voted(segments, votes, effort)


def _pieces(frames: Floats) -> list[Floats]:
    """The clip in equal pieces, in an order that spreads the first few over it and leaves the intro till late."""
    count = -(-len(frames) // FRAMES_A_SKETCH)
    firsts = [part[0] * FRAMES_A_SKETCH for part in np.array_split(np.arange(count), -(-count // PIECE))]
    pieces = np.split(frames, firsts[1:])
    golden = (np.arange(len(pieces)) * 0.618 + 0.38) % 1
    return [pieces[rank] for rank in golden.argsort().argsort()]


def _key_scores(
    piece: Floats, key_profile: Floats, segments: Sequence[Segment[Index]], asked: Sequence[Flags], budget: Budget
) -> Array:
    """Those of each live song, as (song, key). NaN if not asked for, or out of time."""
    coarse = coarsened(piece[:, :SKETCH_BITS])
    coarse /= np.sqrt(np.einsum("ij,ij->i", coarse, coarse) + np.float32(0.5))[:, None]
    tables, begun = [np.full(flags.shape, np.nan, np.float32) for flags in asked], False
    for segment, flags, table in zip(segments, asked, tables, strict=True):
        if begun and flags.any() and budget.spent():
            break
        for rows, scores in segment.scanned(functools.partial(_scores, coarse.tobytes(), key_profile), flags, budget):
            table[rows], begun = scores, True
    return np.concatenate([table[segment.live] for segment, table in zip(segments, tables, strict=True)])


def _scores(piece: bytes, key_profile: Floats, index: Index, rows: Ints, keys: Flags) -> Array:
    """Roughly the ln of each song's score over its null score, as (song, key)."""
    scores = _scan(_profile(piece), index.sketches, index.starts, rows, keys)
    by_key = np.log(scores + SCORE_FLOOR) + PARAMS.key_weight * key_fits(key_profile, index.key_profiles[rows])
    return np.asarray(by_key - index.chances[rows, None], np.float32)


@functools.lru_cache(maxsize=2)  # Every batch needs it, and it is too large (1 MB) to send to a cluster with each.
def _profile(piece: bytes) -> Array:
    """What each byte of a sketch adds for each frame of the piece, as (key, byte, value, frame)."""
    coarse = np.frombuffer(piece, np.float32).reshape(-1, SKETCH_BITS)
    frames = np.zeros((KEYS, SKETCH_BITS, LANES), np.float32)
    for key in range(KEYS):
        frames[key, :, : len(coarse)] = transposed(coarse, -key).T * (UNIT / SKETCH_BITS**0.5)
    products = _SIGNS @ striped(frames).reshape(KEYS, SKETCH_BYTES, 8, LANES)
    products[:, 0] -= PARAMS.sketch_bias * UNIT
    return np.asarray(np.rint(products, out=products), np.int8)


@kernel
def _scan(profile: Array, sketches: Bytes, starts: Ints, rows: Ints, keys: Flags) -> Floats:
    """Each song's best local alignment in each of its keys. Scores count from `LOWEST`, so none sinks below zero."""
    scores = np.full(keys.shape, np.nan, np.float32)
    for key in range(KEYS):
        table = profile[key]
        for song in np.flatnonzero(keys[:, key]):
            last = far = top = filled(LOWEST)
            for at in range(np.uint64(starts[rows[song]]), np.uint64(starts[rows[song] + 1])):
                similar = filled(0)
                for byte in range(SKETCH_BYTES):
                    similar = plus(similar, row(table, 256 * byte + sketches[at, byte]))
                column = plus(higher(last, plus(higher(shifted(last), far), filled(-UNEVEN))), similar)
                last, far, top = shifted(column), last, higher(top, column)
            scores[song, key] = (highest(top) - LOWEST) / UNIT
    return scores
