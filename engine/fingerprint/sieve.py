"""From the places that probes hit to a few candidates, by bit error rate in hardware popcounts.

One hit is enough: every place is compared with the clip for a moment around it, and the few that pass for longer.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints, kernel
from engine.evidence import Segment
from engine.fingerprint.alignment import Line
from engine.fingerprint.bands import SABI
from engine.fingerprint.bits import Words
from engine.fingerprint.index import Index
from engine.fingerprint.instructions import popcount, prefetch
from engine.fingerprint.lookup import AHEAD, frames_in
from engine.fingerprint.probes import Probes, Readings

GLANCE_BEFORE, GLANCE_AFTER = 6, 10  # Frames compared first around a hit: three cache lines at most.
GLANCE_Z = 4.5  # Standard scores of agreement under this end the comparison. The probe's own bits give about 2.
WORDS_PER_LINE = 8
POOL = 300  # The best hits of a segment, among which offsets collect votes.
VOTE_Z = 1.0  # What each doubling of an offset's votes adds to its standard score.


@dataclass(frozen=True)
class Candidate:
    """An instant of a clip that may line up with a frame of a song."""

    entry: int
    words: Words
    line: Line
    score: float


def sift(
    segments: Sequence[Segment[Index]], readings: Readings, probes: Probes, ranges: Ints, *, reach: int, keep: int
) -> list[Candidate]:
    """The `keep` best entries, each at its best offset, comparing up to `reach` frames on either side of a hit."""
    candidates = []
    for segment, found in zip(segments, ranges, strict=True):
        index = segment.index
        frames = frames_in(index, probes.lanes, found)
        sources, scores = np.empty(len(frames), np.int64), np.empty(len(frames), np.float32)
        places = np.stack([probes.readings, probes.frames, found[:, 1] - found[:, 0]], axis=1)
        passed = _compare(index.words, readings.bits, readings.reliable, places, reach, frames, sources, scores)
        hits = np.argsort(-scores[:passed])
        if not segment.live.all():
            hits = hits[segment.live[index.rows_at(frames[hits])]]
        hits = hits[:POOL]
        frames, sources, scores = frames[hits], sources[hits], scores[hits]
        offsets = (frames - probes.frames[sources]) * len(readings.bits) + probes.readings[sources]
        _, offset, votes = np.unique(offsets, return_inverse=True, return_counts=True)
        scores = scores + VOTE_Z * np.log2(votes[offset])
        order = np.argsort(-scores, kind="stable")
        rows = index.rows_at(frames)
        for hit in order[np.sort(np.unique(rows[order], return_index=True)[1])[:keep]]:
            row, reading = int(rows[hit]), probes.readings[sources[hit]]
            tempo = float(readings.tempos[reading])
            clip_s = float(readings.starts_s[reading] + probes.frames[sources[hit]] * SABI.hop_s / tempo)
            line = Line(int(frames[hit] - index.starts[row]), clip_s, int(readings.pitches[reading]), tempo)
            candidates.append(Candidate(int(segment.entries[row]), index.words_of(row), line, float(scores[hit])))
    return sorted(candidates, key=lambda candidate: (-candidate.score, candidate.entry))[:keep]


@kernel
def _agreement(words: Words, bits: Words, reliable: Words, shift: int, first: int, end: int) -> float:
    """The standard score of the reliable bits in frames `first` to `end`, against the words `shift` further on."""
    first, end = max(first, 0, -shift), min(end, len(bits), len(words) - shift)
    song, clip, mask = words[first + shift : end + shift], bits[first:end], reliable[first:end]
    compared, errors = 0, 0
    for frame in range(len(clip)):
        compared += popcount(mask[frame])
        errors += popcount((clip[frame] ^ song[frame]) & mask[frame])
    return float((compared - 2 * errors) / np.sqrt(compared + 1))


@kernel
def _compare(
    words: Words, bits: Words, reliable: Words, places: Ints, reach: int, frames: Ints, sources: Ints, scores: Floats
) -> int:
    """Move the hits that pass a glance to the front of `frames`, note their probes and scores, and count them.

    `places` has a row for each probe: its reading, its frame, and how many of `frames` are its hits.
    """
    hit, passed = 0, 0
    for probe in range(len(places)):
        clip, mask, frame = bits[places[probe, 0]], reliable[places[probe, 0]], places[probe, 1]
        for _ in range(places[probe, 2]):
            soon = frames[min(hit + AHEAD, len(frames) - 1)]
            for step in range(-GLANCE_BEFORE, GLANCE_AFTER + 1, WORDS_PER_LINE):
                prefetch(words, soon + min(step, GLANCE_AFTER - 1))
            shift = frames[hit] - frame
            if _agreement(words, clip, mask, shift, frame - GLANCE_BEFORE, frame + GLANCE_AFTER) >= GLANCE_Z:
                frames[passed], sources[passed] = frames[hit], probe
                passed += 1
            hit += 1
    for hit in range(passed):
        reading, frame = places[sources[hit], 0], places[sources[hit], 1]
        shift = frames[hit] - frame
        scores[hit] = _agreement(words, bits[reading], reliable[reading], shift, frame - reach, frame + reach)
    return passed
