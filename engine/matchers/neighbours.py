"""Inverted files, which choose the songs and keys of a very large library that are table scanning.

A passage's *code* is its random-hyperplane hash (Charikar 2002). Codes are filed in the cell whose centre is nearest by
Hamming distance, and a query probes only the cells nearest to its own codes (IVF). Each near code is a vote for its
song in its key. Taking the k nearest would not do: the right song is seldom the nearest to one code, and near to many.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.compute.instructions import popcount
from engine.core.evidence import KEYS, FeatureT, IndexT, Segment
from engine.core.kernels import Allocate, Array, Flags, Floats, Ints, kernel

SCANNED = 15_000  # Songs in every key. A larger library gets as much scanning, each song in its likeliest keys or none.
CELLS, BITS = 1024, 256  # `_vote` counts on four words.
TRAINING_ROUNDS = 4
NEAR, NEAREST = 2.2, 6.0  # The standard scores from which a code votes, and beyond which it counts no more.
SAMPLED = 256  # Codes of each cell that those scores go by.
AT_ONCE = 512  # Codes that are measured together, from the nearest cache.


@dataclass(frozen=True)
class Filing:
    """How an inverted file is built. All are numbers of songs."""

    fewest: int = 8000  # A smaller segment has no inverted file, and is scanned whole.
    block: int = 4000  # Coded at once: enough for their postings to wait in a file.
    training: int = 300  # Whose codes place the centres.


FILING = Filing()


@dataclass(frozen=True, kw_only=True)
class InvertedFile:
    """The part of an index that holds its codes. Cell `i` has those from `bounds[i]` to `bounds[i + 1]`."""

    centres: Array = field(default_factory=lambda: np.zeros((0, 0), np.uint64))
    """As (word, cell), and `codes` as (word, passage), which lets many be measured at once."""
    bounds: Ints = field(default_factory=lambda: np.zeros(1, np.int64))
    codes: Array = field(default_factory=lambda: np.zeros((0, 0), np.uint64))
    owners: Array = field(default_factory=lambda: np.zeros(0, np.int32))
    """The row of each code's song."""


@dataclass(frozen=True)
class CodeQuery:
    """A clip's codes, and how they vote."""

    codes: Array
    keys: Ints
    """Of each code."""
    probes: int
    """The cells that are read for each code."""
    sharpness: float
    """A vote is e to the power of this times the standard score of its nearness, among the codes that were met."""


def codes_of(embeddings: Floats) -> Array:
    """As (passage, word), from (passage, value)."""
    return _packed(embeddings @ _hyperplanes(embeddings.shape[1]))


def posting_lists(
    songs: Sequence[FeatureT],
    postings: Callable[[FeatureT, int], Sequence[Array]],
    lists: int,
    allocate: Allocate,
    block: int,
) -> tuple[Ints, list[Array], Ints]:
    """Sort postings into their lists (a counting sort), with only one block of songs in memory at a time.

    `postings(song, row)` gives the list of each posting, then its columns, as (..., posting). The result is the bounds
    of the lists, each column in their order, and how many postings each song has.
    """
    blocks, counts, sizes = [], [], np.zeros(lists, np.int64)
    for first in range(0, len(songs), block):
        each = [postings(song, row) for row, song in enumerate(songs[first : first + block], first)]
        counts += [len(one[0]) for one in each]
        room = [allocate((*column.shape[:-1], sum(counts[first:])), column.dtype) for column in each[0]]
        blocks.append([np.concatenate(parts, axis=-1, out=out) for out, *parts in zip(room, *each, strict=True)])
        sizes += np.bincount(room[0], minlength=lists)
    bounds = np.append(0, np.cumsum(sizes))
    filed = [allocate((*column.shape[:-1], int(bounds[-1])), column.dtype) for column in blocks[0][1:]]
    ends = bounds[:-1].copy()
    for homes, *columns in blocks:
        places = _next_places(homes, ends)
        for out, column in zip(filed, columns, strict=True):
            out[..., places] = column
    return bounds, filed, np.array(counts)


def inverted_file_of(
    features: Sequence[FeatureT], coded: Callable[[FeatureT], Array], allocate: Allocate, filing: Filing = FILING
) -> InvertedFile:
    """File the passages of some songs, if they are many."""
    if len(features) < filing.fewest:
        return InvertedFile()
    sample = np.unique(np.linspace(0, len(features) - 1, filing.training).astype(int))
    if not len(examples := np.concatenate([coded(features[row]) for row in sample.tolist()])):
        return InvertedFile()
    centres = _centres(examples)

    def postings(feature: FeatureT, row: int) -> tuple[Array, ...]:
        codes = coded(feature)
        return _nearest(codes, centres), codes.T, np.full(len(codes), row, np.int32)

    bounds, (codes, owners), _ = posting_lists(features, postings, centres.shape[1], allocate, filing.block)
    return InvertedFile(centres=centres, bounds=bounds, codes=codes, owners=owners)


