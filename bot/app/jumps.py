"""Places in a song, and the three jumps between them, which the station and the voice player share."""

from bot.errors import RequestError
from engine import Section, Structure, named_sections, next_chorus, next_section, previous_section

JUMPS = {
    "previous": "This is the start of the song.",
    "next": "No section starts after this one.",
    "chorus": "No chorus was found in this song.",
}
"""Each jump's name, and what to say when it leads nowhere."""

OPENING_S = 1.0  # A listener this early in a song is at its start.


def jump(structure: Structure, name: str, position_s: float) -> Section | None:
    """Where a jump leads. Before the first section lies the song's opening, which is in no group of repeats."""
    if name == "next":
        return next_section(structure, position_s)
    if name == "chorus":
        return next_chorus(structure, position_s)
    opening = Section(0.0, position_s) if position_s > OPENING_S else None
    return previous_section(structure, position_s) or opening


def required_jump(structure: Structure, name: str, position_s: float) -> Section:
    """Where a jump leads. Raises `RequestError` if nowhere."""
    if (section := jump(structure, name, position_s)) is None:
        raise RequestError(JUMPS[name], code="nowhere_to_jump")
    return section


def name_at(structure: Structure, position_s: float) -> str | None:
    """The name of the section that a position is in: the chorus if it is in one, or else the latest to start."""
    inside = [
        (name, each) for name, each in named_sections(structure) if each.start_s - 1 <= position_s < each.end_s - 1
    ]
    return max(inside, key=lambda pair: (pair[1] in structure.choruses, pair[1].start_s))[0] if inside else None
