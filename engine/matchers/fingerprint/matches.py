"""What a search has aligned so far: which parts of the clip are left to explain, and the evidence for each entry."""

from dataclasses import replace

from engine.core.evidence import Evidence
from engine.matchers.fingerprint.bands import SABI
from engine.matchers.fingerprint.candidates import Candidate
from engine.matchers.fingerprint.params import PARAMS
from engine.matchers.fingerprint.query import PITCH_STEPS
from engine.matchers.fingerprint.verification import AlignedSegment

SAME_LINE_S = 0.06  # Alignments nearer than this would be fitted to the same one.


class Matches:
    """The aligned segments of one search. Those with an LLR of at least `sure` explain their spans."""

    def __init__(self, sure: float) -> None:
        self._sure = sure
        self._by_entry: dict[int, list[AlignedSegment]] = {}
        self.explained: list[tuple[float, float]] = []

    def add(self, segment: AlignedSegment) -> None:
        """Keep a segment."""
        self._by_entry.setdefault(segment.entry, []).append(segment)
        if segment.llr >= self._sure:
            self.explained.append((segment.start_s, segment.end_s))

    def has(self, candidate: Candidate) -> bool:
        """Whether a candidate lies on a segment that has been verified already."""
        line = candidate.line
        return any(
            line.pitch == segment.line.pitch
            and segment.start_s <= line.clip_s <= segment.end_s
            and abs(segment.line.time_of(line.frame) - line.clip_s) < SAME_LINE_S
            for segment in self._by_entry.get(candidate.entry, ())
        )

    def gaps(self, start_s: float, end_s: float) -> list[tuple[float, float]]:
        """The parts of a stretch of the clip that are unexplained, and long enough to search."""
        gaps = []
        for first_s, last_s in [*sorted(self.explained), (end_s, end_s)]:
            if min(first_s, end_s) - start_s >= PARAMS.shortest_gap_s:
                gaps.append((start_s, min(first_s, end_s)))
            start_s = max(start_s, last_s)
        return gaps

    def evidence(self) -> list[Evidence]:
        """One for each entry, best first."""
        evidence = []
        for segments in self._by_entry.values():
            best, *others = sorted(segments, key=lambda segment: -segment.llr)
            joined = _appearance(best, [other for other in others if other.llr >= self._sure])
            parts = tuple(_appearance(one, []) for one in (best, *others) if one.llr > 0)
            evidence.append(replace(joined, parts=parts))
        sure = sum(each.llr >= self._sure for each in evidence)
        return sorted(evidence, key=lambda each: (-each.llr, each.entry))[: sure + PARAMS.most_results]


def _appearance(best: AlignedSegment, others: list[AlignedSegment]) -> Evidence:
    """An entry's best segment, joined with the sure ones that carry it on across cuts."""
    first, end_s, llr = best, best.end_s, best.llr
    for other in sorted(others, key=lambda other: abs(other.start_s + other.end_s - best.start_s - best.end_s)):
        added_s = max(0, first.start_s - other.start_s) + max(0, other.end_s - end_s)
        cut_s = max(other.start_s - end_s, first.start_s - other.end_s)
        if added_s >= PARAMS.shortest_gap_s and cut_s <= PARAMS.longest_cut_s:
            llr += other.llr * min(1, added_s / (other.end_s - other.start_s))
            first, end_s = min(first, other, key=lambda segment: segment.start_s), max(end_s, other.end_s)
    offset_s = max(0.0, first.line.frame_at(first.start_s) * SABI.hop_s)
    key_shift = round(best.line.pitch / PITCH_STEPS)
    tempo_ratio = round(best.line.tempo, 3) if best.line.changes_speed else 1.0
    return Evidence(best.entry, llr, offset_s, first.start_s, end_s, key_shift, tempo_ratio, best.same_recording)
