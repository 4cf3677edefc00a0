"""Choose what to look up: the runs of bytes most likely to be in the song, with their weakest bits flipped.

A *cost* is the negative log probability that some bits are all the song's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.kernels import Array, Bytes, Floats, Ints, kernel
from engine.matchers.fingerprint.bands import SABI
from engine.matchers.fingerprint.bits import LANE_BITS, LANES, WORD_BITS, Words
from engine.matchers.fingerprint.index import STRIDE
from engine.matchers.fingerprint.params import PARAMS
from engine.matchers.fingerprint.query import LAG_S, PHASES, STEP_S, Query

ODDS, RELIABLE, LANE_COSTS = PARAMS.bit_log_odds, PARAMS.reliable_soft, PARAMS.lane_nats
CERTAIN = 4.0  # A bit's cost, ln(1 + e^-odds), is approximated by a cubic that reaches 0 at these log odds.
WEAKEST = 5  # How many bits of a run may be flipped.
LONGEST_BYTES = 8  # A match grows no further than this, 1.6 s.
NEVER = np.float32(1e6)  # The cost of a byte with nothing in it.


class Hypothesis(NamedTuple):
    """One way in which a clip may differ from its song."""

    pitch: int
    """In steps of `1 / PITCH_STEPS` semitones."""
    tempo: float


@dataclass(frozen=True)
class QueryVariants:
    """A stretch of a clip read under several hypotheses, each in every phase."""

    pitches: Ints
    tempos: Floats
    starts_s: Floats
    bits: Words
    """As (variant, frame)."""
    reliable: Words
    """As (variant, frame): a mask of the bits that are unlikely to have flipped."""
    odds: Bytes
    """As (variant, frame, bit): the log odds that a bit is right, in sixteenths."""
    costs: Floats
    """As (variant, frame, lane)."""


@dataclass(frozen=True)
class Probes:
    """Patterns to look up, and the variant, frame and lane in which each starts."""

    variants: Ints
    frames: Ints
    lanes: Ints
    patterns: Bytes
    costs: Floats


def variants_of(query: Query, hypotheses: Sequence[Hypothesis], start_s: float, end_s: float) -> QueryVariants:
    """Read a stretch of a clip under each hypothesis."""
    table = np.repeat(hypotheses, PHASES, axis=0)
    pitches, tempos = table[:, 0].astype(np.int64), table[:, 1].astype(np.float32)
    starts_s = (start_s + np.arange(len(tempos)) % PHASES * STEP_S / tempos).astype(np.float32)
    lengths = (((end_s - starts_s) * tempos - LAG_S) / SABI.hop_s + 1).astype(np.int64).clip(0)
    shape = (len(tempos), int(lengths.max()) + LONGEST_BYTES * STRIDE)
    bits, reliable = np.zeros(shape, np.uint64), np.zeros(shape, np.uint64)
    odds, costs = np.zeros((*shape, WORD_BITS), np.uint8), np.full((*shape, LANES), NEVER)
    soft = np.empty((shape[1], WORD_BITS), np.float32)
    for each, length in enumerate(lengths):
        query.read(int(pitches[each]), float(tempos[each]), float(starts_s[each]), soft[:length])
        _quantise(soft[:length], bits[each], reliable[each], odds[each], costs[each])
    return QueryVariants(pitches, tempos, starts_s, bits, reliable, odds, costs)


def likeliest(variants: QueryVariants, count: int, length: int) -> Probes:
    """About `count` of the likeliest patterns of `length` bytes, each followed by the bytes that it may grow into."""
    frames = variants.bits.shape[1] - LONGEST_BYTES * STRIDE
    costs = variants.costs[:, :frames].copy()
    for depth in range(1, length):
        costs += variants.costs[:, depth * STRIDE : depth * STRIDE + frames]
    each = costs.reshape(len(costs), -1)
    quota = min(count // (PARAMS.probes_per_run * len(each)) + 1, each.shape[1])  # The same for every variant.
    runs = (np.argpartition(each, quota - 1)[:, :quota] + each.shape[1] * np.arange(len(each))[:, None]).ravel()
    variant, frame, lane = np.unravel_index(runs, costs.shape)
    places = ((variant * variants.bits.shape[1] + frame)[:, None] + STRIDE * np.arange(LONGEST_BYTES)) * LANES
    places += lane[:, None]
    odds = variants.odds.view(np.uint64).ravel()[places[:, :length].ravel()].view(np.uint8).reshape(len(runs), -1)
    flipped, flips = np.empty((len(runs), 1 << WEAKEST), np.float32), np.empty((len(runs), 1 << WEAKEST), np.uint32)
    _flip(costs.ravel()[runs], odds, flipped, flips)
    last = min(count, flipped.size - 1)
    chosen = np.flatnonzero(flipped.ravel() <= min(np.partition(flipped.ravel(), last)[last], NEVER / 2))
    run = chosen >> WEAKEST
    patterns = variants.bits.view(np.uint8).ravel()[places].take(run, axis=0)
    patterns.view(np.uint32)[:, 0] ^= flips.ravel()[chosen]
    return Probes(variant[run], frame[run], lane[run], patterns, flipped.ravel()[chosen])


@kernel
def _quantise(soft: Floats, bits: Words, reliable: Words, odds: Bytes, costs: Floats) -> None:
    """Fill one variant's rows of `QueryVariants` from its soft bits."""
    each = np.empty(WORD_BITS, np.float32)
    for frame in range(len(soft)):
        row, sixteenths, word, mask = soft[frame], odds[frame], np.int64(0), np.int64(0)
        for bit in range(len(row)):
            word |= np.int64(row[bit] > 0) << bit
            mask |= np.int64(abs(row[bit]) > np.float32(RELIABLE)) << bit
        bits[frame], reliable[frame] = word, mask
        for bit in range(len(row)):
            log_odds = np.float32(ODDS) * abs(row[bit])
            sixteenths[bit] = np.int32(min(np.float32(16) * log_odds, np.float32(255)))
            unsure = max(np.float32(0), np.float32(1) - log_odds / np.float32(CERTAIN))
            each[bit] = np.float32(np.log(2)) * unsure * unsure * (np.float32(0.4) + np.float32(0.6) * unsure)
        for lane in range(LANES):
            total = np.float32(LANE_COSTS[lane])
            for bit in range(LANE_BITS):
                total += each[lane * LANE_BITS + bit]
            costs[frame, lane] = total if mask else NEVER


@kernel
def _flip(costs: Floats, odds: Bytes, flipped: Floats, flips: Array) -> None:
    """The cost of each run, and the bits to flip, for every subset of its weakest bits. Overwrites `odds`."""
    for run in range(len(costs)):
        flipped[run, 0], flips[run, 0] = costs[run], 0
        for place in range(WEAKEST):
            least = np.int64(1 << 16)
            for bit in range(odds.shape[1]):
                least = np.minimum(least, np.int64(odds[run, bit]) << 8 | bit)
            weakest, cost, known = least & 255, np.float32((least >> 8) + 0.5) / np.float32(16), 1 << place
            odds[run, weakest] = 255
            for subset in range(known):
                flipped[run, known + subset] = flipped[run, subset] + cost
                flips[run, known + subset] = flips[run, subset] | 1 << weakest
