"""Picks the songs that are worth aligning, by a rough alignment with their sketches.

A byte of a sketch has 256 values, so its product with every frame of a piece of the clip, in every key, is worked out
beforehand: a query profile, as in protein search (Rognes and Seeberg 2000). In one key, a sketch then costs five rows
of a table and one step of the alignment, with the whole piece in registers.
"""

import functools
from collections.abc import Sequence

import numpy as np

from engine.compute.lanes import LANES, LOWEST, filled, higher, highest, plus, row, shifted, striped
from engine.core.evidence import KEYS, Budget, Segment
from engine.core.kernels import Array, Bytes, Flags, Floats, Ints, kernel
from engine.matchers.harmony.features import Query, key_fits, transposed
from engine.matchers.harmony.index import FRAMES_A_SKETCH, SKETCH_BITS, SKETCH_BYTES, Index, coarsened
from engine.matchers.harmony.passages import ballot_of
from engine.matchers.harmony.weights import KEY_FIT, SCORE_FLOOR
from engine.matchers.neighbours import elected, votes_of

PIECE = 53  # Coarse frames (32 s), one to a lane. Longer pieces rank whole covers worse.
UNIT = 30  # A cosine of 1. A score stops at the 8.5 that a byte holds, which is far beyond chance.
BIAS = 0.11 * UNIT  # Less than in the full alignment, since signs keep only part of a cosine.
UNEVEN = round(0.2 * UNIT)
KEY_VOTES = 1.5  # Added to the ln of a song's votes for key profiles that agree fully.
SCANS = 120_000  # Pieces times songs, a few seconds' work. Further pieces meet only the likeliest songs.
LIKELIEST = 6000
LOOKED_UP = 2  # Pieces that meet the whole library, however large.

_SIGNS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype(np.float32) * 2 - 1


def shortlist(query: Query, segments: Sequence[Segment[Index]], count: int, budget: Budget) -> dict[int, Floats]:
    """The `count` entries that fit the whole clip best, or any one piece of it, best first, with each key's score."""
    entries = np.concatenate([segment.entries[segment.live] for segment in segments])
    total, best = np.zeros(len(entries)), np.full((len(entries), KEYS), -np.inf)
    order, looked_up = np.argsort(entries), max(LOOKED_UP, SCANS // len(entries))
    for done, piece in enumerate(_pieces(query.frames)):
        if done and budget.spent():
            break
        if done < looked_up:
            asked = _elected(piece, query.key_profile, segments)
        elif done == looked_up:
            asked = [np.isin(one.entries, entries[order[:LIKELIEST]])[:, None].repeat(KEYS, axis=1) for one in segments]
            best[order[LIKELIEST:]] = -np.inf
        standings = _standings(_coarse(piece), query.key_profile, segments, asked, budget)
        in_best_key = np.fmax.reduce(standings, axis=1)
        usual = np.nanmedian(in_best_key)
        total += np.nan_to_num(in_best_key - usual)
        best = np.fmax(best, standings - usual)
        order = np.lexsort((entries, -(best.max(axis=1) + np.maximum(total / (done + 1), 0))))
    return dict(zip(entries[order[:count]].tolist(), best[order[:count]], strict=True))


def _elected(piece: Floats, key_profile: Floats, segments: Sequence[Segment[Index]]) -> list[Flags]:
    ballot = functools.cache(functools.partial(ballot_of, piece))

    def votes(index: Index) -> Floats | None:
        if not len(index.centres) or not len(ballot().codes):
            return None
        cast = np.log1p(votes_of(index, ballot(), len(index.chances)))
        return np.asarray(cast + KEY_VOTES * key_fits(key_profile, index.key_profiles), np.float32)

    return elected(segments, votes)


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
    """What each byte of a sketch adds for each frame of the piece, as (key, byte, value, frame)."""
    frames = np.zeros((KEYS, SKETCH_BITS, LANES), np.float32)
    for key in range(KEYS):
        frames[key, :, : len(piece)] = transposed(piece, -key).T * (UNIT / SKETCH_BITS**0.5)
    products = _SIGNS @ striped(frames).reshape(KEYS, SKETCH_BYTES, 8, LANES)
    products[:, 0] -= BIAS
    profile: Array = np.rint(products, out=products).astype(np.int8)
    return profile


def _standings(
    piece: Floats, key_profile: Floats, segments: Sequence[Segment[Index]], asked: Sequence[Flags], budget: Budget
) -> Array:
    """The scores of each live song, as (song, key). NaN if not asked for, or out of time."""
    standings, begun = [np.full(flags.shape, np.nan, np.float32) for flags in asked], False
    for segment, flags, own in zip(segments, asked, standings, strict=True):
        if begun and flags.any() and budget.spent():
            break
        for rows, scores in segment.scanned(functools.partial(_scores, piece, key_profile), flags, budget):
            own[rows], begun = scores, True
    return np.concatenate([own[segment.live] for segment, own in zip(segments, standings, strict=True)])


def _scores(piece: Floats, key_profile: Floats, index: Index, rows: Ints, keys: Flags) -> Array:
    """Roughly the ln of each song's score over chance, as (song, key)."""
    scores = _scan(_profile(piece), index.sketches, index.starts, rows, keys)
    by_key = np.log(scores + SCORE_FLOOR) + KEY_FIT * key_fits(key_profile, index.key_profiles[rows])
    return np.asarray(by_key - index.chances[rows, None], np.float32)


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
