"""RefraiD's second half (Goto 2003, §4.2): lines become groups of repeats, and one group is the chorus."""

from dataclasses import dataclass, field, replace
from math import log
from statistics import fmean

import numpy as np

from engine.audio.spectrum import Spectrum
from engine.core.kernels import Array, Floats
from engine.structure.paper.lines import (
    Chroma,
    LagLine,
    automatic_thresholds,
    chroma_of,
    find_lines,
    lag_plane,
    otsu,
    profile_peaks,
    smoothed,
)
from engine.structure.sections import Section, Shape, apart, overlap_s

END_SLACK = 0.2  # Two ends agree within this share of the section's length,
END_SLACK_S = 3.6  # and within this.
UNEVEN = 1.4  # A re-detected line may vary this many times as much as the group's own lines.
LONGEST_LOOP = 10  # More repeats than this at an even spacing are an accompaniment.
EVEN_S = 0.25  # Spacings this near are the same.
CHORUS_LENGTHS_S = (7.7, 40.0)  # Assumption 1.
LONG_REPEAT_S = 50.0  # Assumption 2: a verse, a bridge and a chorus together.
UNIT_LENGTH_S = 1.4  # D_len of equation 6.


@dataclass
class Group:
    """A section, and the places where it is heard with the reliability of each. Keys are against `anchor`."""

    anchor: Section
    heard: dict[Section, float] = field(default_factory=dict)

    def include(self, section: Section, reliability: float) -> None:
        """Add a place, unless it overlaps one that is there."""
        if all(overlap_s(section, other) <= _slack_s(section) for other in (self.anchor, *self.heard)):
            self.heard[section] = reliability

    @property
    def reliabilities(self) -> dict[Section, float]:
        """Every place. The anchor is as reliable as its best repeat."""
        return {self.anchor: max(self.heard.values()), **self.heard}


def refraid(spectrum: Spectrum, *, key_shifts: bool, assumptions: bool) -> Shape | None:
    """The choruses and the other repeats by repetition alone, or None if no repeat could be a chorus."""
    groups = _repeat_groups(chroma_of(spectrum), range(12 if key_shifts else 1))
    groups = ranked(groups, assumptions=assumptions)
    if not groups or chorus_measure(groups[0], []) <= 0:
        return None
    distinct: list[Group] = []
    for group in groups:
        if not any(_agree(group.anchor, section) for kept in distinct for section in kept.reliabilities):
            distinct.append(group)
    chorus, *others = (apart(group.reliabilities) for group in distinct)
    best = max(groups[0].heard, key=groups[0].heard.__getitem__)
    return Shape(chorus, max(chorus, key=lambda section: overlap_s(section, best)), tuple(others))


def ranked(groups: list[Group], *, assumptions: bool) -> list[Group]:
    """The groups, the likeliest chorus first."""
    return sorted(groups, key=lambda group: -chorus_measure(group, groups if assumptions else []))


def _repeat_groups(chroma: Chroma, key_shifts: range) -> list[Group]:
    """Steps 2 to 4. The thresholds of the unshifted plane serve for all, since most shifts hold no repeat."""
    groups: list[Group] = []
    for key_shift in key_shifts:
        plane = lag_plane(chroma, key_shift)
        if key_shift == 0:
            thresholds = automatic_thresholds(plane, chroma)
        for lines in _sharing_a_section(find_lines(plane, chroma, thresholds), chroma):
            repeats = _redetected(lines, plane, chroma, thresholds.line)
            if not repeats:
                continue
            anchor = _section(repeats[0], chroma)
            group = next((group for group in groups if _agree(group.anchor, anchor)), None)
            if group is None:
                groups.append(group := Group(anchor))
            for line in repeats:
                group.include(_moved(group.anchor, -line.lag * chroma.hop_s, -key_shift), line.similarity)
    groups = sorted((group for group in groups if group.heard), key=lambda group: group.anchor)
    for number, group in enumerate(groups):
        for earlier in groups[:number]:
            _adopt(group, earlier)
    return [group for group in groups if not _is_loop(np.sort([part.start_s for part in group.reliabilities]))]


