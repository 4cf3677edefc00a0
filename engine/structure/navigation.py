"""The jump buttons and the menu of the listening station (Goto 2003, §3). Only the starts of sections count."""

from string import ascii_uppercase

from engine.structure.sections import Section, Structure, overlap_s

SAME_PLACE_S = 1.0  # A start this near is where the listener already is: more than a lead-in, or a rounded position.
SAME_SHARE = 0.7  # A repeat that shares this much with a named section is that section.
UNNUMBERED = ("Intro", "Bridge", "Instrumental", "Outro")  # Where a song has only one.


def section_rows(structure: Structure) -> dict[str, tuple[Section, ...]]:
    """The rows of the map: "Chorus", each other name, and "Section A" and so on for repeats that no name covers."""
    rows = {"Chorus": structure.choruses}
    for name in ("pre-chorus", "verse", "bridge", "instrumental", "intro", "outro"):
        if group := tuple(section.span for section in structure.sections if section.name == name):
            rows[name.capitalize()] = group
    named = [section.span for section in structure.sections]
    for letter, group in zip(ascii_uppercase, structure.repeats, strict=False):
        if not all(any(_same(repeat, section) for section in named) for repeat in group):
            rows[f"Section {letter}"] = group
    return rows


def named_sections(structure: Structure) -> list[tuple[str, Section]]:
    """Every section in order of time, with a name such as "Intro", "Verse 2", "Chorus 1" or "Section A 2"."""
    named = [
        (name if len(group) == 1 and name in UNNUMBERED else f"{name} {number}", section)
        for name, group in section_rows(structure).items()
        for number, section in enumerate(group, 1)
    ]
    return sorted(named, key=lambda pair: pair[1].start_s)


def next_section(structure: Structure, position_s: float) -> Section | None:
    """The first section of any kind that starts after a position."""
    later = (section for _, section in named_sections(structure) if section.start_s > position_s + SAME_PLACE_S)
    return next(later, None)


def previous_section(structure: Structure, position_s: float) -> Section | None:
    """The last section of any kind that starts before a position."""
    earlier = (section for _, section in named_sections(structure) if section.start_s < position_s - SAME_PLACE_S)
    return max(earlier, key=lambda section: section.start_s, default=None)


def next_chorus(structure: Structure, position_s: float) -> Section | None:
    """The first chorus that starts after a position, or else the first of the song."""
    later = [chorus for chorus in structure.choruses if chorus.start_s > position_s + SAME_PLACE_S]
    return min(later or structure.choruses, default=None)


def _same(one: Section, other: Section) -> bool:
    return overlap_s(one, other) >= SAME_SHARE * max(one.length_s, other.length_s)
