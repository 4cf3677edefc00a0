"""The shape of a song. Times are in seconds and key shifts in semitones."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import fmean
from typing import Literal, get_args

SectionName = Literal["intro", "verse", "pre-chorus", "chorus", "bridge", "instrumental", "outro"]
SECTION_NAMES: tuple[SectionName, ...] = get_args(SectionName)

MOST_GROUPS = 5  # The rows of the music map under the choruses (Goto 2003, §5).
LEAD_IN_S = 0.5  # Room for the fade, and for a first word that comes before the downbeat.
LONGEST_PREVIEW_S = 45.0


@dataclass(frozen=True, order=True)
class Section:
    """A stretch of a song."""

    start_s: float
    end_s: float
    key_shift: int = 0
    """Against the first section of its group, from -5 to 6."""

    @property
    def length_s(self) -> float:
        """How long it lasts."""
        return self.end_s - self.start_s

    def named(self, name: SectionName) -> "NamedSection":
        """The same stretch with a name."""
        return NamedSection(self.start_s, self.end_s, name, self.key_shift)


Group = tuple[Section, ...]


@dataclass(frozen=True, order=True)
class NamedSection:
    """A stretch of a song, and the part that it plays there."""

    start_s: float
    end_s: float
    name: SectionName
    key_shift: int = 0

    @property
    def span(self) -> Section:
        """The same stretch without its name."""
        return Section(self.start_s, self.end_s, self.key_shift)


@dataclass(frozen=True)
class Structure:
    """A song's choruses, its other repeated sections, and the part to play as its preview."""

    duration_s: float
    choruses: tuple[Section, ...]
    """In order of time. Empty for what is not a song."""
    repeats: tuple[tuple[Section, ...], ...]
    """Up to five groups of sections that sound alike, the longest sections first."""
    preview: Section
    """The best chorus with its lead-in, 45 s at most. With no chorus, a highlight."""
    corrected: bool = False
    """Whether a person chose the choruses."""
    sections: tuple[NamedSection, ...] = field(default=(), compare=False)
    """The whole song from start to end. Empty when it has no chorus. It describes, and plays no part in equality."""
    tempo_bpm: float | None = field(default=None, compare=False)
    """None when there is no steady beat."""
    key: str | None = field(default=None, compare=False)
    """Such as "F# minor". None when the sound has no key."""


@dataclass(frozen=True)
class Shape:
    """What a method finds in a song that has a chorus."""

    choruses: tuple[Section, ...]
    best: Section
    repeats: tuple[tuple[Section, ...], ...]
    """The other groups, the most telling first."""


def overlap_s(one: Section, other: Section) -> float:
    """How long two sections share; negative if there is a gap between them."""
    return min(one.end_s, other.end_s) - max(one.start_s, other.start_s)


def apart(sections: Iterable[Section]) -> tuple[Section, ...]:
    """One group in order of time, each section ending by the next one's start, with keys against the first."""
    ordered = sorted(sections)
    limits = [section.start_s for section in ordered[1:]] + [ordered[-1].end_s]
    return tuple(
        Section(
            round(max(0.0, section.start_s), 3),
            round(min(section.end_s, limit), 3),
            nearest_shift(section.key_shift - ordered[0].key_shift),
        )
        for section, limit in zip(ordered, limits, strict=True)
    )


def preview_of(chorus: Section, *, lead_in_s: float = LEAD_IN_S) -> Section:
    """A chorus with its lead-in, cut to the longest that a preview may be."""
    start_s = round(max(0.0, chorus.start_s - lead_in_s), 3)
    return Section(start_s, min(chorus.end_s, start_s + LONGEST_PREVIEW_S), chorus.key_shift)


def longest_groups(groups: Iterable[Iterable[Section]]) -> tuple[tuple[Section, ...], ...]:
    """The five groups with the longest sections, longest first. A lone section only takes a place that is spare."""
    filled = [group for group in map(tuple, map(sorted, groups)) if group]
    filled.sort(key=lambda group: -round(fmean(section.length_s for section in group), 3))
    kept = sorted(filled, key=lambda group: len(group) == 1)[:MOST_GROUPS]
    return tuple(sorted(kept, key=filled.index))


def nearest_shift(semitones: int) -> int:
    """The same change of key, from -5 to 6."""
    return (semitones + 5) % 12 - 5
