"""Tables that go to a spreadsheet and come back.

A cell that a spreadsheet would run as a formula, or turn into a number or a date, is guarded by an apostrophe
(OWASP, "CSV Injection"). The reader takes it off again.
"""

import _csv
import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from engine.errors import LimitError, TextError
from engine.formats.characters import normalized
from engine.formats.text import decode_text, fold, printable

MOST_BYTES = 32 << 20
MOST_ROWS = 250_000
HEADER_LINES = 50  # The header is among the first so many lines.
LONGEST_LINE = 1 << 16  # Characters.
_SEPARATORS = ",;\t|"
_FORMULA = re.compile(r"[\t\r\n']|\s*+[=+\-@＝＋－＠−]|\s*+(?:true|false|wahr|falsch|vrai|faux|#\S+)\s*+$", re.I)
_MONTH = (
    r"jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t(?:ember)?)?|oct(?:ober)?"
)
_VALUE = re.compile(rf"(?=\D*+\d)(?:[\W\d年月日時分秒]|{_MONTH}|(?:nov|dec)(?:ember)?|[ap]m?|[et])++", re.IGNORECASE)
# A spreadsheet that expects semicolons or tabs starts a new cell at one, even within quotes.
_INNER_FORMULA = re.compile(r"""(?<=[;\t\n])(?=['" ]*+[=+\-@＝＋－＠−])""")
_INNER_GUARD = re.compile(r"""(?<=[;\t\n])'(?=['" ]*+[=+\-@＝＋－＠−])""")
_FAILED_FORMULA = re.compile(r"#(?:NAME\?|REF!|VALUE!|DIV/0!|N/A|NUM!|ERROR!|SPILL!)|Err:5\d\d")
_LOST_LETTERS = re.compile(r"(?<![\w?!])\?\?")  # What is left of letters that a code page lacks.
_WHOLE = re.compile(
    r"(\d{1,18})(?:[.,](?:0{1,2}|0{4,}))?|(?!\d+[.,]000$)([1-9]\d{0,2}(?:[,.' ’]\d{3}){1,5})(?:[.,]00?)?"
)


@dataclass(frozen=True)
class Row:
    """One row of a table."""

    line: int
    """Where it starts in the file, from 1."""
    cells: dict[str, str]
    """By column. An empty cell is empty text, and one that the file lacks has no entry."""