def _sharing_a_section(lines: list[LagLine], chroma: Chroma) -> list[list[LagLine]]:
    bundles: dict[Section, list[LagLine]] = {}
    for line in sorted(lines, key=lambda line: -line.similarity):
        section = _section(line, chroma)
        bundles.setdefault(next((known for known in bundles if _agree(known, section)), section), []).append(line)
    return list(bundles.values())


def _redetected(lines: list[LagLine], plane: Floats, chroma: Chroma, threshold: float) -> list[LagLine]:
    """Every line between the ends that `lines` share, best first, less the uneven ones and any loop."""
    start, end = round(fmean(line.start for line in lines)), round(fmean(line.end for line in lines))
    strip = plane[: start + 1, start:end]
    means = strip.mean(axis=1)
    lags, heights = profile_peaks(means, chroma)
    found = [min(line.lag, start) for line in lines]
    lags = lags[(heights > otsu(heights)) & (means[lags] > threshold)]
    if _is_loop(lags * chroma.hop_s):
        return []
    limit = UNEVEN * max(smoothed(strip[lag], chroma).std() for lag in found)
    even = {*found, *(lag for lag in lags.tolist() if smoothed(strip[lag], chroma).std() <= limit)}
    return [LagLine(start, end, lag, float(means[lag])) for lag in sorted(even, key=lambda lag: -means[lag])]


def _is_loop(times_s: Array) -> bool:
    """Whether something comes round too many times at one spacing to be a section."""
    spacings = np.diff(times_s)
    if len(spacings) < LONGEST_LOOP:
        return False
    return int(np.sum(np.abs(spacings - np.median(spacings)) <= EVEN_S)) >= LONGEST_LOOP


def _adopt(group: Group, earlier: Group) -> None:
    """If `earlier` is about one of the group's sections, its repeats are the group's too."""
    shared = next((section for section in group.heard if _agree(section, earlier.anchor)), None)
    if shared is not None:
        for section, reliability in earlier.heard.items():
            group.include(_moved(shared, section.start_s - earlier.anchor.start_s, section.key_shift), reliability)


def chorus_measure(group: Group, context: list[Group]) -> float:
    """Equation 6. The groups in `context` bring in assumptions 2 and 3."""
    length_s = group.anchor.length_s
    if not CHORUS_LENGTHS_S[0] <= length_s <= CHORUS_LENGTHS_S[1]:
        return 0.0
    slack_s = _slack_s(group.anchor)
    long_ends = [part.end_s for long in context if long.anchor.length_s > LONG_REPEAT_S for part in long.reliabilities]
    halves = [other.reliabilities for other in context if abs(2 * other.anchor.length_s - length_s) <= slack_s]
    total = 0.0
    for section, reliability in group.reliabilities.items():
        total += reliability * (2 if any(abs(section.end_s - end_s) <= slack_s for end_s in long_ends) else 1)
        inside = [
            [value for half, value in other.items() if overlap_s(half, section) >= half.length_s - _slack_s(half)]
            for other in halves
        ]
        total += max((fmean(values) / 2 for values in inside if len(values) >= 2), default=0)
    return total * log(length_s / UNIT_LENGTH_S)


def _section(line: LagLine, chroma: Chroma) -> Section:
    return Section(line.start * chroma.hop_s, line.end * chroma.hop_s)


def _moved(section: Section, by_s: float, semitones: int) -> Section:
    return replace(
        section, start_s=section.start_s + by_s, end_s=section.end_s + by_s, key_shift=section.key_shift + semitones
    )


def _slack_s(section: Section) -> float:
    return min(END_SLACK * section.length_s, END_SLACK_S)


def _agree(one: Section, other: Section) -> bool:
    return max(abs(one.start_s - other.start_s), abs(one.end_s - other.end_s)) <= _slack_s(one)
