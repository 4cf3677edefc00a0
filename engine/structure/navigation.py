"""The jump buttons and the menu of the listening station (Goto 2003, §3). Only the starts of sections count."""

from string import ascii_uppercase

from engine.structure.sections import Section, Structure

SAME_PLACE_S = 1.0  # A start this near is where the listener already is: more than a lead-in, or a rounded position.


def named_sections(structure: Structure) -> list[tuple[str, Section]]:
    """Every section in order of time, with a name such as "Chorus 1" or "Section A 2"."""
    groups = [("Chorus", structure.choruses)]
    groups += [(f"Section {letter}", group) for letter, group in zip(ascii_uppercase, structure.repeats, strict=False)]
    named = [(f"{name} {number}", section) for name, group in groups for number, section in enumerate(group, 1)]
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
