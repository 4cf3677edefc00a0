"""What two recordings have in common: all of it, as copies do, or only a jingle."""

import numpy as np

from engine.compute.kernels import Flags, kernel
from engine.matchers.fingerprint.bands import SABI
from engine.matchers.fingerprint.bits import WORD_BITS, Fingerprint, Words
from engine.matchers.fingerprint.instructions import popcount

BLOCK = 30  # Frames that are compared at once.
IN_LINE = 0.40  # The bit error rate under which a block is shared where it is expected. A voice added gives 0.3.
ANYWHERE = 0.25  # The same for a block that has all of the other recording to choose from.
EMPTY = 0.2  # Silence has no bits set.
LONGEST_TAG_S = 12.0  # So little is a tag or a sample wherever it stands.
LONGEST_JINGLE_S = 48.0  # Up to this much is an opening or an ending. More is a song that both recordings hold.
EDGE_S = 60.0


def share_only_a_jingle(one: Fingerprint, other: Fingerprint, shift_s: float) -> bool:
    """Whether two recordings, which agree somewhere when `other` is read `shift_s` later, are otherwise unrelated."""
    shift, block_s = round(shift_s / SABI.hop_s), BLOCK * SABI.hop_s
    for anywhere in (False, True):  # Copies leave at the first, which costs next to nothing.
        for first, second, step in ((one, other, shift), (other, one, -shift)):
            shared = _shared(first.words, second.words, step, anywhere)
            shared_s, places = shared.sum() * block_s, np.flatnonzero(shared)
            at_edges = (np.minimum(places, len(shared) - 1 - places) * block_s < EDGE_S).all()
            at_an_end = at_edges and (shared[:2].any() or shared[-4:].any())
            if shared_s > (LONGEST_JINGLE_S if at_an_end else LONGEST_TAG_S) or shared.sum() >= len(shared) / 2:
                return False
    return True


@kernel
def _shared(one: Words, other: Words, shift: int, anywhere: bool) -> Flags:
    """For each block of `one`, whether `other` has it."""
    shared = np.zeros(len(one) // BLOCK, np.bool_)
    for block in range(len(shared)):
        words, ones = one[block * BLOCK :], 0
        for frame in range(BLOCK):
            ones += popcount(words[frame])
        if ones < EMPTY * BLOCK * WORD_BITS:
            continue
        expected, places = block * BLOCK + shift, len(other) - BLOCK + 1
        for place in range(0 if anywhere else max(0, expected - 1), places if anywhere else min(places, expected + 2)):
            there, errors = other[place:], 0
            for frame in range(BLOCK):
                errors += popcount(words[frame] ^ there[frame])
            if errors < (IN_LINE if abs(place - expected) <= 1 else ANYWHERE) * BLOCK * WORD_BITS:
                shared[block] = True
                break
    return shared
