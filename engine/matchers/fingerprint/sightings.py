"""What a search has sighted so far: which parts of the clip are left to explain, and the evidence for each entry."""

from dataclasses import replace

from engine.core.evidence import Evidence
from engine.matchers.fingerprint.bands import SABI
from engine.matchers.fingerprint.query import PITCH_STEPS
from engine.matchers.fingerprint.sieve import Candidate
from engine.matchers.fingerprint.verification import Sighting

SHORTEST_GAP_S = 2.5  # Less than this, left unexplained, is not searched.
SAME_LINE_S = 0.06  # Lines nearer than this would be fitted to the same one.
LONGEST_CUT_S = 12.0  # Sightings of one entry that are no further apart are one appearance, with an edit in it.
MOST_RESULTS = 50  # Beyond those that are sure.


class Findings:
    """The sightings of one search. Those that weigh at least `sure` explain their spans."""

    def __init__(self, sure: float) -> None:
        self._sure = sure
        self._by_entry: dict[int, list[Sighting]] = {}
        self._explained: list[tuple[float, float]] = []

    @property
    def explains_any(self) -> bool:
        """Whether any sighting is sure."""
        return bool(self._explained)

    def add(self, sighting: Sighting) -> None:
        """Keep a sighting."""
        self._by_entry.setdefault(sighting.entry, []).append(sighting)
        if sighting.llr >= self._sure:
            self._explained.append((sighting.start_s, sighting.end_s))

    def has(self, candidate: Candidate) -> bool:
        """Whether a candidate lies on a sighting that has been made already."""
        line = candidate.line
        return any(
            line.pitch == sighting.line.pitch
            and sighting.start_s <= line.clip_s <= sighting.end_s
            and abs(sighting.line.time_of(line.frame) - line.clip_s) < SAME_LINE_S
            for sighting in self._by_entry.get(candidate.entry, ())
        )

    def gaps(self, start_s: float, end_s: float) -> list[tuple[float, float]]:
        """The parts of a stretch of the clip that are unexplained, and long enough to search."""
        gaps = []
        for first_s, last_s in [*sorted(self._explained), (end_s, end_s)]:
            if min(first_s, end_s) - start_s >= SHORTEST_GAP_S:
                gaps.append((start_s, min(first_s, end_s)))
            start_s = max(start_s, last_s)
        return gaps

    def evidence(self) -> list[Evidence]:
        """One for each entry, best first."""
        evidence = []
        for sightings in self._by_entry.values():
            best, *others = sorted(sightings, key=lambda sighting: -sighting.llr)
            joined = _appearance(best, [other for other in others if other.llr >= self._sure])
            parts = tuple(_appearance(one, []) for one in (best, *others) if one.llr > 0)
            evidence.append(replace(joined, parts=parts))
        sure = sum(each.llr >= self._sure for each in evidence)
        return sorted(evidence, key=lambda each: (-each.llr, each.entry))[: sure + MOST_RESULTS]


def _appearance(best: Sighting, others: list[Sighting]) -> Evidence:
    """An entry's best sighting, joined with the sure ones that carry it on across cuts."""
    first, end_s, weight = best, best.end_s, best.llr
    for other in sorted(others, key=lambda other: abs(other.start_s + other.end_s - best.start_s - best.end_s)):
        added_s = max(0, first.start_s - other.start_s) + max(0, other.end_s - end_s)
        if added_s >= SHORTEST_GAP_S and max(other.start_s - end_s, first.start_s - other.end_s) <= LONGEST_CUT_S:
            weight += other.llr * min(1, added_s / (other.end_s - other.start_s))
            first, end_s = min(first, other, key=lambda sighting: sighting.start_s), max(end_s, other.end_s)
    offset_s = max(0.0, first.line.frame_at(first.start_s) * SABI.hop_s)
    key_shift = round(best.line.pitch / PITCH_STEPS)
    tempo_ratio = round(best.line.tempo, 3) if best.line.changes_speed else 1.0
    return Evidence(best.entry, weight, offset_s, first.start_s, end_s, key_shift, tempo_ratio, best.same_recording)
