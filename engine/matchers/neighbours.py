"""An inverted file of passages, which names the songs of a very large library that are worth scanning, and in what key.

A passage is a *code*: the sides of some random hyperplanes that its embedding lies on. Codes are filed in the *cell*
whose centre is nearest by Hamming distance, and a clip's codes open only the cells nearest to them. Each near code is
a vote for its song in its key. A search for the k nearest would not do, since the right song is seldom the nearest
to any one code, and is near to many.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.compute.instructions import popcount
from engine.core.evidence import KEYS, FeatureT, IndexT, Segment
from engine.core.kernels import Allocate, Array, Flags, Floats, Ints, kernel

LEAST_SONGS = 8000  # A smaller segment has no cells, and is scanned whole.
SCANNED = 15_000  # Songs in every key. A larger library gets as much scanning, each song in its likeliest keys or none.
BLOCK = 4000  # Songs that are coded at once: enough for their codes to wait in a file.
CELLS, BITS = 1024, 256  # `_vote` counts on four words.
TRAINING_SONGS, TRAINING_ROUNDS = 300, 4
NEAR, NEAREST = 2.2, 6.0  # The standard scores from which a code votes, and beyond which it counts no more.
SAMPLED = 256  # Codes of each cell that those scores go by.
AT_ONCE = 512  # Codes that are measured together, from the nearest cache.


def _none(*shape: int, dtype: type = np.uint64) -> Array:
    return np.zeros(shape, dtype)


@dataclass(frozen=True, kw_only=True)
class Cells:
    """The part of an index that holds its codes. Cell `i` has those from `bounds[i]` to `bounds[i + 1]`."""

    centres: Array = field(default_factory=lambda: _none(0, 0))
    """As (word, cell), and `codes` as (word, passage), which lets many be measured at once."""
    bounds: Ints = field(default_factory=lambda: _none(1, dtype=np.int64))
    codes: Array = field(default_factory=lambda: _none(0, 0))
    owners: Array = field(default_factory=lambda: _none(0, dtype=np.int32))
    """The row of each code's song."""


@dataclass(frozen=True)
class Ballot:
    """How a clip votes."""

    codes: Array
    keys: Ints
    """Of each code."""
    opened: int
    """Cells for each code."""
    sharpness: float
    """A vote is e to the power of this times the standard score of its nearness, among the codes that were met."""


def codes_of(embeddings: Floats) -> Array:
    """As (passage, word), from (passage, value)."""
    return _packed(embeddings @ _hyperplanes(embeddings.shape[1]))


def cells_of(features: Sequence[FeatureT], coded: Callable[[FeatureT], Array], allocate: Allocate) -> Cells:
    """File the passages of some songs, if they are many."""
    if len(features) < LEAST_SONGS:
        return Cells()
    sample = np.unique(np.linspace(0, len(features) - 1, TRAINING_SONGS).astype(int))
    if not len(examples := np.concatenate([coded(features[row]) for row in sample.tolist()])):
        return Cells()
    centres = _centres(examples)
    words, count = centres.shape
    blocks, sizes = [], np.zeros(count, np.int64)
    for first in range(0, len(features), BLOCK):
        each = [coded(feature) for feature in features[first : first + BLOCK]]
        lengths = [len(codes) for codes in each]
        codes, homes = allocate((sum(lengths), words), np.uint64), allocate((sum(lengths),), np.int32)
        _nearest(np.concatenate(each, out=codes), centres, homes)
        sizes += np.bincount(homes, minlength=count)
        blocks.append((codes, homes, first, lengths))
    bounds = np.append(0, np.cumsum(sizes))
    filed, owners = allocate((words, int(bounds[-1])), np.uint64), allocate((int(bounds[-1]),), np.int32)
    ends = bounds[:-1].copy()
    for codes, homes, first, lengths in blocks:
        _file(codes, homes, np.repeat(np.arange(len(lengths), dtype=np.int32) + first, lengths), ends, filed, owners)
    return Cells(centres=centres, bounds=bounds, codes=filed, owners=owners)


def elected(
    segments: Sequence[Segment[IndexT]], votes: Callable[[IndexT], Floats | None], effort: float = 1.0
) -> list[Flags]:
    """What to scan of each segment, as (row, key). One with `votes` in that shape has its share of the effort."""
    chosen = [segment.live[:, None].repeat(KEYS, axis=1) for segment in segments]
    share = effort * SCANNED / max(1, sum(np.count_nonzero(segment.live) for segment in segments))
    for segment, asked in zip(segments, chosen, strict=True):
        if share < 1 and asked.any() and (cast := votes(segment.index)) is not None:
            most = max(1, round(share * np.count_nonzero(asked)))
            asked.ravel()[np.argpartition(np.where(asked, -cast, np.inf).ravel(), most - 1)[most:]] = False
    return chosen


