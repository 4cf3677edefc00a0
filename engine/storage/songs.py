"""Songs as a scope sees them: by id, and by the names that people type."""

import json
import sqlite3
import time
from collections.abc import Sequence
from typing import Any

from engine.errors import LibraryError, SongNotFoundError
from engine.formats.text import fold, printable
from engine.results import EVERYWHERE, Song
from engine.storage.database import Tables
from engine.storage.records import Record

_SONG = """SELECT id, title, artist, source, duration_s, scope, audio_bytes > 0, expires_at IS NOT NULL, album, year,
original, missing_since IS NOT NULL, post FROM songs"""
_LISTED = "scope IN (?, ?) AND expires_at IS NULL"
_BY_ID = f"{_SONG} WHERE id IN (SELECT value FROM json_each(?)) AND +scope IN (?, ifnull(?, scope))"
_BY_ID += " AND ifnull(expires_at > ?, 1)"
TRIGRAM = 3  # The full-text index cannot look up a shorter word.
MOST_WORDS = 12  # Of a search; more add nothing.
MOST_NAMESAKES = 300


class Songs(Tables):
    """Every read takes a scope."""

    async def song(self, song_id: int, scope: int) -> Song:
        """A song that is visible from a scope."""
        found = await self.by_id([song_id], scope)
        if song_id not in found:
            raise SongNotFoundError("There is no song {song} in the library. It may have been removed.", song=song_id)
        return found[song_id]

    async def own_song(self, song_id: int, scope: int) -> Song:
        """A song that a scope may change."""
        song = await self.song(song_id, scope)
        if song.scope != scope:
            raise LibraryError("That song is shared by every server, so only the bot's host can change it.")
        return song

    async def by_id(self, ids: Sequence[int], scope: int | None) -> dict[int, Song]:
        """Those of the songs that are visible from a scope. Upkeep passes None, and sees every scope."""
        rows = await self._database.read(_BY_ID, json.dumps(list(ids)), EVERYWHERE, scope, time.time())
        return {row[0]: _song(row) for row in rows}

    async def search(self, query: str, scope: int, *, own: bool, offset: int, limit: int | None) -> list[Song]:
        """Songs whose title and artist hold every word of the query. Titles that start with it come first."""
        where, values = _matching(query, scope, own)
        order, lead = ("instr(folded, ?) != 1, ", [fold(printable(query))]) if query.strip() else ("", [])
        sql = f"{_SONG} WHERE {where} ORDER BY {order}folded, id LIMIT ? OFFSET ?"
        rows = await self._database.read(sql, *values, *lead, -1 if limit is None else limit, offset)
        return [_song(row) for row in rows]

    async def count(self, query: str, scope: int, *, own: bool) -> int:
        """How many songs `search` would find."""
        where, values = _matching(query, scope, own)
        return int((await self._database.read(f"SELECT count(*) FROM songs WHERE {where}", *values))[0][0])

    async def edit(self, song: Song) -> None:
        """Store a song's title and artist, and whether it is the original."""
        statement = "UPDATE songs SET title = ?, artist = ?, folded = ?, original = ? WHERE id = ?"
        folded = _folded(song.title, song.artist)
        await self._database.write(statement, song.title, song.artist, folded, song.original, song.id)


def songs_by_id(connection: sqlite3.Connection, ids: Sequence[int], scope: int) -> dict[int, Song]:
    """`Catalogue.by_id`, for a worker."""
    rows = connection.execute(_BY_ID, (json.dumps(list(ids)), EVERYWHERE, scope, time.time()))
    return {row[0]: _song(row) for row in rows}


def songs_with(connection: sqlite3.Connection, words: str, scope: int) -> list[Song]:
    """Blocking. Where every word is too short for the full-text index, only names that start with them are found."""
    where, values = _matching(words, scope, own=False)
    if max(map(len, words.split()), default=0) < TRIGRAM:
        where, values = f"{where} AND folded BETWEEN ? AND ?", [*values, words, words + "\U0010ffff"]
    return [_song(row) for row in connection.execute(f"{_SONG} WHERE {where} LIMIT {MOST_NAMESAKES}", values)]


def _song(row: Any) -> Song:  # noqa: ANN401 (a row of _SONG)
    *facts, has_audio, kept, album, year, original, missing, post = row
    return Song(*facts, bool(has_audio), bool(kept), album, year, bool(original), bool(missing), post)


def _folded(title: str, artist: str) -> str:
    return fold(f"{title} {artist}")


def _matching(query: str, scope: int, own: bool) -> tuple[str, list[object]]:
    """A condition and its values. Each word is quoted, so that nothing typed is full-text syntax."""
    words = [word for word in fold(printable(query)).split() if word != "-"][:MOST_WORDS]
    long = ['"' + word.replace('"', '""') + '"' for word in words if len(word) >= TRIGRAM]
    short = [word for word in words if len(word) < TRIGRAM]
    where = _LISTED + " AND instr(folded, ?)" * len(short)
    values: list[object] = [scope if own else EVERYWHERE, scope, *short]
    if long:
        return f"+{where} AND id IN (SELECT rowid FROM titles WHERE titles MATCH ?)", [*values, " ".join(long)]
    return where, values


def put_names(connection: sqlite3.Connection, song_id: int, record: Record) -> None:
    """Make a song searchable by its names, inside the transaction that has added it or taken its file's new tags."""
    for title, artist in connection.execute("SELECT title, artist FROM songs WHERE id = ?", (song_id,)).fetchall():
        connection.execute("UPDATE songs SET folded = ? WHERE id = ?", (_folded(title, artist), song_id))