def write_table(header: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> bytes:
    """CSV in UTF-8, with the byte-order mark that Excel needs to see that."""
    writer = csv.writer(text := io.StringIO(), quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(header)
    writer.writerows([_guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig", "replace")


def read_table(data: bytes, columns: Sequence[str], *, numbers: Collection[str] = ()) -> list[Row]:
    """The rows of a table as a spreadsheet saves it, with those of `columns` that it has.

    The first column is the key, which every row has and no two rows share. Those in `numbers` hold whole numbers,
    and are given as plain digits.
    """
    lines = _lines(data)
    at, separator, header = _header(lines, columns)
    is_unicode = data.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")) or not _is_code_page(data)
    rows: dict[str, Row] = {}
    for line, written in _records(lines, at + 1, separator):
        if not any(written) or (fold(written[0]) == fold(header[0]) and _columns_in(written, columns) == header):
            continue
        if any(written[len(header) :]):
            sentence = (
                "Line {line} has more cells than the header. Put quotes around a name that has {separator} in it."
            )
            raise TextError(sentence, code="bad_table", line=line, separator=repr(separator))
        cells = {
            name: _whole(cell, name, line) if name in numbers else _text(cell, line, is_unicode=is_unicode)
            for name, cell in zip(header, written, strict=False)
            if name
        }
        if not (key := cells.get(columns[0])):
            sentence = "Line {line} has no {column}. Fill it in, or delete the row."
            raise TextError(sentence, code="bad_table", line=line, column=columns[0])
        if (first := rows.setdefault(key, Row(line, cells))).cells != cells:
            sentence = "Lines {first} and {line} have the same {column}, but differ. Delete one of them."
            raise TextError(sentence, code="bad_table", first=first.line, line=line, column=columns[0])
    return list(rows.values())


def _guarded(cell: str) -> str:
    return "'" * _needs_guard(cell) + _INNER_FORMULA.sub("'", cell)


def _needs_guard(cell: str) -> bool:
    return bool(_FORMULA.match(cell) or _VALUE.fullmatch(cell))


def _lines(data: bytes) -> list[str]:
    if len(data) > MOST_BYTES:
        sentence = "This table is larger than the limit of {mebibytes} MiB. Split it."
        raise LimitError(sentence, code="too_large", mebibytes=MOST_BYTES >> 20)
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise TextError("This is a spreadsheet's own file. Save it as CSV UTF-8.", code="bad_table")
    lines = list(islice(io.StringIO(decode_text(data)), MOST_ROWS + 1))
    if len(lines) > MOST_ROWS or any(len(line) > LONGEST_LINE for line in lines):
        sentence = "This table is past the limit of {lines:,} lines of {characters:,} characters. Split it."
        raise LimitError(sentence, code="too_many_lines", lines=MOST_ROWS, characters=LONGEST_LINE)
    return lines


def _header(lines: Sequence[str], columns: Sequence[str]) -> tuple[int, str, list[str]]:
    """The header's index, its separator, and each cell's column, which is empty for one that is not wanted."""
    stated = re.match(r'(?i)"?sep=(.)', lines[0]) if lines else None
    for at, line in enumerate(lines[:HEADER_LINES]):
        for separator in _SEPARATORS + (stated[1].strip('" ') if stated else ""):
            header = _columns_in(next(_reader([line], separator, strict=False)), columns)
            known = list(filter(None, header))
            if columns[0] in known and len(known) >= min(2, len(columns)):
                if twice := next((name for name in columns if known.count(name) > 1), None):
                    sentence = "Line {line} has two columns called {column}. Delete or rename one."
                    raise TextError(sentence, code="bad_table", line=at + 1, column=twice)
                return at, separator, header
    sentence = "This table has no header. One of its first lines must name the column {key}, and one of {others}."
    raise TextError(sentence, code="bad_table", key=columns[0], others=", ".join(columns[1:]))


def _columns_in(cells: Iterable[str], columns: Sequence[str]) -> list[str]:
    known = {re.sub(r"[\W_]", "", fold(name)): name for name in columns}
    return [known.get(re.sub(r"[\W_]", "", fold(cell)), "") for cell in cells]


def _reader(lines: Iterable[str], separator: str, *, strict: bool) -> "_csv.Reader":
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _records(lines: Sequence[str], first: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row from that index on, with the number of its first line."""
    reader, line = _reader(lines[first:], separator, strict=True), first + 1
    try:
        for cells in reader:
            yield line, [cell.strip() for cell in cells]
            line = first + reader.line_num + 1
    except csv.Error:
        sentence = 'Line {line} has a quotation mark out of place. Write a name that has one like "The ""Tide""".'
        raise TextError(sentence, code="bad_table", line=line) from None


def _whole(cell: str, column: str, line: int) -> str:
    plain = normalized("NFKC", cell).removeprefix("'")
    if number := _WHOLE.fullmatch(plain):
        return str(int(re.sub(r"\D", "", number[1] or number[2])))
    if not plain:
        return ""
    sentence = "On line {line}, the {column} {value} is not plainly a whole number. Write it with digits alone."
    raise TextError(sentence, code="bad_table", line=line, column=column, value=printable(cell[:40]))


def _text(cell: str, line: int, *, is_unicode: bool) -> str:
    if _FAILED_FORMULA.fullmatch(cell):
        sentence = (
            "Line {line} has {value}, where a spreadsheet took a name for a formula. Type it after an apostrophe."
        )
        raise TextError(sentence, code="bad_table", line=line, value=cell)
    if not is_unicode and _LOST_LETTERS.search(cell):
        sentence = "Line {line} has question marks where letters were lost in saving. Save the table as CSV UTF-8."
        raise TextError(sentence, code="bad_table", line=line)
    cell = _INNER_GUARD.sub("", cell)
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else cell


def _is_code_page(data: bytes) -> bool:
    """Plain ASCII counts: it is all that is left of a table whose other letters were lost."""
    return data.isascii() or "\ufffd" in data.decode(errors="replace")
