"""The search: stages of growing effort over the pieces of a clip, until sure sightings explain all of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.evidence import Budget, Evidence, Segment
from engine.fingerprint.bands import SABI
from engine.fingerprint.index import HEAD_BYTES, Index
from engine.fingerprint.lookup import counts_of, grow
from engine.fingerprint.probes import Guess, likeliest, readings_of
from engine.fingerprint.query import PITCH_STEPS, Query
from engine.fingerprint.sieve import Candidate, sift
from engine.fingerprint.verification import Sighting, verify

PIECE_S = 10.0
SHORTEST_GAP_S = 2.5  # Less than this, left unexplained, is not searched.
LEAST_SHARE = 0.25  # The pieces of a long clip share a stage's effort, but each gets at least this much of it.
DELTA = 128  # Δ: a match grows while more suffixes than this remain.
FEW_POSITIONS = 1 << 19  # In a library smaller than this, about 450 songs, two bytes are rare enough to look up.
FINALISTS = 10
SURE_MARGIN = 7.0  # A weight this far above the log of the library's size is right 999 times in 1,000.
SAME_LINE_S = 0.06
LONGEST_CUT_S = 12.0  # Sightings of one entry that are no further apart are one appearance, with an edit in it.
MOST_RESULTS = 50


@dataclass(frozen=True)
class Stage:
    """One round of look-ups."""

    guesses: tuple[Guess, ...]
    probes: int
    hits: int
    """The most places to compare. This, not the library's size, bounds the time."""
    reach: int
    """How many frames on either side of a hit stay in line, given how coarse the guesses of tempo are."""


_STEPS = range(-6 * PITCH_STEPS - 1, 6 * PITCH_STEPS + 2)
_SAME = (Guess(0, 1.0),)
_KEYS = tuple(Guess(pitch, 1.0) for pitch in _STEPS if pitch and pitch % PITCH_STEPS == 0)
_DETUNED = tuple(Guess(pitch, 1.0) for pitch in _STEPS if pitch % PITCH_STEPS)
_RESAMPLED = tuple(Guess(pitch, 2 ** (pitch / PITCH_STEPS / 12)) for pitch in range(-15, 17) if pitch)  # 0.75 to 1.36
_STRETCHED = tuple(Guess(0, 1.03**step) for step in range(-10, 11) if step)  # 0.74 to 1.34
_BOTH = tuple(Guess(key.pitch, 1.06**step) for key in _KEYS for step in range(-3, 4) if step)  # 0.84 to 1.19

PLAIN = (Stage(_SAME, 300, 10_000, 100), Stage(_SAME, 6000, 120_000, 100))
ALTERED = (
    Stage(_KEYS + _RESAMPLED + _STRETCHED, 3000, 60_000, 35),
    Stage(_KEYS, 20_000, 400_000, 100),
    Stage(_DETUNED + _RESAMPLED + _STRETCHED + _BOTH, 20_000, 400_000, 25),
)


def search(query: Query, segments: Sequence[Segment[Index]], *, budget: Budget) -> list[Evidence]:
    """The entries whose backing track the clip has, in their own key and at their own speed. Best first."""
    return _search(query, segments, PLAIN, budget)


def search_altered(query: Query, segments: Sequence[Segment[Index]], *, budget: Budget) -> list[Evidence]:
    """The same in other keys, up to 6 semitones away, and at other speeds, from 0.75 to 1.35 times."""
    return _search(query, segments, ALTERED, budget)


def _search(
    query: Query, segments: Sequence[Segment[Index]], stages: Sequence[Stage], budget: Budget
) -> list[Evidence]:
    songs = sum(int(np.count_nonzero(segment.live)) for segment in segments)
    if not songs:
        return []
    sure = math.log(songs) + SURE_MARGIN
    edges = np.linspace(0, query.duration_s, max(1, round(query.duration_s / PIECE_S)) + 1).tolist()
    share = max(1 / (len(edges) - 1), LEAST_SHARE)
    sightings: list[Sighting] = []
    for stage in stages:
        for piece in pairwise(edges):
            for gap in _gaps(piece, [sighting for sighting in sightings if sighting.weight >= sure]):
                if budget.spent():
                    return _evidence(sightings, sure)
                for candidate in _candidates(query, segments, stage, gap, share):
                    if not any(_repeats(candidate, each) for each in sightings) and (new := verify(query, candidate)):
                        sightings.append(new)
    return _evidence(sightings, sure)


