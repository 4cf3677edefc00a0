"""The search: stages of growing effort over the pieces of a clip, until sure sightings explain all of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from engine.audio.decoding import Sound
from engine.core.evidence import Budget, Evidence, Segment
from engine.matchers.fingerprint.bits import LANE_BITS
from engine.matchers.fingerprint.index import HEAD_BYTES, Index
from engine.matchers.fingerprint.lookup import grow, keep_telling
from engine.matchers.fingerprint.probes import Guess, likeliest, readings_of
from engine.matchers.fingerprint.query import PITCH_STEPS, Query, query_of, query_under_talk
from engine.matchers.fingerprint.sieve import Candidate, sift
from engine.matchers.fingerprint.sightings import Findings
from engine.matchers.fingerprint.verification import verify
from engine.matchers.fingerprint.weights import ALTERATION_NATS

PIECE_S = 10.0  # A longer clip is cut into pieces of about this length.
LEAST_SHARE = 0.25  # The pieces of a long clip share a stage's effort, but each gets at least this much of it.
MANY_PIECES = 6  # With more than this left to explain, each later stage takes every other one.
FEW_PIECES = 3  # Or about so many, while none of a clip with twice that is explained: it is then seldom a medley.
DELTA = 512  # Δ: a match grows while more suffixes than this remain.
FEW_POSITIONS = 1 << 19  # In a library smaller than this, about 450 songs, two bytes are rare enough to look up.
SHORT_SHARE = 0.25  # Two bytes are right so much more often than three that this share of the probes will do.
FOUND_PER_PROBE = 24  # The mean that a stage looks up. A library that gives more gets fewer probes, not more time.
HITS_PER_PROBE = 4  # The mean that it compares, since each is a cache miss.
CROWDING = 3  # Music's patterns occur this many times as often as random ones.
FINALISTS = 10  # The entries verified after each round.
LONG_PATIENCE = 2  # A long clip has many rounds, so each ends once so many of them have weighed nothing.
SURE_MARGIN = 7.0  # A weight this far above the log of the library's size is right 999 times in 1,000.


@dataclass(frozen=True)
class Stage:
    """One round of look-ups."""

    guesses: tuple[Guess, ...]
    probes: int
    """How many patterns to look up, under all the guesses together."""
    reach: int
    """How many frames on either side of a hit stay in line, given how coarse the guesses of tempo are."""
    long_step: int = 1
    """As a first stage, it takes one piece in so many of a long clip."""


_STEPS = range(-6 * PITCH_STEPS - 1, 6 * PITCH_STEPS + 2)
_SAME = (Guess(0, 1.0),)
_KEYS = tuple(Guess(pitch, 1.0) for pitch in _STEPS if pitch and pitch % PITCH_STEPS == 0)
_DETUNED = tuple(Guess(pitch, 1.0) for pitch in _STEPS if pitch % PITCH_STEPS)
_RESAMPLED = tuple(Guess(pitch, 2 ** (pitch / PITCH_STEPS / 12)) for pitch in range(-15, 17) if pitch)  # 0.75 to 1.36
_STRETCHED = tuple(Guess(0, 1.03**step) for step in range(-10, 11) if step)  # 0.74 to 1.34
_BOTH = tuple(Guess(key.pitch, 1.06**step) for key in _KEYS for step in range(-3, 4) if step)  # 0.84 to 1.19

PLAIN = (Stage(_SAME, 700, 100), Stage(_SAME, 7000, 100))
UNDER_TALK = (Stage(_SAME, 3000, 100), Stage(_SAME, 30_000, 100))
ALTERED = (
    Stage(_KEYS + _RESAMPLED + _STRETCHED, 6000, 35, long_step=2),
    Stage(_KEYS, 12_000, 100),
    Stage(_DETUNED + _RESAMPLED + _STRETCHED + _BOTH, 36_000, 25),
    Stage(_KEYS, 64_000, 100),
)
# A clip is slowed or hurried by these, and then read at a third of an octave to either side. Each gives whole hops.
FAR_SPEEDS = (1.6, 0.625)
FAR_TRIAL_S = 12.0


def _far_stage(speed: float) -> Stage:
    """With a guess for every pitch step from 0.48 to 2.1 times the song's speed that `ALTERED` has not tried."""
    pitches = range(-9, 15) if speed > 1 else range(-14, 11)
    return Stage(tuple(Guess(pitch, 2 ** (pitch / PITCH_STEPS / 12)) for pitch in pitches), 2500, 35)


def search(query: Query, segments: Sequence[Segment[Index]], *, budget: Budget) -> list[Evidence]:
    """The entries whose backing track the clip has, in their own key and at their own speed. Best first."""
    return _search(query, segments, PLAIN, budget)


def search_altered(query: Query, segments: Sequence[Segment[Index]], *, budget: Budget) -> list[Evidence]:
    """The same in other keys, up to 6 semitones away, and at other speeds, from 0.75 to 1.35 times."""
    return _search(query, segments, ALTERED, budget)