def most_voted(
    segments: Sequence[Segment[IndexT]], votes: Callable[[IndexT], Floats | None], effort: float = 1.0
) -> list[Flags]:
    """What to scan of each segment, as (row, key). One without `votes` in that shape is scanned whole.

    The others share `effort` times `SCANNED`, in proportion to their live songs.
    """
    chosen = [segment.live[:, None].repeat(KEYS, axis=1) for segment in segments]
    share = effort * SCANNED / max(1, sum(np.count_nonzero(segment.live) for segment in segments))
    for segment, asked in zip(segments, chosen, strict=True):
        if share < 1 and asked.any() and (voted := votes(segment.index)) is not None:
            most = max(1, round(share * np.count_nonzero(asked)))
            asked.ravel()[np.argpartition(np.where(asked, -voted, np.inf).ravel(), most - 1)[most:]] = False
    return chosen


def cell_votes(cells: InvertedFile, query: CodeQuery, songs: int) -> Floats:
    """As (song, key)."""
    words = zip(query.codes.T, cells.centres, strict=True)
    distances = np.sum([np.bitwise_count(own[:, None] ^ centres) for own, centres in words], axis=0, dtype=np.int16)
    probed = np.argsort(distances, axis=1, kind="stable")[:, : query.probes].copy()
    table, near = _vote_table(query.codes, probed, cells.bounds, cells.codes, query.sharpness)
    order = np.argsort(probed.ravel(), kind="stable")  # Each cell is read once, by all the codes that open it.
    probers, turns = order // probed.shape[1], np.searchsorted(probed.ravel()[order], np.arange(len(cells.bounds)))
    votes = np.zeros((KEYS, songs), np.float32)
    _vote(query.codes, query.keys, table, near, probers, turns, cells.bounds, cells.codes, cells.owners, votes)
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
    signs = np.unpackbits(codes.view(np.uint8), axis=1).astype(np.int16) * 2 - 1
    for _ in range(TRAINING_ROUNDS):
        homes = _nearest(codes, centres.T.copy())
        order = np.argsort(homes)
        used, firsts = np.unique(homes[order], return_index=True)
        centres[used] = _packed(np.add.reduceat(signs[order], firsts, dtype=np.float32))
    return np.ascontiguousarray(centres.T)


@kernel
def _measure(code: Array, others: Array, first: int, distances: Ints) -> None:
    """Hamming distances to `others`, which are as (word, code), from `first` on."""
    distances[:] = 0
    for word in range(len(code)):
        own, row = code[word], others[word, first : first + len(distances)]
        for place in range(len(distances)):
            distances[place] += popcount(own ^ row[place])


@kernel
def _nearest(codes: Array, centres: Array) -> Array:
    homes, distances = np.zeros(len(codes), np.int32), np.zeros(centres.shape[1], np.int64)
    for row in range(len(codes)):
        _measure(codes[row], centres, 0, distances)
        least = np.int32(1 << 30)
        for cell in range(len(distances)):
            least = min(least, np.int32(distances[cell] << 16 | cell))
        homes[row] = least & 0xFFFF
    return homes


@kernel
def _next_places(homes: Array, ends: Ints) -> Ints:
    places = np.empty(len(homes), np.int64)
    for row, home in enumerate(homes):
        places[row], ends[home] = ends[home], ends[home] + 1
    return places


@kernel
def _vote_table(asked: Array, probed: Ints, bounds: Ints, codes: Array, sharpness: float) -> tuple[Floats, Ints]:
    """For each code, the vote at each distance, and the distance from which there is none."""
    table, near = np.zeros((len(asked), 64 * asked.shape[1] + 1), np.float32), np.zeros(len(asked), np.int64)
    buffer = np.zeros(SAMPLED, np.int64)
    for row in range(len(asked)):
        count, total, squares = 1e-9, 0.0, 0.0
        for cell in probed[row]:
            distances = buffer[: min(bounds[cell + 1] - bounds[cell], SAMPLED)]
            _measure(asked[row], codes, bounds[cell], distances)
            count, total, squares = count + len(distances), total + distances.sum(), squares + (distances**2).sum()
        usual = total / count
        spread = np.sqrt(max(squares / count - usual**2, 1.0))
        near[row] = usual - NEAR * spread
        for distance in range(near[row]):
            table[row, distance] = np.exp(sharpness * min((usual - distance) / spread, NEAREST))
    return table, near


@kernel
def _vote(
    asked: Array,
    keys: Ints,
    table: Floats,
    near: Ints,
    probers: Ints,
    turns: Ints,
    bounds: Ints,
    codes: Array,
    owners: Array,
    votes: Floats,
) -> None:
    """In each cell, a code gives a song one vote: that of its nearest passage. A song's passages lie together there."""
    for cell in range(len(bounds) - 1):
        for first in range(bounds[cell], bounds[cell + 1], AT_ONCE):
            for row in probers[turns[cell] : turns[cell + 1]]:
                a, b, c, d = asked[row, 0], asked[row, 1], asked[row, 2], asked[row, 3]
                song, given, limit, key = -1, np.float32(0), near[row], keys[row]
                for at in range(np.uint64(first), np.uint64(min(first + AT_ONCE, bounds[cell + 1]))):
                    distance = popcount(a ^ codes[0, at]) + popcount(b ^ codes[1, at])
                    distance += popcount(c ^ codes[2, at]) + popcount(d ^ codes[3, at])
                    if distance < limit:
                        given = given if owners[at] == song else np.float32(0)
                        song, vote = owners[at], max(given, table[row, distance])
                        votes[key, song] += vote - given
                        given = vote
