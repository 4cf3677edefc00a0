"""The layouts in which editors save labels: Audacity's text, SubRip, WebVTT, and tables with named columns."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from engine.errors import LabelError
from engine.formats.characters import normalized
from engine.structure.times import TIME, quoted, seconds

MOST_ABOVE_HEADING = 20  # Lines of titles and export details.
_TIME = rf"(?:-(?=0[.,]0))?{TIME}(?:e[-+]?\d\d?)?"  # A label that is dragged to the start may be a hair before it.
_COMMA_TIME = _TIME.replace(r"\.", "[.,]")
_WORDS = r"(?!nan\b|inf\b)([^\W\d].*|\d{1,2} ?[^\W\d].*)"
# Audacity writes tabs. A text editor may leave spaces, and a spreadsheet semicolons or commas.
_REGIONS = (
    re.compile(rf"({_COMMA_TIME})(?:[\s;]+| ?(?:[-–—~〜]|to) ?)({_COMMA_TIME})(?:[\s;]+(.*))?"),
    re.compile(rf"({_TIME}) ?, ?({_TIME})(?: ?,(?! ?\d+ ?(?:,|$))(.*))?"),
)
_POINTS = (re.compile(rf"({_COMMA_TIME})[\s;]+(?:- )?{_WORDS}"), re.compile(rf"({_TIME}) ?, ?{_WORDS}"))
_CUE = re.compile(rf"({_COMMA_TIME}) *--> *({_COMMA_TIME})(?:\s.*)?")
_NUMBER_FIELD = re.compile(r"(?:^|[\t;,])[-+.]?\d|\d[\s.:]\d")
_CELL_ERROR = re.compile(r"#(?:n/a|[a-z]+(?:/0)?[!?])[\t;,]")  # As a spreadsheet writes one: #VALUE!
_COLUMNS = {
    "start": re.compile(r"(?:start|begin|time|from|開始)(?![a-z]| format)"),
    "end": re.compile(r"(?:end|stop|to|終了)(?![a-z])"),
    "length": re.compile(r"duration|length"),
    "name": re.compile(r"name|label|title|section|text|marker"),
}


@dataclass(frozen=True)
class Label:
    """A line of a label file. A point label ends where it starts."""

    line: int
    start_s: float
    end_s: float
    text: str
    """In lower case, with plain digits and spaces."""


def labels_in(text: str) -> list[Label]:
    """The labels of a file in any of the layouts."""
    written = text.splitlines()
    lines = [normalized("NFKC", line).casefold().replace("−", "-").strip("\ufeff\x1a ") for line in written]
    lines = ["" if line.startswith("```") else line for line in lines]  # As copied from a chat.
    if any(_CUE.fullmatch(line) for line in lines):
        return list(_subtitles(lines))
    return list(_table(lines, written)) or list(_plain(lines, written))


def _subtitles(lines: list[str]) -> Iterator[Label]:
    for number, (line, following) in enumerate(zip(lines, [*lines[1:], ""], strict=True), 1):
        if cue := _CUE.fullmatch(line):
            yield _label(number, cue[1], cue[2], re.sub(r"<[^<>]*>", "", following))


def _table(lines: list[str], written: list[str]) -> Iterator[Label]:
    """Rows under a heading that names the columns, unless they are in Audacity's order anyway."""
    for top, heading in enumerate(lines[: MOST_ABOVE_HEADING + 1]):  # noqa: B007 (`top` is used below)
        delimiter = max("\t;,", key=heading.count)
        names = [] if _NUMBER_FIELD.search(heading) else _cells(heading, delimiter)
        places = {
            column: next((place for place, cell in enumerate(names) if words.match(cell)), None)
            for column, words in _COLUMNS.items()
        }
        if places["start"] is not None and places["name"] is not None:
            break
    else:
        return
    if (places["start"], places["end"]) == (0, 1):
        return
    for number, line in enumerate(lines[top + 1 :], top + 2):
        cells = dict(enumerate(_cells(line, delimiter)))
        start, end, length, name = ("" if place is None else cells.get(place, "") for place in places.values())
        if not any(cells.values()):
            continue
        if not all(re.fullmatch(_COMMA_TIME, time) for time in (start, end or start, length or start)):
            raise _not_a_label(number, written[number - 1])
        label = _label(number, start, end or start, name)
        yield label if end or not length else Label(number, label.start_s, label.start_s + _seconds(length), label.text)


def _plain(lines: list[str], written: list[str]) -> Iterator[Label]:
    started = False
    has_regions = any(layout.fullmatch(line) for line in lines if line for layout in _REGIONS)
    for number, whole in enumerate(lines, 1):
        line = whole.replace('"', "").strip(" \t;,")
        # A backslash starts the frequencies of a spectral selection, which belong to the label above.
        if not line or (line[0] in "\\#" and not _CELL_ERROR.match(line)):
            continue
        if region := next(filter(None, (layout.fullmatch(line) for layout in _REGIONS)), None):
            yield _label(number, region[1], region[2], region[3] or "")
        elif point := next(filter(None, (layout.fullmatch(line) for layout in _POINTS)), None):
            if whole[0] in "\t;," and has_regions:
                raise _not_a_label(number, written[number - 1])  # A region that has lost its start.
            yield _label(number, point[1], point[1], point[2])
        elif started or _NUMBER_FIELD.search(line):
            raise _not_a_label(number, written[number - 1])
        else:
            continue  # A title, or the names of the columns.
        started = True


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for row in csv.reader([line], delimiter=delimiter, skipinitialspace=True) for cell in row]
    except csv.Error:
        return [line]


def _label(number: int, start: str, end: str, text: str) -> Label:
    return Label(number, _seconds(start), _seconds(end), " ".join(text.split()))


def _seconds(time: str) -> float:
    return 0.0 if time.startswith("-") else seconds(time.replace(",", "."))


def _not_a_label(number: int, written: str) -> LabelError:
    return LabelError(
        "Line {line}, {text}, is not a label. "
        "Each line needs a start and an end in seconds and then a name, between tabs.",
        line=number,
        text=quoted(written),
    )
