"""The search: stages of growing effort over the pieces of a clip, until sure matches explain all of it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from engine.audio.decoding import Sound
from engine.core.evidence import Budget, Evidence, Segment
from engine.matchers.fingerprint.bits import LANE_BITS
from engine.matchers.fingerprint.candidates import Candidate, filter_candidates
from engine.matchers.fingerprint.index import HEAD_BYTES, Index
from engine.matchers.fingerprint.lookup import grow, limit_hits
from engine.matchers.fingerprint.matches import Matches
from engine.matchers.fingerprint.params import PARAMS
from engine.matchers.fingerprint.probes import Hypothesis, likeliest, variants_of
from engine.matchers.fingerprint.query import PITCH_STEPS, Query, query_of, query_under_talk
from engine.matchers.fingerprint.verification import verify


@dataclass(frozen=True)
class Stage:
    """One round of look-ups."""

    hypotheses: tuple[Hypothesis, ...]
    probes: int
    """How many patterns to look up, under all the hypotheses together."""
    reach: int
    """How many frames on either side of a hit stay in line, given how far apart the hypotheses' tempos are."""
    long_step: int = 1
    """As a first stage, it takes one piece in so many of a long clip."""


def _resampled(pitches: Iterable[int]) -> tuple[Hypothesis, ...]:
    return tuple(Hypothesis(pitch, 2 ** (pitch / PITCH_STEPS / 12)) for pitch in pitches)


_STEPS = range(-6 * PITCH_STEPS - 1, 6 * PITCH_STEPS + 2)
_SAME = (Hypothesis(0, 1.0),)
_KEYS = tuple(Hypothesis(pitch, 1.0) for pitch in _STEPS if pitch and pitch % PITCH_STEPS == 0)
_DETUNED = tuple(Hypothesis(pitch, 1.0) for pitch in _STEPS if pitch % PITCH_STEPS)
_RESAMPLED = _resampled(pitch for pitch in range(-15, 17) if pitch)  # 0.75 to 1.36
_STRETCHED = tuple(Hypothesis(0, 1.03**step) for step in range(-10, 11) if step)  # 0.74 to 1.34
_BOTH = tuple(Hypothesis(key.pitch, 1.06**step) for key in _KEYS for step in range(-3, 4) if step)  # 0.84 to 1.19

PLAIN = (Stage(_SAME, 700, 100), Stage(_SAME, 7000, 100))
UNDER_TALK = (Stage(_SAME, 3000, 100), Stage(_SAME, 30_000, 100))
ALTERED = (
    Stage(_KEYS + _RESAMPLED + _STRETCHED, 6000, 35, long_step=2),
    Stage(_KEYS, 12_000, 100),
    Stage(_DETUNED + _RESAMPLED + _STRETCHED + _BOTH, 36_000, 25),
    Stage(_KEYS, 64_000, 100),
)
# After resampling by `far_speeds`: every pitch step from 0.48 to 2.1 times the speed that `ALTERED` has not tried.
FASTER, SLOWER = Stage(_resampled(range(-9, 15)), 2500, 35), Stage(_resampled(range(-14, 11)), 2500, 35)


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
    sure, spare_s = _sure_llr(segments), max(0.0, sound.duration_s - PARAMS.far_trial_s) / 2
    for speed in PARAMS.far_speeds:
        for heard in (sound.between(spare_s, sound.duration_s - spare_s), sound)[: 2 if spare_s else 1]:
            found = _search(query_of(heard, speed=speed), segments, [FASTER if speed > 1 else SLOWER], budget)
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
        llr=evidence.llr - 2 * PARAMS.alteration_nats * (evidence.tempo_ratio == 1),
        clip_start_s=evidence.clip_start_s / speed,
        clip_end_s=evidence.clip_end_s / speed,
        key_shift=round(12 * math.log2(tempo)),
        tempo_ratio=round(tempo, 3),
        parts=tuple(_at_speed(part, speed) for part in evidence.parts),
    )


def _sure_llr(segments: Sequence[Segment[Index]]) -> float:
    return math.log(max(1, sum(int(np.count_nonzero(segment.live)) for segment in segments))) + PARAMS.sure_nats


def _search(
    query: Query, segments: Sequence[Segment[Index]], stages: Sequence[Stage], budget: Budget
) -> list[Evidence]:
    if not any(segment.live.any() for segment in segments):
        return []
    matches = Matches(sure=_sure_llr(segments))
    edges = np.linspace(0, query.duration_s, max(1, round(query.duration_s / PARAMS.piece_s)) + 1).tolist()
    is_long = len(edges) > 2 * PARAMS.many_pieces
    for number, stage in enumerate(stages):
        pieces = [piece for piece in pairwise(edges) if matches.gaps(*piece)]
        pieces = pieces[_taken(stages, number, len(pieces), unmatched=is_long and not matches.explained)]
        for piece in pieces:
            for gap in matches.gaps(*piece):
                if budget.spent():
                    return matches.evidence()
                share = max(1 / len(pieces), PARAMS.least_piece_share)
                failures_left = PARAMS.long_clip_failures if is_long else PARAMS.finalists
                for candidate in _candidates(query, segments, stage, gap, share):
                    if failures_left and not matches.has(candidate) and (aligned := verify(query, candidate)):
                        matches.add(aligned)
                        failures_left -= aligned.llr <= 0
    return matches.evidence()


def _taken(stages: Sequence[Stage], number: int, pieces: int, *, unmatched: bool) -> slice:
    """Which of the pieces that are left a stage searches. Later stages take turns."""
    if not number:
        return slice(0, None, stages[0].long_step if unmatched else 1)
    if unmatched:
        step = pieces // PARAMS.few_pieces
        return slice(number * step // len(stages), None, step)
    return slice(number % 2, None, 2) if pieces > PARAMS.many_pieces else slice(None)


def _candidates(
    query: Query, segments: Sequence[Segment[Index]], stage: Stage, gap: tuple[float, float], share: float
) -> list[Candidate]:
    indexes = [segment.index for segment in segments]
    positions = sum(index.suffixes.shape[1] for index in indexes)
    length, fewer = (2, PARAMS.short_probe_share) if positions < PARAMS.few_positions else (HEAD_BYTES, 1.0)
    expected_hits = min(PARAMS.crowding * positions / (1 << LANE_BITS * length), PARAMS.delta / 2)
    variants, count = variants_of(query, stage.hypotheses, *gap), stage.probes * share
    probes = likeliest(variants, round(count * fewer / max(1, expected_hits / PARAMS.found_per_probe)), length)
    ranges = grow(indexes, probes.lanes, probes.patterns, shortest=length, delta=PARAMS.delta)
    ranges[:, :, 1] = np.minimum(ranges[:, :, 1], ranges[:, :, 0] + PARAMS.delta)
    limit_hits(ranges, probes.costs, round(PARAMS.hits_per_probe * count))
    return filter_candidates(segments, variants, probes, ranges, stage.reach)