def votes_of(cells: Cells, ballot: Ballot, songs: int) -> Floats:
    """As (song, key)."""
    words = zip(ballot.codes.T, cells.centres, strict=True)
    distances = np.sum([np.bitwise_count(own[:, None] ^ centres) for own, centres in words], axis=0, dtype=np.int16)
    opened = np.argsort(distances, axis=1, kind="stable")[:, : ballot.opened].copy()
    worth, near = _worth(ballot.codes, opened, cells.bounds, cells.codes, ballot.sharpness)
    order = np.argsort(opened.ravel(), kind="stable")  # Each cell is read once, by all the codes that open it.
    askers, turns = order // opened.shape[1], np.searchsorted(opened.ravel()[order], np.arange(len(cells.bounds)))
    votes = np.zeros((KEYS, songs), np.float32)
    _vote(ballot.codes, ballot.keys, worth, near, askers, turns, cells.bounds, cells.codes, cells.owners, votes)
    return votes.T


@functools.cache
def _hyperplanes(size: int) -> Floats:
    """At right angles, as far as they can be. Indexes depend on them, and NumPy never changes this stream."""
    uniform = np.random.PCG64(0).random_raw((BITS, BITS)) / 2.0**64
    axes, triangle = np.linalg.qr(uniform - 0.5)
    return np.asarray((axes * np.sign(np.diag(triangle)))[:size], np.float32)


def _packed(values: Floats) -> Array:
    return np.packbits(values > 0, axis=1).view(np.uint64)


def _centres(codes: Array) -> Array:
    """By k-means, where a centre has the commoner value of each bit."""
    centres = codes[np.linspace(0, len(codes) - 1, min(CELLS, len(codes))).astype(int)]
    signs, homes = np.unpackbits(codes.view(np.uint8), axis=1).astype(np.int16) * 2 - 1, np.zeros(len(codes), np.int32)
    for _ in range(TRAINING_ROUNDS):
        _nearest(codes, centres.T.copy(), homes)
        order = np.argsort(homes)
        used, firsts = np.unique(homes[order], return_index=True)
        centres[used] = _packed(np.add.reduceat(signs[order], firsts, dtype=np.float32))
    return np.ascontiguousarray(centres.T)


@kernel
def _measure(code: Array, others: Array, first: int, distances: Ints) -> None:
    """To as many of (word, code) as there are distances."""
    distances[:] = 0
    for word in range(len(code)):
        own, row = code[word], others[word, first : first + len(distances)]
        for place in range(len(distances)):
            distances[place] += popcount(own ^ row[place])


@kernel
def _nearest(codes: Array, centres: Array, homes: Array) -> None:
    distances = np.zeros(centres.shape[1], np.int64)
    for row in range(len(codes)):
        _measure(codes[row], centres, 0, distances)
        least = np.int32(1 << 30)
        for cell in range(len(distances)):
            least = min(least, np.int32(distances[cell] << 16 | cell))
        homes[row] = least & 0xFFFF


@kernel
def _file(codes: Array, homes: Array, songs: Array, ends: Ints, filed: Array, owners: Array) -> None:
    for row in range(len(codes)):
        place = ends[homes[row]]
        ends[homes[row]], owners[place] = place + 1, songs[row]
        for word in range(codes.shape[1]):
            filed[word, place] = codes[row, word]


@kernel
def _worth(asked: Array, opened: Ints, bounds: Ints, codes: Array, sharpness: float) -> tuple[Floats, Ints]:
    """For each code, the vote at each distance, and the distance from which there is none."""
    worth, near = np.zeros((len(asked), 64 * asked.shape[1] + 1), np.float32), np.zeros(len(asked), np.int64)
    buffer = np.zeros(SAMPLED, np.int64)
    for row in range(len(asked)):
        count, total, squares = 1e-9, 0.0, 0.0
        for cell in opened[row]:
            distances = buffer[: min(bounds[cell + 1] - bounds[cell], SAMPLED)]
            _measure(asked[row], codes, bounds[cell], distances)
            count, total, squares = count + len(distances), total + distances.sum(), squares + (distances**2).sum()
        usual = total / count
        spread = np.sqrt(max(squares / count - usual**2, 1.0))
        near[row] = usual - NEAR * spread
        for distance in range(near[row]):
            worth[row, distance] = np.exp(sharpness * min((usual - distance) / spread, NEAREST))
    return worth, near


@kernel
def _vote(
    asked: Array,
    keys: Ints,
    worth: Floats,
    near: Ints,
    askers: Ints,
    turns: Ints,
    bounds: Ints,
    codes: Array,
    owners: Array,
    votes: Floats,
) -> None:
    """In each cell, a code gives a song one vote: that of its nearest passage. A song's passages lie together there."""
    for cell in range(len(bounds) - 1):
        for first in range(bounds[cell], bounds[cell + 1], AT_ONCE):
            for row in askers[turns[cell] : turns[cell + 1]]:
                a, b, c, d = asked[row, 0], asked[row, 1], asked[row, 2], asked[row, 3]
                song, given, limit, key = -1, np.float32(0), near[row], keys[row]
                for at in range(np.uint64(first), np.uint64(min(first + AT_ONCE, bounds[cell + 1]))):
                    distance = popcount(a ^ codes[0, at]) + popcount(b ^ codes[1, at])
                    distance += popcount(c ^ codes[2, at]) + popcount(d ^ codes[3, at])
                    if distance < limit:
                        given = given if owners[at] == song else np.float32(0)
                        song, vote = owners[at], max(given, worth[row, distance])
                        votes[key, song] += vote - given
                        given = vote
