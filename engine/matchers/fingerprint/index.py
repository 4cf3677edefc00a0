"""A suffix array for each byte lane of many fingerprints laid end to end (Takada and Kida 2014, §4.2).

A lane's *text* has one byte for every `stride`th frame, and reads as zeros past its end. A *position* counts bytes of
the text, and a *rank* counts sorted suffixes.

A suffix's first three bytes are its *head*. A table gives the ranks for the head's leading bits, and its other bits,
the *tag*, ride in the low bits of the suffix array. So finding a head never reads the text, which would cost a cache
miss for each step of the binary search.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydivsufsort import divsufsort

from engine.core.kernels import Allocate, Bytes, Ints, kernel
from engine.matchers.fingerprint.bits import LANE_BITS, LANES, Fingerprint, Words

STRIDE = 2  # Halves the suffix arrays. Neighbouring frames are alike, so a byte also tells more than at a stride of 1.
HEAD_BYTES = 3
HEAD_BITS = HEAD_BYTES * LANE_BITS
BUCKET_BITS = 4  # The table has a cell for every 8 to 16 suffixes, which is one cache line of them.

Ranks = NDArray[np.uint32]


@dataclass(frozen=True)
class Index:
    """The fingerprints of some entries, and their suffix arrays."""

    words: Words
    """Every row's words, each row filled up with zeros to a whole number of strides."""
    starts: Ints
    """Where each row begins in `words`, and where the last one ends."""
    suffixes: Ranks
    """As (lane, rank): the position, shifted left to make room for the tag."""
    buckets: Ranks
    """As (lane, leading bits): the first rank with those bits or higher ones."""
    layout: Ints
    """The stride, and the number of bits in a tag."""

    def words_of(self, row: int) -> Words:
        """The fingerprint of one row."""
        return self.words[self.starts[row] : self.starts[row + 1]]

    def rows_at(self, frames: Ints) -> Ints:
        """The row that holds each of some indexes into `words`."""
        return np.searchsorted(self.starts, frames, side="right") - 1


def build_index(
    features: Sequence[Fingerprint], allocate: Allocate = np.zeros, *, lanes: int = LANES, stride: int = STRIDE
) -> Index:
    """Index some fingerprints. Beyond what `allocate` makes, it takes 5 bytes of memory for each position."""
    starts = np.cumsum([0, *(max(1, -(-len(feature.words) // stride)) * stride for feature in features)])
    words = allocate((int(starts[-1]),), np.uint64)
    for start, feature in zip(starts, features, strict=False):
        words[start : start + len(feature.words)] = feature.words
    positions = len(words) // stride
    tag_bits = min(HEAD_BITS, max(0, HEAD_BITS + BUCKET_BITS - positions.bit_length()))
    suffixes = allocate((lanes, positions), np.uint32)
    buckets = allocate((lanes, (1 << HEAD_BITS - tag_bits) + 1), np.uint32)
    text = np.zeros(positions + HEAD_BYTES, np.uint8)
    for lane in range(lanes):
        text[:positions] = words.view(np.uint8)[lane :: LANES * stride]
        _tag(text, divsufsort(text[:positions]), tag_bits, suffixes[lane], buckets[lane])
    return Index(words, starts, suffixes, buckets, np.array([stride, tag_bits]))


@kernel
def _tag(text: Bytes, order: NDArray[np.int32], tag_bits: int, suffixes: Ranks, buckets: Ranks) -> None:
    """Fill one lane's suffix array and table from its sorted positions."""
    for rank in range(len(order)):
        position, head = np.int64(order[rank]), 0
        for depth in range(HEAD_BYTES):
            head = head << LANE_BITS | text[position + depth]
        suffixes[rank] = position << tag_bits | head & ((1 << tag_bits) - 1)
        buckets[(head >> tag_bits) + 1] += 1
    for bucket in range(1, len(buckets)):
        buckets[bucket] += buckets[bucket - 1]
