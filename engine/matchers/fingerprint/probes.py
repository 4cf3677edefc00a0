"""Choose what to look up: the runs of bytes most likely to be in the song, with their weakest bits flipped.

A *doubt* is minus the log of the chance that some bits are all as the song has them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from engine.core.kernels import Array, Bytes, Floats, Ints, kernel
from engine.matchers.fingerprint.bands import SABI
from engine.matchers.fingerprint.bits import LANE_BITS, LANES, WORD_BITS, Words
from engine.matchers.fingerprint.index import STRIDE
from engine.matchers.fingerprint.query import LAG_S, PHASES, STEP_S, Query, read

ODDS = 2.8  # The log odds that a bit is right, for each unit of its soft value.
CERTAIN = 4.0  # The log odds at which a bit's doubt is taken as nil.
RELIABLE = 0.75  # Soft values above this, about half of them, are the ones that the sieve compares.
WEAKEST = 5  # How many bits of a run may be flipped.
LONGEST_BYTES = 8  # A match grows no further than this, 1.6 s.
PROBES_PER_RUN = 3  # Errors come in bursts, so many runs with few flips beat few runs with many.
LANE_DOUBTS = (0.0, 0.1, 0.17, 0.17, 0.17, 0.1, 0.0, 0.0)  # Added to each byte: a voice spoils the middle lanes.
NEVER = np.float32(1e6)  # The doubt of a byte with nothing in it.


class Guess(NamedTuple):
    """One way in which a clip may differ from its song."""

    pitch: int
    """In steps of `1 / PITCH_STEPS` semitones."""
    tempo: float


@dataclass(frozen=True)
class Readings:
    """A stretch of a clip read under several guesses, each in every phase."""

    pitches: Ints
    tempos: Floats
    starts_s: Floats
    bits: Words
    """As (reading, frame)."""
    reliable: Words
    """As (reading, frame): a mask of the bits that are unlikely to have flipped."""
    odds: Bytes
    """As (reading, frame, bit): the log odds that a bit is right, in sixteenths."""
    doubts: Floats
    """As (reading, frame, lane)."""


@dataclass(frozen=True)
class Probes:
    """Patterns to look up, and the reading, frame and lane in which each starts."""

    readings: Ints
    frames: Ints
    lanes: Ints
    patterns: Bytes
    doubts: Floats = field(default_factory=lambda: np.zeros(0, np.float32))


def readings_of(query: Query, guesses: Sequence[Guess], start_s: float, end_s: float) -> Readings:
    """Read a stretch of a clip under each guess."""
    pitches = np.repeat([guess.pitch for guess in guesses], PHASES)
    tempos = np.repeat([guess.tempo for guess in guesses], PHASES).astype(np.float32)
    starts_s = (start_s + np.arange(len(tempos)) % PHASES * STEP_S / tempos).astype(np.float32)
    lengths = (((end_s - starts_s) * tempos - LAG_S) / SABI.hop_s + 1).astype(np.int64).clip(0)
    shape = (len(tempos), int(lengths.max()) + LONGEST_BYTES * STRIDE)
    bits, reliable = np.zeros(shape, np.uint64), np.zeros(shape, np.uint64)
    odds, doubts = np.zeros((*shape, WORD_BITS), np.uint8), np.full((*shape, LANES), NEVER)
    soft = np.empty((shape[1], WORD_BITS), np.float32)
    for each, length in enumerate(lengths):
        read(
            query.contrasts, query.trust, int(pitches[each]), float(tempos[each]), float(starts_s[each]), soft[:length]
        )
        _harden(soft[:length], bits[each], reliable[each], odds[each], doubts[each])
    return Readings(pitches, tempos, starts_s, bits, reliable, odds, doubts)


def likeliest(readings: Readings, count: int, length: int) -> Probes:
    """About `count` of the likeliest patterns of `length` bytes, each followed by the bytes that it may grow into."""
    frames = readings.bits.shape[1] - LONGEST_BYTES * STRIDE
    doubts = readings.doubts[:, :frames].copy()
    for depth in range(1, length):
        doubts += readings.doubts[:, depth * STRIDE : depth * STRIDE + frames]
    each = doubts.reshape(len(doubts), -1)
    quota = min(count // (PROBES_PER_RUN * len(each)) + 1, each.shape[1])  # The same for every reading.
    runs = (np.argpartition(each, quota - 1)[:, :quota] + each.shape[1] * np.arange(len(each))[:, None]).ravel()
    reading, frame, lane = np.unravel_index(runs, doubts.shape)
    places = ((reading * readings.bits.shape[1] + frame)[:, None] + STRIDE * np.arange(LONGEST_BYTES)) * LANES
    places += lane[:, None]
    odds = readings.odds.view(np.uint64).ravel()[places[:, :length].ravel()].view(np.uint8).reshape(len(runs), -1)
    costs, flips = np.empty((len(runs), 1 << WEAKEST), np.float32), np.empty((len(runs), 1 << WEAKEST), np.uint32)
    _flip(doubts.ravel()[runs], odds, costs, flips)
    last = min(count, costs.size - 1)
    chosen = np.flatnonzero(costs.ravel() <= min(np.partition(costs.ravel(), last)[last], NEVER / 2))
    run = chosen >> WEAKEST
    patterns = readings.bits.view(np.uint8).ravel()[places].take(run, axis=0)
    patterns.view(np.uint32)[:, 0] ^= flips.ravel()[chosen]
    return Probes(reading[run], frame[run], lane[run], patterns, costs.ravel()[chosen])


@kernel
def _harden(soft: Floats, bits: Words, reliable: Words, odds: Bytes, doubts: Floats) -> None:
    """Fill one reading's rows of `Readings` from its soft bits."""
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
            total = np.float32(LANE_DOUBTS[lane])
            for bit in range(LANE_BITS):
                total += each[lane * LANE_BITS + bit]
            doubts[frame, lane] = total if mask else NEVER


@kernel
def _flip(doubts: Floats, odds: Bytes, costs: Floats, flips: Array) -> None:
    """The doubt of each run, and the bits to flip, for every subset of its weakest bits. Spoils `odds`."""
    for run in range(len(doubts)):
        costs[run, 0], flips[run, 0] = doubts[run], 0
        for place in range(WEAKEST):
            least = np.int64(1 << 16)
            for bit in range(odds.shape[1]):
                least = np.minimum(least, np.int64(odds[run, bit]) << 8 | bit)
            weakest, cost, known = least & 255, np.float32((least >> 8) + 0.5) / np.float32(16), 1 << place
            odds[run, weakest] = 255
            for subset in range(known):
                costs[run, known + subset] = costs[run, subset] + cost
                flips[run, known + subset] = flips[run, subset] | 1 << weakest