def search_under_talk(
    sound: Sound, segments: Sequence[Segment[Index]], *, budget: Budget, plain: Query | None = None
) -> list[Evidence]:
    """The same as `search`, by what can be heard between the words of a louder voice. Its `plain` query saves work."""
    query = query_under_talk(sound, plain.spectrum if plain else None)
    return _search(query, segments, UNDER_TALK, budget) if query else []


def search_resampled(sound: Sound, segments: Sequence[Segment[Index]], *, budget: Budget) -> list[Evidence]:
    """The sure entries of a clip that is played far faster and higher, or slower and lower: up to twice."""
    sure, spare_s = _sure_weight(segments), max(0.0, sound.duration_s - FAR_TRIAL_S) / 2
    for speed in FAR_SPEEDS:
        for heard in (sound.between(spare_s, sound.duration_s - spare_s), sound)[: 2 if spare_s else 1]:
            found = _search(query_of(heard, speed=speed), segments, [_far_stage(speed)], budget)
            if not (found := [evidence for evidence in found if evidence.llr >= sure]):
                break
        else:
            return [_at_speed(evidence, speed) for evidence in found]
    return []


def _at_speed(evidence: Evidence, speed: float) -> Evidence:
    """Evidence about a clip that was slowed by `speed`, for the clip as it is."""
    tempo = evidence.tempo_ratio * speed
    return replace(
        evidence,
        llr=evidence.llr - 2 * ALTERATION_NATS * (evidence.tempo_ratio == 1),
        clip_start_s=evidence.clip_start_s / speed,
        clip_end_s=evidence.clip_end_s / speed,
        key_shift=round(12 * math.log2(tempo)),
        tempo_ratio=round(tempo, 3),
        parts=tuple(_at_speed(part, speed) for part in evidence.parts),
    )


def _sure_weight(segments: Sequence[Segment[Index]]) -> float:
    return math.log(max(1, sum(int(np.count_nonzero(segment.live)) for segment in segments))) + SURE_MARGIN


def _search(
    query: Query, segments: Sequence[Segment[Index]], stages: Sequence[Stage], budget: Budget
) -> list[Evidence]:
    if not any(segment.live.any() for segment in segments):
        return []
    findings = Findings(sure=_sure_weight(segments))
    edges = np.linspace(0, query.duration_s, max(1, round(query.duration_s / PIECE_S)) + 1).tolist()
    is_long = len(edges) > 2 * MANY_PIECES
    for number, stage in enumerate(stages):
        pieces = [piece for piece in pairwise(edges) if findings.gaps(*piece)]
        pieces = pieces[_taken(stages, number, len(pieces), unpromising=is_long and not findings.explains_any)]
        for piece in pieces:
            for gap in findings.gaps(*piece):
                if budget.spent():
                    return findings.evidence()
                candidates = _candidates(query, segments, stage, gap, max(1 / len(pieces), LEAST_SHARE))
                _verify(query, candidates, findings, patience=LONG_PATIENCE if is_long else FINALISTS)
    return findings.evidence()


def _taken(stages: Sequence[Stage], number: int, pieces: int, *, unpromising: bool) -> slice:
    """Which of the pieces that are left a stage searches. Later stages take turns."""
    if not number:
        return slice(0, None, stages[0].long_step if unpromising else 1)
    if unpromising:
        step = pieces // FEW_PIECES
        return slice(number * step // len(stages), None, step)
    return slice(number % 2, None, 2) if pieces > MANY_PIECES else slice(None)


def _verify(query: Query, candidates: Sequence[Candidate], findings: Findings, *, patience: int) -> None:
    """Best first, until so many have come to nothing."""
    for candidate in candidates:
        if patience and not findings.has(candidate) and (sighting := verify(query, candidate)):
            findings.add(sighting)
            patience -= sighting.llr <= 0


def _candidates(
    query: Query, segments: Sequence[Segment[Index]], stage: Stage, gap: tuple[float, float], share: float
) -> list[Candidate]:
    indexes = [segment.index for segment in segments]
    positions = sum(index.suffixes.shape[1] for index in indexes)
    length, fewer = (HEAD_BYTES - 1, SHORT_SHARE) if positions < FEW_POSITIONS else (HEAD_BYTES, 1.0)
    expected_hits = min(CROWDING * positions / (1 << LANE_BITS * length), DELTA / 2)
    readings, count = readings_of(query, stage.guesses, *gap), stage.probes * share
    probes = likeliest(readings, round(count * fewer / max(1, expected_hits / FOUND_PER_PROBE)), length)
    ranges = grow(indexes, probes.lanes, probes.patterns, shortest=length, delta=DELTA)
    ranges[:, :, 1] = np.minimum(ranges[:, :, 1], ranges[:, :, 0] + DELTA)
    keep_telling(ranges, probes.doubts, round(HITS_PER_PROBE * count))
    return sift(segments, readings, probes, ranges, reach=stage.reach, keep=FINALISTS)
