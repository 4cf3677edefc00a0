"""Names in bulk: a table of a scope's own songs, and the edits that a changed one asks for. Every function blocks."""

import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from engine.errors import SabiError, TextError
from engine.formats.names import tidy
from engine.formats.spelling.scripts import as_typed
from engine.formats.tables import Row, read_table, write_table
from engine.formats.text import fold, repaired
from engine.names.editing import Edit, apply
from engine.results import Song
from engine.storage.names import FIELDS, Connection, SongNames, names_of, undone
from engine.storage.songs import songs_by_id

EDITABLE = (*FIELDS, "aliases", "tags", "original")
STAMP = "stamp"  # The column that tells which of a row's `FIELDS` are as they were written.
_YES, _NO = {"yes", "y", "true", "wahr", "vrai", "1", "x", "はい"}, {"", "no", "n", "false", "falsch", "faux", "0"}
_MONTH = r"(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*"
_VALUE = re.compile(rf"(?=\D*\d)(?:[\W\d年月日時分秒]|{_MONTH}|[ap]m?|e)++|true|false|wahr|falsch|vrai|faux", re.I)
_CONVERTED = re.compile(  # As spreadsheets write a date, a time or a long number.
    rf"\d\d?[-.] ?{_MONTH}(?:-\d+)?|{_MONTH}-\d\d|\d{{1,4}}([-/.])\d\d?\1\d{{2,4}}(?: [\d:]+)?|\d+:\d\d:00(?: [ap]m)?"
    r"|\d[.,]\d+e\+\d+",
    re.I,
)


@dataclass(frozen=True)
class Change:
    """What a row changes of its song."""

    song: Song
    """As it was."""
    cells: dict[str, tuple[str, str]]
    """By column, before and after."""


def write_names(connection: Connection, songs: Iterable[Song]) -> bytes:
    """CSV. Only tags that were set by hand can be edited, so the others have a column of their own."""
    rows = []
    for song in songs:
        names = names_of(connection, song.id, song.scope)
        cells, found = _cells(song, names), _joined(tag for tag in names.tags if tag not in names.own_tags)
        row: dict[str, str | int | None] = {**cells, "year": song.year}
        rows.append([song.id, *row.values(), found, song.source, "-".join(_stamp(cells[field]) for field in FIELDS)])
    return write_table(("id", *EDITABLE, "found tags", "file", STAMP), rows)


def read_names(data: bytes) -> list[Row]:
    """The rows of such a table, as a spreadsheet has saved it."""
    return read_table(data, ("id", *EDITABLE, STAMP), numbers=("id", "year"))


def apply_rows(connection: Connection, rows: Sequence[Row], scope: int, *, dry_run: bool = False) -> list[Change]:
    """Make each row's edit within the caller's transaction. An error names its line."""
    if dry_run:
        with undone(connection):
            return apply_rows(connection, rows, scope)
    changes = []
    songs = songs_by_id(connection, [int(row.cells["id"]) for row in rows], scope)
    for row in rows:
        try:
            if not (song := songs.get(int(row.cells["id"]))) or song.scope != scope or song.kept:
                sentence = "There is no song {song} among these songs. Check the id, and which server it is for."
                raise TextError(sentence, song=row.cells["id"])
            names = names_of(connection, song.id, scope)
            if wanted := _wanted(row, before := _cells(song, names), names):
                edited = apply(connection, song.id, scope, _edit(wanted, names))
                after = _cells(edited, names_of(connection, song.id, scope))
                cells = {column: (was, after[column]) for column, was in before.items() if was != after[column]}
                changes += [Change(song, cells)] if cells else []
        except SabiError as error:
            sentence = "Line {line}: {reason} Nothing was changed."
            raise TextError(sentence, code="bad_row", line=row.line, reason=error.message) from error
    return changes


def _cells(song: Song, names: SongNames) -> dict[str, str]:
    lists = (_joined(names.own_aliases), _joined(names.own_tags))
    cells = (song.title, song.artist, song.album, str(song.year or ""), *lists, "yes" * song.original)
    return dict(zip(EDITABLE, cells, strict=True))


def _wanted(row: Row, now: dict[str, str], names: SongNames) -> dict[str, str]:
    """The cells that a person changed. One that they left does not undo a retagging since the table was written."""
    stamps, wanted = dict(zip(FIELDS, row.cells.get(STAMP, "").split("-"), strict=False)), {}
    for column in (column for column in EDITABLE if column in row.cells):
        cell = row.cells[column]
        if column in FIELDS:
            retagged = column not in names.typed and stamps.get(column) == _stamp(cell)
            if retagged or tidy(cell).split() == now[column].split():
                continue
        elif column == "original":
            cell = _yes_or_nothing(cell)
        if cell != now[column]:
            if column not in ("year", "original") and _is_mangled(now[column], cell):
                sentence = (
                    "The {column} “{was}” has become “{now}”, which looks like a spreadsheet's doing. Put it back and "
                    "save as CSV UTF-8. If you meant it, set it for that song alone."
                )
                raise TextError(sentence, column=column, was=now[column], now=tidy(cell))
            wanted[column] = cell
    return wanted


def _edit(wanted: dict[str, str], names: SongNames) -> Edit:
    edit = Edit(wanted.get("title"), wanted.get("artist"), wanted.get("album"))
    if "year" in wanted:
        edit = replace(edit, year=int(wanted["year"] or 0))
    if "original" in wanted:
        edit = replace(edit, original=bool(wanted["original"]))
    if "aliases" in wanted:
        edit = replace(edit, add_aliases=_split(wanted["aliases"]), remove_aliases=names.own_aliases)
    if "tags" in wanted:
        edit = replace(edit, add_tags=_split(wanted["tags"]), remove_tags=names.own_tags)
    return edit


def _is_mangled(was: str, now: str) -> bool:
    """Letters lost to a code page or read in the wrong one, or text taken for a number or a date."""
    lost = any(not character.isascii() and character not in now for character in was)
    if "\ufffd" in now and "\ufffd" not in was:
        return True
    if lost and (now.count("?") > was.count("?") or repaired([now], hint=was) == [was]):
        return True
    if was.isdecimal() and now.isdecimal():
        return float(was) == float(now)
    return bool(_CONVERTED.fullmatch(now) or (_VALUE.fullmatch(was) and _VALUE.fullmatch(now)))


def _yes_or_nothing(cell: str) -> str:
    if fold(cell) not in _YES | _NO:
        raise TextError("Write yes or no under “original”, not “{value}”.", value=tidy(cell))
    return "yes" * (fold(cell) in _YES)


def _stamp(cell: str) -> str:
    return f"s{zlib.crc32(cell.encode(errors='replace')):08x}"


def _joined(names: Iterable[str]) -> str:
    return " | ".join(name.replace("|", r"\|") for name in names)


def _split(cell: str) -> tuple[str, ...]:
    return tuple(name.replace(r"\|", "|") for name in re.split(r"(?<!\\)\||\n", cell) if as_typed(name))
