"""A person's choice of the choruses, in place of the analysis's (the editor of Goto 2003, §4)."""

from collections.abc import Iterable
from dataclasses import replace
from statistics import median_high

from engine.errors import LabelError
from engine.structure.sections import MOST_GROUPS, Section, Structure, apart, longest_groups, overlap_s, preview_of
from engine.structure.tiling import tiled
from engine.structure.times import checked_choruses

WHOLE_SHARE = 0.9  # A chorus this near the usual length is a whole one, and not a first taste of it.
SAME_SHARE = 0.75  # Sections that share this much are one section with its ends moved.


def corrected_structure(
    duration_s: float, choruses: Iterable[Section], repeats: Iterable[Iterable[Section]]
) -> Structure:
    """A structure of chosen sections, whose preview is the first whole chorus."""
    chosen = checked_choruses(choruses, duration_s)
    usual_s = median_high(chorus.length_s for chorus in chosen)
    whole = next(chorus for chorus in chosen if chorus.length_s >= WHOLE_SHARE * usual_s)
    return Structure(duration_s, chosen, longest_groups(repeats), preview_of(whole), corrected=True)


def completed(correction: Structure, found: Structure) -> Structure:
    """A correction with what it leaves unsaid taken from the analysis: the other sections, the tempo and the key."""
    choruses = [each.named("chorus") for each in correction.choruses]
    chosen = [section for section in correction.sections if section.name != "chorus"]
    others = [
        replace(section, name="verse", key_shift=0) if section.name == "chorus" else section
        for section in found.sections
        if section.name != "chorus" or not any(_mostly_inside(section.span, each) for each in correction.choruses)
    ]
    sections = tiled([choruses, chosen, others], correction.duration_s)
    return replace(correction, sections=sections, tempo_bpm=found.tempo_bpm, key=found.key)


def with_choruses(structure: Structure, sections: Iterable[Section]) -> Structure:
    """The structure with other choruses. The old ones become a group of repeats, unless the new ones refine them."""
    chosen = checked_choruses(sections, structure.duration_s)
    others = [group for group in structure.repeats if group != chosen]
    if not all(any(_mostly_shared(old, new) for new in chosen) for old in structure.choruses):
        others = [structure.choruses, *longest_groups(others)[: MOST_GROUPS - 1]]
    return completed(corrected_structure(structure.duration_s, chosen, others), structure)


def with_group_as_chorus(structure: Structure, index: int) -> Structure:
    """The structure with `repeats[index]` and the choruses in each other's places."""
    if not 0 <= index < len(structure.repeats):
        raise LabelError("This song has no such group of repeats. Choose one from its map, or type the times.")
    others = [*structure.repeats[:index], structure.choruses, *structure.repeats[index + 1 :]]
    return completed(corrected_structure(structure.duration_s, apart(structure.repeats[index]), others), structure)


def _mostly_inside(one: Section, other: Section) -> bool:
    return overlap_s(one, other) >= SAME_SHARE * min(one.length_s, other.length_s)


def _mostly_shared(one: Section, other: Section) -> bool:
    return overlap_s(one, other) >= SAME_SHARE * max(one.length_s, other.length_s)
