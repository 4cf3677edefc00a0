"""From the places that probes hit to a few candidates, by bit error rate in hardware popcounts.

One hit is enough: every place is compared with the clip for a moment around it, and the few that pass for longer.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.compute.instructions import popcount, prefetch
from engine.core.evidence import Segment
from engine.core.kernels import Floats, Ints, kernel
from engine.matchers.fingerprint.alignment import Line
from engine.matchers.fingerprint.bands import SABI
from engine.matchers.fingerprint.bits import Words
from engine.matchers.fingerprint.index import Index
from engine.matchers.fingerprint.lookup import AHEAD, frames_in
from engine.matchers.fingerprint.probes import Probes, Readings

GLANCE = 16  # Frames compared first: two or three cache lines.
GLANCE_BEFORE = 6  # How many of them come before the hit.
GLANCE_Z = 4.5  # A lower standard score ends the comparison. The probe's own bits give about 2.
FEW_HITS = 2000  # So few are all worth comparing at length, which also finds the runners-up in a small library.
POOL = 300  # The best hits, among which offsets collect votes.
VOTE_Z = 1.0  # What each doubling of an offset's votes adds to its standard score.


@dataclass(frozen=True)
class Candidate:
    """An entry, and a line along which the clip may follow it."""

    entry: int
    words: Words
    line: Line


def sift(
    segments: Sequence[Segment[Index]], readings: Readings, probes: Probes, ranges: Ints, *, reach: int, keep: int
) -> list[Candidate]:
    """The `keep` best entries, each at its best offset, comparing up to `reach` frames on either side of a hit."""
    least_z = GLANCE_Z if (ranges[:, :, 1] - ranges[:, :, 0]).sum() > FEW_HITS else 0.0
    passed = [
        _passed(segment, readings, probes, found, least_z, reach)
        for segment, found in zip(segments, ranges, strict=True)
    ]
    owners = np.repeat(np.arange(len(segments)), [len(scores) for _, scores in passed])
    (entries, rows, frames, sources), scores = (np.concatenate(parts, axis=-1) for parts in zip(*passed, strict=True))
    sighted, starts = probes.readings[sources], probes.frames[sources]

    pool = np.lexsort((entries, -scores))[:POOL]
    offsets = list(zip(entries[pool].tolist(), sighted[pool].tolist(), (frames - starts)[pool].tolist(), strict=True))
    votes = Counter(offsets)
    scores[pool] += VOTE_Z * np.log2([votes[offset] for offset in offsets])

    order = np.lexsort((entries, -scores))
    candidates = []
    for hit in order[np.sort(np.unique(entries[order], return_index=True)[1])[:keep]]:
        reading = sighted[hit]
        tempo = float(readings.tempos[reading])
        clip_s = float(readings.starts_s[reading]) + int(starts[hit]) * SABI.hop_s / tempo
        line = Line(int(frames[hit]), clip_s, int(readings.pitches[reading]), tempo)
        candidates.append(Candidate(int(entries[hit]), segments[owners[hit]].index.words_of(rows[hit]), line))
    return candidates


def _passed(
    segment: Segment[Index], readings: Readings, probes: Probes, ranges: Ints, least_z: float, reach: int
) -> tuple[Ints, Floats]:
    """The hits on live rows that pass a glance, as rows of entry, row, frame and probe; and their standard scores."""
    index, bits, reliable = segment.index, readings.bits, readings.reliable
    frames = frames_in(index, probes.lanes, ranges)
    sources = _glance(index.words, bits, reliable, probes.readings, probes.frames, ranges, least_z, frames)
    rows = index.rows_at(frames[: len(sources)])
    live = np.flatnonzero(segment.live[rows])
    rows, frames, sources = rows[live], frames[live], sources[live]
    scores = _compare(index.words, bits, reliable, probes.readings[sources], probes.frames[sources], frames, reach)
    return np.stack([segment.entries[rows], rows, frames - index.starts[rows], sources]), scores


@kernel
def _glance(
    words: Words, bits: Words, reliable: Words, readings: Ints, starts: Ints, ranges: Ints, least_z: float, frames: Ints
) -> Ints:
    """Move the hits that pass to the front of `frames`, and return their probes."""
    sources, hit, passed = np.empty(len(frames), np.int64), 0, 0
    for probe in range(len(readings)):
        reading = np.uint64(readings[probe])
        for _ in range(ranges[probe, 0], ranges[probe, 1]):
            soon = frames[min(hit + AHEAD, len(frames) - 1)] - GLANCE_BEFORE
            prefetch(words, soon)
            prefetch(words, soon + GLANCE // 2)
            prefetch(words, soon + GLANCE - 1)
            shift = frames[hit] - starts[probe]
            first = max(frames[hit] - GLANCE_BEFORE, shift, 0)
            compared, errors = 0, 0
            for step in range(min(GLANCE, len(words) - first)):  # Unsigned indexes spare a test for wrapping round.
                song, clip = np.uint64(first + step), np.uint64(first - shift + step)
                compared += popcount(reliable[reading, clip])
                errors += popcount((bits[reading, clip] ^ words[song]) & reliable[reading, clip])
            lead = compared - 2 * errors
            if lead * abs(lead) > least_z**2 * compared:
                frames[passed], sources[passed] = frames[hit], probe
                passed += 1
            hit += 1
    return sources[:passed]


@kernel
def _compare(
    words: Words, bits: Words, reliable: Words, readings: Ints, starts: Ints, frames: Ints, reach: int
) -> Floats:
    """The standard score of the reliable bits within `reach` frames of each hit."""
    scores = np.empty(len(frames), np.float32)
    for hit in range(len(frames)):
        reading, shift = np.uint64(readings[hit]), frames[hit] - starts[hit]
        first, end = max(starts[hit] - reach, 0, -shift), min(starts[hit] + reach, bits.shape[1], len(words) - shift)
        compared, errors = 0, 0
        for step in range(end - first):
            song, clip = np.uint64(first + shift + step), np.uint64(first + step)
            compared += popcount(reliable[reading, clip])
            errors += popcount((bits[reading, clip] ^ words[song]) & reliable[reading, clip])
        scores[hit] = (compared - 2 * errors) / np.sqrt(compared + 1)
    return scores
