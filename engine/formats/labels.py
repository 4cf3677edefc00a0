"""Label files to and from a structure. They are written as Audacity does: a start, an end and a name, between tabs."""

import re
from bisect import bisect_right
from collections import defaultdict
from dataclasses import replace

from engine.errors import LabelError
from engine.formats.label_layouts import Label, labels_in
from engine.formats.label_names import meaning_of
from engine.structure.corrections import corrected_structure
from engine.structure.navigation import named_sections
from engine.structure.sections import NamedSection, Section, Structure, nearest_shift
from engine.structure.times import MOST_SECTIONS, SLACK_S, checked_section

MOST_LABELS = 6 * MOST_SECTIONS  # A full row for the choruses and for each group of repeats.
LONGEST_FILE = 1_000_000  # Characters.

_KEY_SHIFT = re.compile(r"\(? ?(?:key ?)?(?<![^\s(y])([-+]\d{1,2}) ?\)?$")


def write_labels(structure: Structure) -> str:
    """The text of a label file, with a label such as "Verse 2" or "Chorus 3 (key +2)" for every section."""
    return "".join(
        f"{section.start_s:.6f}\t{section.end_s:.6f}\t{name}"
        + (f" (key {section.key_shift:+})\n" if section.key_shift else "\n")
        for name, section in named_sections(structure)
    )


def read_labels(text: str, duration_s: float) -> Structure:
    """The corrected structure that a label file describes.

    Labels named "Chorus" are the choruses, as are all of them if none has a name. The others are grouped by name,
    less any number, and those with the name of a section become `sections`. A point label lasts until the next label.
    """
    if len(text) > LONGEST_FILE:
        raise LabelError(
            "That file is longer than the limit of {characters:,} characters for labels.",
            code="too_large",
            characters=LONGEST_FILE,
        )
    labels = labels_in(text)
    if len(labels) > MOST_LABELS:
        raise LabelError(
            "That file has {count} labels. Keep it to {most}.",
            code="too_many_labels",
            count=len(labels),
            most=MOST_LABELS,
        )
    starts_s = sorted(label.start_s for label in labels)
    named: set[NamedSection] = set()
    groups: dict[str, set[Section]] = defaultdict(set)
    unnamed = not any(_group_name(label) for label in labels)
    for label in labels:
        meaning = "chorus" if unnamed else meaning_of(_group_name(label))
        if label.start_s == label.end_s and (meaning == "end" or abs(label.start_s - duration_s) <= SLACK_S):
            continue
        section = _section(label, starts_s, duration_s)
        if meaning != "chorus":
            groups[_group_name(label)].add(section)
        if meaning != "other" and meaning != "end":
            named.add(section.named(meaning))
    choruses = [section.span for section in named if section.name == "chorus"]
    if not choruses:
        raise LabelError(
            'No label in that file is named "Chorus". Give that name to each chorus and export it again.',
            code="no_chorus_label",
        )
    whole = sum(section.span.length_s for section in named) >= duration_s - SLACK_S
    repeats = (groups[name] for name in sorted(groups) if len(groups[name]) > 1 or not whole)
    structure = corrected_structure(duration_s, choruses, repeats)
    return replace(structure, sections=tuple(sorted(named))) if len(named) > len(choruses) else structure


def _section(label: Label, starts_s: list[float], duration_s: float) -> Section:
    end_s = label.end_s
    if end_s == label.start_s:
        following = bisect_right(starts_s, label.start_s)
        end_s = starts_s[following] if following < len(starts_s) else duration_s
    shift = _KEY_SHIFT.search(label.text)
    try:
        return checked_section(Section(label.start_s, end_s, nearest_shift(int(shift[1])) if shift else 0), duration_s)
    except LabelError as error:
        raise LabelError("Line {line}: {reason}", line=label.line, reason=error.message) from None


def _group_name(label: Label) -> str:
    """A label less its number and its key."""
    return " ".join(re.sub(r"[\d#_.,;]", " ", _KEY_SHIFT.sub("", label.text)).split())