def _gaps(piece: tuple[float, float], explained: list[Sighting]) -> Iterator[tuple[float, float]]:
    """The parts of a piece that no sighting covers, where they are long enough to search."""
    start_s, end_s = piece
    for sighting in sorted(explained, key=lambda sighting: sighting.start_s):
        if min(sighting.start_s, end_s) - start_s >= SHORTEST_GAP_S:
            yield start_s, min(sighting.start_s, end_s)
        start_s = max(start_s, sighting.end_s)
    if end_s - start_s >= SHORTEST_GAP_S:
        yield start_s, end_s


def _candidates(
    query: Query, segments: Sequence[Segment[Index]], stage: Stage, gap: tuple[float, float], share: float
) -> list[Candidate]:
    indexes = [segment.index for segment in segments]
    length = HEAD_BYTES - (sum(index.suffixes.shape[1] for index in indexes) < FEW_POSITIONS)
    readings = readings_of(query, stage.guesses, *gap)
    probes = likeliest(readings, round(stage.probes * share), length)
    ranges = grow(indexes, probes.lanes, probes.patterns, shortest=length, delta=DELTA)
    ranges[:, :, 1] = np.minimum(ranges[:, :, 1], ranges[:, :, 0] + DELTA)
    afford = int(np.searchsorted(np.cumsum(counts_of(ranges)), stage.hits * share))
    return sift(segments, readings, probes[:afford], ranges[:, :afford], reach=stage.reach, keep=FINALISTS)


def _repeats(candidate: Candidate, sighting: Sighting) -> bool:
    """Whether a candidate lies on a sighting that has been made already."""
    line = candidate.line
    return (
        candidate.entry == sighting.entry
        and line.pitch == sighting.line.pitch
        and sighting.start_s <= line.clip_s <= sighting.end_s
        and abs(sighting.line.time_of(line.frame) - line.clip_s) < SAME_LINE_S
    )


def _evidence(sightings: list[Sighting], sure: float) -> list[Evidence]:
    by_entry: dict[int, list[Sighting]] = {}
    for sighting in sorted(sightings, key=lambda sighting: -sighting.weight):
        by_entry.setdefault(sighting.entry, []).append(sighting)
    evidence = [
        _appearance(best, [other for other in rest if other.weight >= sure]) for best, *rest in by_entry.values()
    ]
    return sorted(evidence, key=lambda each: (-each.weight, each.entry))[:MOST_RESULTS]


def _appearance(best: Sighting, others: list[Sighting]) -> Evidence:
    """An entry's best sighting, joined with the sure ones that carry it on across cuts."""
    first, end_s, weight = best, best.end_s, best.weight
    for other in sorted(others, key=lambda other: abs(other.start_s + other.end_s - best.start_s - best.end_s)):
        added_s = max(0, first.start_s - other.start_s) + max(0, other.end_s - end_s)
        if added_s >= SHORTEST_GAP_S and max(other.start_s - end_s, first.start_s - other.end_s) <= LONGEST_CUT_S:
            weight += other.weight * min(1, added_s / (other.end_s - other.start_s))
            first, end_s = min(first, other, key=lambda sighting: sighting.start_s), max(end_s, other.end_s)
    offset_s = max(0.0, first.line.frame_at(first.start_s) * SABI.hop_s)
    key_shift = round(best.line.pitch / PITCH_STEPS)
    return Evidence(best.entry, weight, offset_s, first.start_s, end_s, key_shift, round(best.line.tempo, 3))
