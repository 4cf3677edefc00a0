"""Evidence from every matcher -> one probability for each song.

Evidence is a log-likelihood ratio and every song has the same prior, so a song's posterior is its likelihood ratio
over the sum of its rivals' and the prior odds that the clip is of no song here.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from engine._moved import renamed
from engine.core.contract import Group, Matcher
from engine.core.evidence import Evidence
from engine.registry import MATCHERS
from engine.results import Method, Verdict

SURE = 0.99
MAYBE = 0.3
OUT_OF_SET = 50  # Added to the library's size: the fewer songs it has, the likelier that a clip is none of them.
COPY_SHARE = 0.01  # The prior that a song is also here in another form that cannot be compared with it.
SAME_BACKING = 0.6  # A faithful cover is evidence of the recording too, but has less than this share of its own.
CONTENDERS = 30  # Enough to leave ten, once the versions of each song are one entry.
OWN_SPAN_S = 5.0  # Of a clip, that a song must have to itself to be part of a medley.

ByMethod = Mapping[Method, Mapping[int, Evidence]]
"""Each method's best evidence for each song."""


@renamed(weight="llr")
@dataclass(frozen=True)
class Candidate:
    """A song, with all of its evidence fused."""

    song: int
    llr: float
    method: Method
    evidence: Evidence
    """That of `method`."""
    confidence: float = 0.0


@dataclass(frozen=True)
class Judgement:
    """The candidates, best first, and those that make up a medley, in order of time."""

    candidates: tuple[Candidate, ...] = ()
    medley: tuple[Candidate, ...] = ()

    @property
    def verdict(self) -> Verdict:
        """How sure the best candidate is, in a word."""
        confidence = self.candidates[0].confidence if self.candidates else 0.0
        return "match" if confidence >= SURE else "maybe" if confidence >= MAYBE else "none"


def judge(
    findings: ByMethod, size: int, same_song: Callable[[int, int], bool], matchers: Iterable[Matcher] = MATCHERS
) -> Judgement:
    """Fuse the findings in a library of `size` songs. Copies and versions of a song are not its rivals."""
    prior, groups = math.log(size + OUT_OF_SET), {matcher.method: matcher.group for matcher in matchers}
    songs = {song for evidence in findings.values() for song in evidence}
    fused = (_fused(song, findings, groups, prior) for song in songs)
    candidates = sorted(fused, key=lambda one: (-one.llr, one.song))
    leaders: list[Candidate] = []  # One for each part of the clip.
    family = {one.song: one.song for one in candidates}
    for one in candidates[:CONTENDERS]:
        if one.llr < prior - 3:  # Its posterior is under 5%, so it cannot change the ranking.
            break
        overlapped = [leader for leader in leaders if not _apart(one.evidence, leader.evidence)]
        is_sure = one.llr - prior >= math.log(SURE / (1 - SURE))
        twins = (leader.song for leader in overlapped or leaders if same_song(leader.song, one.song))
        family[one.song] = next(twins, one.song)
        if not leaders or (is_sure and not overlapped and family[one.song] == one.song):
            leaders.append(one)
    best_of_family = [one for one in candidates if family[one.song] == one.song]
    judged = {}
    for one in candidates[:CONTENDERS]:
        rivals = [other for other in best_of_family if other.song != family[one.song]]
        if len(leaders) > 1 or groups[one.method] == "recording":
            rivals = [other for other in rivals if not _apart(one.evidence, other.evidence)]
        confidence = _confidence(one.llr - prior, np.array([other.llr - prior for other in rivals]))
        judged[one.song] = Candidate(one.song, one.llr, one.method, one.evidence, confidence)
    medley = [judged[one.song] for one in leaders if judged[one.song].confidence >= SURE]
    medley.sort(key=lambda one: one.evidence.clip_start_s)
    ranked = sorted(judged.values(), key=lambda one: (-min(one.confidence, SURE), -one.llr))
    return Judgement(tuple(ranked), tuple(medley) if len(medley) > 1 else ())


def _fused(song: int, findings: ByMethod, groups: Mapping[Method, Group], prior: float) -> Candidate:
    """A clip is either the same backing track or another performance, in which composition and words add up."""
    own = {method: evidence[song] for method, evidence in findings.items() if song in evidence}
    llrs: defaultdict[Group, list[float]] = defaultdict(list)
    for method, listed in findings.items():
        if method in own:
            llrs[groups[method]].append(own[method].llr)
        elif listed and groups[method] == "composition":
            llrs["composition"].append(min(0.0, *(one.llr for one in listed.values())))  # No better than the worst.
    words = max([0.0, *llrs["words"]])  # Failing to hear words proves nothing.
    performance = [max(llrs["composition"], default=0.0) + words] if llrs["composition"] or words else []
    best = max(own, key=lambda method: own[method].llr)
    least = max(prior, SAME_BACKING * own[best].llr)  # Chords agree wherever the backing does, which says more.
    best = next((method for method in own if groups[method] == "recording" and own[method].llr > least), best)
    return Candidate(song, max(performance + llrs["recording"], default=0.0), best, own[best])


def _confidence(odds: float, rivals: np.ndarray) -> float:
    """From log-odds against no song. A clip may be this song, a rival, both (a copy unnoticed), or none."""
    against = np.logaddexp.reduce(np.append(rivals, 0.0))
    in_favour = odds + np.logaddexp.reduce(np.append(rivals + math.log(COPY_SHARE), 0.0))
    return float(np.exp(in_favour - np.logaddexp(in_favour, against)))


def _apart(one: Evidence, other: Evidence) -> bool:
    """Whether two songs claim different parts of the clip."""
    shared = min(one.clip_end_s, other.clip_end_s) - max(one.clip_start_s, other.clip_start_s)
    shorter = min(one.clip_end_s - one.clip_start_s, other.clip_end_s - other.clip_start_s)
    return shared < shorter / 2 and shorter - max(shared, 0) >= OWN_SPAN_S
