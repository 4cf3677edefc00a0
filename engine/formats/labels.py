"""Audacity's label format: a start, an end and a name on each line, between tabs, with times in seconds."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import replace

from engine.errors import LabelError
from engine.structure.corrections import corrected_structure
from engine.structure.navigation import named_sections
from engine.structure.sections import Section, Structure, nearest_shift
from engine.structure.times import MOST_SECTIONS, TIME, checked_section, quoted, seconds

MOST_LABELS = 6 * MOST_SECTIONS  # A full row for the choruses and for each group of repeats.

_TIME = TIME + r"(?:e[-+]?\d\d?)?"
_COMMA_TIME = _TIME.replace(r"\.", "[.,]")
# Audacity writes tabs. A text editor may leave spaces, and a spreadsheet semicolons or commas.
_LAYOUTS = (
    re.compile(rf"({_COMMA_TIME})[\s;]+({_COMMA_TIME})(?:[\s;]+(.*))?"),
    re.compile(rf"({_TIME}) ?, ?({_TIME})(?: ?,(?! ?\d+ ?(?:,|$))(.*))?"),
)
_NUMBER_FIELD = re.compile(r"(?:^|[\t;,])[-+.]?\d|\d[\s.:]\d")
_KEY_SHIFT = re.compile(r"\(? ?(?:key ?)?(?<![^\s(y])([-+]\d{1,2}) ?\)?$")
_CHORUS = re.compile(r"(?<![a-z])(?:chorus|refrain|hook|sabi|estribillo|ritornello)(?![a-z])|サビ|さび|副歌|후렴")
_BESIDE_CHORUS = re.compile(r"(?<![a-z])(?:pre|post|before|after|no|not)(?![a-z])|サビ[前後]")


def write_labels(structure: Structure) -> str:
    """The text of a label file, with a label such as "Chorus 3 (key +2)" for every section."""
    return "".join(
        f"{section.start_s:.6f}\t{section.end_s:.6f}\t{name}"
        + (f" (key {section.key_shift:+})\n" if section.key_shift else "\n")
        for name, section in named_sections(structure)
    )


def read_labels(text: str, duration_s: float) -> Structure:
    """The corrected structure that a label file describes.

    Labels named "Chorus" are the choruses, as are all of them if none has a name. The others are grouped by name,
    less any number. A point label lasts until the next label.
    """
    labels = _labels(text)
    if len(labels) > MOST_LABELS:
        raise LabelError(f"That file has {len(labels)} labels. Keep it to {MOST_LABELS}.")
    choruses: list[Section] = []
    groups: dict[str, set[Section]] = defaultdict(set)
    unnamed = not any(name for _, name, _ in labels)
    for number, name, section in labels:
        if section.end_s == section.start_s:
            later = (other.start_s for _, _, other in labels if other.start_s > section.start_s)
            section = replace(section, end_s=min(later, default=duration_s))
        try:
            section = checked_section(section, duration_s)
        except LabelError as error:
            raise LabelError(f"Line {number}: {error}") from None
        if unnamed or (_CHORUS.search(name) and not _BESIDE_CHORUS.search(name)):
            choruses.append(section)
        else:
            groups[name].add(section)
    if not choruses:
        raise LabelError('No label in that file is named "Chorus". Give that name to each chorus and export it again.')
    return corrected_structure(duration_s, choruses, (groups[name] for name in sorted(groups)))


def _labels(text: str) -> list[tuple[int, str, Section]]:
    """Each label's line number, the name of its group, and its section."""
    labels: list[tuple[int, str, Section]] = []
    for number, written in enumerate(text.splitlines(), 1):
        line = unicodedata.normalize("NFKC", written).casefold().replace('"', "").replace("−", "-")
        line = line.strip("\ufeff\x1a \t;,")
        # A backslash starts the frequencies of a spectral selection, which belong to the label above.
        if not line or line[0] in "\\#":
            continue
        fields = next(filter(None, (layout.fullmatch(line) for layout in _LAYOUTS)), None)
        if fields is None:
            if not labels and not _NUMBER_FIELD.search(line):
                continue  # A title, or the names of the columns.
            raise LabelError(
                f"Line {number}, {quoted(written)}, is not a label. "
                "Each line needs a start and an end in seconds and then a name, between tabs."
            )
        start_s, end_s = (seconds(time.replace(",", ".")) for time in fields.group(1, 2))
        name = " ".join((fields[3] or "").split())
        shift = _KEY_SHIFT.search(name)
        name = " ".join(re.sub(r"[\d#_.,;]", " ", _KEY_SHIFT.sub("", name)).split())
        labels.append((number, name, Section(start_s, end_s, nearest_shift(int(shift[1])) if shift else 0)))
    return labels
