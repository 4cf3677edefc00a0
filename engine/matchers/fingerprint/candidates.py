"""The candidate filter: from the places that probes hit to a few entries, by bit error rate in hardware popcounts.

A coarse pass compares every hit with 1.6 s of the clip, and a fine pass the survivors with 5 to 15 s.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.compute.instructions import popcount, prefetch
from engine.core.evidence import Segment
from engine.core.kernels import Floats, Ints, kernel
from engine.matchers.fingerprint.alignment import LinearAlignment
from engine.matchers.fingerprint.bands import SABI
from engine.matchers.fingerprint.bits import Words
from engine.matchers.fingerprint.index import Index
from engine.matchers.fingerprint.lookup import AHEAD, frames_in
from engine.matchers.fingerprint.params import PARAMS
from engine.matchers.fingerprint.probes import Probes, QueryVariants

COARSE_FRAMES = 16  # Compared first: two or three cache lines.
COARSE_BEFORE = 6  # How many of them come before the hit.


@dataclass(frozen=True)
class Candidate:
    """An entry, and an alignment along which the clip may follow it."""

    entry: int
    words: Words
    line: LinearAlignment


def filter_candidates(
    segments: Sequence[Segment[Index]], variants: QueryVariants, probes: Probes, ranges: Ints, reach: int
) -> list[Candidate]:
    """The best entries, each at its best offset, comparing up to `reach` frames on either side of a hit."""
    least_z = PARAMS.coarse_z if (ranges[:, :, 1] - ranges[:, :, 0]).sum() > PARAMS.few_hits else 0.0
    passed = [
        _passed(segment, variants, probes, found, least_z, reach)
        for segment, found in zip(segments, ranges, strict=True)
    ]
    owners = np.repeat(np.arange(len(segments)), [len(scores) for _, scores in passed])
    (entries, rows, frames, sources), scores = (np.concatenate(parts, axis=-1) for parts in zip(*passed, strict=True))
    hit_variants, starts = probes.variants[sources], probes.frames[sources]

    pool = np.lexsort((entries, -scores))[: PARAMS.voting_hits]
    offsets = list(map(tuple, np.column_stack([entries, hit_variants, frames - starts])[pool].tolist()))
    votes = Counter(offsets)
    scores[pool] += np.log2([votes[offset] for offset in offsets])

    order = np.lexsort((entries, -scores))
    candidates = []
    for hit in order[np.sort(np.unique(entries[order], return_index=True)[1])[: PARAMS.finalists]]:
        variant = hit_variants[hit]
        tempo = float(variants.tempos[variant])
        clip_s = float(variants.starts_s[variant]) + int(starts[hit]) * SABI.hop_s / tempo
        line = LinearAlignment(int(frames[hit]), clip_s, int(variants.pitches[variant]), tempo)
        candidates.append(Candidate(int(entries[hit]), segments[owners[hit]].index.words_of(rows[hit]), line))
    return candidates


def _passed(
    segment: Segment[Index], variants: QueryVariants, probes: Probes, ranges: Ints, least_z: float, reach: int
) -> tuple[Ints, Floats]:
    """The hits on live rows that pass the coarse pass, as rows of entry, row, frame and probe; and their scores."""
    index, bits, reliable = segment.index, variants.bits, variants.reliable
    frames = frames_in(index, probes.lanes, ranges)
    sources = _coarse_pass(index.words, bits, reliable, probes.variants, probes.frames, ranges, least_z, frames)
    rows = index.rows_at(frames[: len(sources)])
    live = np.flatnonzero(segment.live[rows])
    rows, frames, sources = rows[live], frames[live], sources[live]
    scores = _fine_pass(index.words, bits, reliable, probes.variants[sources], probes.frames[sources], frames, reach)
    return np.stack([segment.entries[rows], rows, frames - index.starts[rows], sources]), scores


@kernel
def _coarse_pass(
    words: Words, bits: Words, reliable: Words, rows: Ints, starts: Ints, ranges: Ints, least_z: float, frames: Ints
) -> Ints:
    """Move the hits that pass to the front of `frames`, and return their probes."""
    sources, hit, passed = np.empty(len(frames), np.int64), 0, 0
    for probe in range(len(rows)):
        variant = np.uint64(rows[probe])
        for _ in range(ranges[probe, 0], ranges[probe, 1]):
            soon = frames[min(hit + AHEAD, len(frames) - 1)] - COARSE_BEFORE
            prefetch(words, soon)
            prefetch(words, soon + COARSE_FRAMES // 2)
            prefetch(words, soon + COARSE_FRAMES - 1)
            shift = frames[hit] - starts[probe]
            first = max(frames[hit] - COARSE_BEFORE, shift, 0)
            compared, errors = 0, 0
            for step in range(
                min(COARSE_FRAMES, len(words) - first)
            ):  # Unsigned indexes spare a test for wrapping round.
                song, clip = np.uint64(first + step), np.uint64(first - shift + step)
                compared += popcount(reliable[variant, clip])
                errors += popcount((bits[variant, clip] ^ words[song]) & reliable[variant, clip])
            margin = compared - 2 * errors
            if margin * abs(margin) > least_z**2 * compared:
                frames[passed], sources[passed] = frames[hit], probe
                passed += 1
            hit += 1
    return sources[:passed]


@kernel
def _fine_pass(
    words: Words, bits: Words, reliable: Words, rows: Ints, starts: Ints, frames: Ints, reach: int
) -> Floats:
    """The standard score of the reliable bits within `reach` frames of each hit."""
    scores = np.empty(len(frames), np.float32)
    for hit in range(len(frames)):
        variant, shift = np.uint64(rows[hit]), frames[hit] - starts[hit]
        first, end = max(starts[hit] - reach, 0, -shift), min(starts[hit] + reach, bits.shape[1], len(words) - shift)
        compared, errors = 0, 0
        for step in range(end - first):
            song, clip = np.uint64(first + shift + step), np.uint64(first + step)
            compared += popcount(reliable[variant, clip])
            errors += popcount((bits[variant, clip] ^ words[song]) & reliable[variant, clip])
        scores[hit] = (compared - 2 * errors) / np.sqrt(compared + 1)
    return scores
