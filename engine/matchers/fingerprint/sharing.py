"""What two recordings have in common: all of it, as copies do, or only a jingle."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.compute.instructions import popcount
from engine.core.kernels import Flags, kernel
from engine.matchers.fingerprint.bands import SABI
from engine.matchers.fingerprint.bits import WORD_BITS, Fingerprint, Words
from engine.matchers.fingerprint.params import PARAMS

BLOCK = 30  # Frames that are compared at once.
IN_LINE, ANYWHERE, LONGEST_JINGLE_S = PARAMS.aligned_ber, PARAMS.same_sound_ber, PARAMS.longest_jingle_s
EMPTY = 0.2  # The share of set bits under which a block is silence.
COPY_SHIFTS = range(-4, 5)  # Frames by which one encoder's padding can delay a recording.
SAMPLE = 64  # Frames from the middle that rule most pairs out.


def are_copies(one: Fingerprint, other: Fingerprint) -> bool:
    """Whether two recordings of about one length sound the same throughout."""
    if np.array_equal(one.words, other.words):
        return True
    reach = max(COPY_SHIFTS)
    size = (min(len(one.words), len(other.words)) - 2 * reach) // BLOCK * BLOCK
    if size <= 0 or not may_be_copies(one, [other]):
        return False
    own = one.words[reach : reach + size]
    sounding = np.bitwise_count(own).reshape(-1, BLOCK).mean(axis=1) > EMPTY * WORD_BITS
    errors = np.array([np.bitwise_count(own ^ other.words[reach + shift :][:size]) for shift in COPY_SHIFTS])
    rates = errors[errors.mean(axis=1).argmin()].reshape(-1, BLOCK).mean(axis=1) / WORD_BITS
    return bool(sounding.any() and (rates[sounding] < PARAMS.same_sound_ber).mean() >= PARAMS.copied_share)


def may_be_copies(one: Fingerprint, others: Sequence[Fingerprint]) -> list[int]:
    """The places of those that agree with a recording for a moment."""
    reach = max(COPY_SHIFTS)
    first, size = len(one.words) // 2 - SAMPLE // 2, SAMPLE + 2 * reach
    if first < 3 * reach or not others:
        return list(range(len(others)))
    there = np.array([np.resize(other.words[first - reach :][:size], size) for other in others])
    errors = np.bitwise_count(sliding_window_view(there, SAMPLE, axis=1) ^ one.words[first : first + SAMPLE])
    places: list[int] = np.flatnonzero(errors.mean(axis=2).min(axis=1) < IN_LINE * WORD_BITS).tolist()
    return places


def share_only_a_jingle(one: Fingerprint, other: Fingerprint, shift_s: float) -> bool:
    """Whether two recordings, which agree somewhere when `other` is read `shift_s` later, are otherwise unrelated."""
    shift, block_s = round(shift_s / SABI.hop_s), BLOCK * SABI.hop_s
    for anywhere in (False, True):  # Copies leave at the first, which costs next to nothing.
        for first, second, step in ((one, other, shift), (other, one, -shift)):
            shared = _shared(first.words, second.words, step, anywhere)
            shared_s, places = shared.sum() * block_s, np.flatnonzero(shared)
            at_edges = (np.minimum(places, len(shared) - 1 - places) * block_s < PARAMS.jingle_edge_s).all()
            at_an_end = at_edges and (shared[:2].any() or shared[-4:].any())
            if shared_s > (LONGEST_JINGLE_S if at_an_end else PARAMS.longest_tag_s) or shared.sum() >= len(shared) / 2:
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
