"""Exact search in the suffix arrays: grow a match until at most Δ suffixes remain (Takada and Kida 2014, §4.3)."""

from collections.abc import Sequence

import numpy as np

from engine.compute.instructions import prefetch
from engine.core.kernels import Bytes, Floats, Ints, kernel
from engine.matchers.fingerprint.bits import LANE_BITS, LANES
from engine.matchers.fingerprint.index import HEAD_BITS, HEAD_BYTES, Index, Ranks

AHEAD = 12  # How many look-ups ahead to prefetch: about as many cache misses as a core keeps in flight.


def grow(indexes: Sequence[Index], lanes: Ints, patterns: Bytes, *, shortest: int, delta: int) -> Ints:
    """The ranks that match each pattern, as (index, pattern, first and end).

    A match starts `shortest` bytes long, at most a head. It grows while more than `delta` suffixes remain in all the
    indexes together, and the pattern has bytes left. So the result is the same however entries are split.
    """
    ranges = np.empty((len(indexes), len(lanes), 2), np.int64)
    heads = patterns[:, :shortest] @ (1 << LANE_BITS * (HEAD_BYTES - 1 - np.arange(shortest)))
    for index, found in zip(indexes, ranges, strict=True):
        width = 1 << HEAD_BITS - LANE_BITS * shortest
        _find_heads(index.suffixes, index.buckets, index.layout[1], lanes, heads, width, found)
    for depth in range(shortest, patterns.shape[1]):
        crowded = np.flatnonzero((ranges[:, :, 1] - ranges[:, :, 0]).sum(axis=0) > delta)
        symbols = patterns[crowded, depth]
        for index, found in zip(indexes, ranges, strict=True):
            _narrow(index.words.view(np.uint8), index.suffixes, index.layout, lanes, crowded, symbols, depth, found)
        if not len(crowded):  # Tested last, so that any search compiles every kernel.
            break
    return ranges


def limit_hits(ranges: Ints, costs: Floats, most: int) -> None:
    """Empty some patterns' ranges, to leave `most` hits: those of the likeliest and the rarest patterns."""
    hits = (ranges[:, :, 1] - ranges[:, :, 0]).sum(axis=0)
    if hits.sum() > most:
        order = np.argsort(costs + np.log1p(hits, dtype=np.float32))
        dropped = order[np.cumsum(hits[order]) > most]
        ranges[:, dropped, 1] = ranges[:, dropped, 0]


def frames_in(index: Index, lanes: Ints, ranges: Ints) -> Ints:
    """Where in `index.words` each match begins, pattern after pattern."""
    frames = np.empty((ranges[:, 1] - ranges[:, 0]).sum(), np.int64)
    _gather(index.suffixes, index.layout, lanes, ranges, frames)
    return frames


@kernel
def _find_heads(
    suffixes: Ranks, buckets: Ranks, tag_bits: int, lanes: Ints, heads: Ints, width: int, ranges: Ints
) -> None:
    """The ranks whose heads are from `heads` up to `heads + width`."""
    tags = (1 << tag_bits) - 1
    for pattern in range(len(lanes)):
        far, near = min(pattern + 2 * AHEAD, len(lanes) - 1), min(pattern + AHEAD, len(lanes) - 1)
        prefetch(buckets, lanes[far] * buckets.shape[1] + (heads[far] >> tag_bits))
        prefetch(suffixes, lanes[near] * suffixes.shape[1] + buckets[lanes[near], heads[near] >> tag_bits])
        lane = lanes[pattern]
        for side in range(2):
            head = heads[pattern] + side * width
            low = np.int64(buckets[lane, head >> tag_bits])
            high = np.int64(buckets[lane, (head >> tag_bits) + 1]) if head & tags else low
            while low < high:
                middle = (low + high) >> 1
                if suffixes[lane, middle] & tags < head & tags:
                    low = middle + 1
                else:
                    high = middle
            ranges[pattern, side] = low


@kernel
def _narrow(
    text: Bytes, suffixes: Ranks, layout: Ints, lanes: Ints, chosen: Ints, symbols: Bytes, depth: int, ranges: Ints
) -> None:
    """Keep, in the chosen ranges, the suffixes whose byte at `depth` is the symbol.

    All the binary searches take each step together, so that their cache misses overlap.
    """
    step, tag_bits = LANES * layout[0], layout[1]
    lows, highs = np.empty(len(chosen), np.int64), np.empty(len(chosen), np.int64)
    places = np.empty(len(chosen), np.int64)
    for side in range(2):
        for each in range(len(chosen)):
            lows[each], highs[each] = ranges[chosen[each], 0], ranges[chosen[each], 1]
        searching = True
        while searching:
            searching = False
            for each in range(len(chosen)):
                if lows[each] < highs[each]:
                    lane = lanes[chosen[each]]
                    position = suffixes[lane, (lows[each] + highs[each]) >> 1] >> tag_bits
                    places[each] = (position + depth) * step + lane
                    prefetch(text, places[each])
            for each in range(len(chosen)):
                if lows[each] < highs[each]:
                    searching, middle = True, (lows[each] + highs[each]) >> 1
                    if (text[places[each]] if places[each] < len(text) else 0) < symbols[each] + side:
                        lows[each] = middle + 1
                    else:
                        highs[each] = middle
        for each in range(len(chosen)):
            ranges[chosen[each], side] = lows[each]


@kernel
def _gather(suffixes: Ranks, layout: Ints, lanes: Ints, ranges: Ints, frames: Ints) -> None:
    count = 0
    for pattern in range(len(lanes)):
        soon = min(pattern + AHEAD, len(lanes) - 1)
        prefetch(suffixes, lanes[soon] * suffixes.shape[1] + ranges[soon, 0])
        for rank in range(ranges[pattern, 0], ranges[pattern, 1]):
            frames[count] = (suffixes[lanes[pattern], rank] >> layout[1]) * layout[0]
            count += 1
