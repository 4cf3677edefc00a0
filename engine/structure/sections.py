"""The shape of a song. Times are in seconds and key shifts in semitones."""

from dataclasses import dataclass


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


@dataclass(frozen=True)
class Structure:
    """A song's choruses, its other repeated sections, and the part to play as its preview."""

    duration_s: float
    choruses: tuple[Section, ...]
    """In order of time. Empty when nothing repeats."""
    repeats: tuple[tuple[Section, ...], ...]
    """Up to five groups of sections that sound alike, the longest sections first."""
    preview: Section
    """The best chorus with its lead-in, 45 s at most. With no chorus, a highlight."""
    corrected: bool = False
    """Whether a person chose the choruses."""
