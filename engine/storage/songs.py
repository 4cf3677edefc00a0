"""Songs as a scope sees them: by id, and by the names that people type."""

import asyncio
import functools
import json
import sqlite3
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from engine.errors import LibraryError, SongNotFoundError
from engine.results import EVERYWHERE, Song
from engine.storage.connections import reading, settled_stamp, storage_errors, transaction
from engine.storage.database import Database, Tables
from engine.storage.listing import Listing
from engine.storage.names import put_names as put_names
from engine.storage.names import set_fields

R = TypeVar("R")

_SONG = """SELECT id, ifnull(local_title, title), ifnull(local_artist, artist), source, duration_s, songs.scope,
audio_bytes > 0, expires_at IS NOT NULL, album, year, original, missing_since IS NOT NULL, post
FROM songs LEFT JOIN local_songs ON local_songs.scope = ?3 AND song = id
WHERE id IN (SELECT value FROM json_each(?1)) AND +songs.scope IN (?2, ifnull(?3, songs.scope))
AND ifnull(expires_at > ?4, 1)"""
_BY_ID = f"{_SONG} AND hidden IS NOT 1"
MOST_NAMESAKES = 300
MOST_REMEMBERED, LONGEST_REMEMBERED = 64, 25  # First pages of the whole list, and songs on one.


class Songs(Tables):
    """Every read takes a scope."""

    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self._first_page = functools.lru_cache(MOST_REMEMBERED)(lambda _stamp, *how: self._search("", *how))

    async def song(self, song_id: int, scope: int) -> Song:
        """A song that is visible from a scope."""
        found = await self.by_id([song_id], scope)
        if song_id not in found:
            raise _not_found(song_id)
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

    async def search(
        self, query: str, scope: int, *, own: bool, offset: int, limit: int | None, tag: str = ""
    ) -> list[Song]:
        """Songs whose names hold every word of the query, the closest fits first."""

        def search() -> list[Song]:
            # Every autocomplete opens with the first page, which costs less than the connection to read it with.
            is_first = not (query or offset) and 0 < (limit or 0) <= LONGEST_REMEMBERED
            if is_first and (stamp := settled_stamp(self._files.folder)):
                return list(self._first_page(stamp, scope, own, tag, offset, limit))
            return self._search(query, scope, own, tag, offset, limit)

        return await asyncio.to_thread(search)

    async def count(self, query: str, scope: int, *, own: bool, tag: str = "") -> int:
        """How many songs `search` would find."""
        return await self.look(lambda connection: Listing(connection, query, scope, own=own, tag=tag).count())

    async def edit(self, song: Song) -> None:
        """Store a song's title and artist, and whether it is the original."""
        fields = {"title": song.title, "artist": song.artist, "original": song.original}
        await self._database.change(lambda connection: set_fields(connection, song.id, fields))

    async def awaits_keys(self) -> bool:
        """Whether any song of an older format has no search keys yet."""
        return bool(await self._database.read("SELECT 1 FROM awaiting_keys LIMIT 1"))

    async def look(self, work: Callable[[sqlite3.Connection], R]) -> R:
        """Call a function that only reads, in a thread, on one view of the catalogue."""
        return await asyncio.to_thread(self._look, work)

    def _look(self, work: Callable[[sqlite3.Connection], R]) -> R:
        with storage_errors(), reading(self._files.folder) as connection, transaction(connection):
            return work(connection)

    def _search(self, query: str, scope: int, own: bool, tag: str, offset: int, limit: int | None) -> list[Song]:
        def search(connection: sqlite3.Connection) -> list[Song]:
            return _in_order(connection, Listing(connection, query, scope, own=own, tag=tag).ids(offset, limit), scope)

        return self._look(search)


def songs_by_id(connection: sqlite3.Connection, ids: Sequence[int], scope: int) -> dict[int, Song]:
    """`Catalogue.by_id`, for a worker."""
    rows = connection.execute(_BY_ID, (json.dumps(list(ids)), EVERYWHERE, scope, time.time()))
    return {row[0]: _song(row) for row in rows}


def visible_song(connection: sqlite3.Connection, song_id: int, scope: int) -> Song:
    """Blocking. A song as a scope has it, even if it has hidden it."""
    for row in connection.execute(_SONG, (json.dumps([song_id]), EVERYWHERE, scope, time.time())).fetchall():
        return _song(row)
    raise _not_found(song_id)


def changed_songs(connection: sqlite3.Connection, query: str, scope: int, limit: int | None) -> list[Song]:
    """Blocking. The shared songs that a scope has renamed or hidden, and that fit a query."""
    ids = Listing(connection, query, scope, own=False, changed=True).ids(0, limit)
    return [visible_song(connection, song, scope) for song in ids]


def songs_with(connection: sqlite3.Connection, words: str, scope: int) -> list[Song]:
    """Blocking. Where every word is too short for the full-text index, only names that start with them are found."""
    return _in_order(connection, Listing(connection, words, scope, own=False).as_written(MOST_NAMESAKES), scope)


def _in_order(connection: sqlite3.Connection, ids: Sequence[int], scope: int) -> list[Song]:
    found = songs_by_id(connection, ids, scope) if ids else {}
    return [found[song] for song in ids if song in found]


def _not_found(song_id: int) -> SongNotFoundError:
    return SongNotFoundError("There is no song {song} in the library. It may have been removed.", song=song_id)


def _song(row: Any) -> Song:  # noqa: ANN401 (a row of _SONG)
    song_id, title, artist, source, duration_s, scope, has_audio, kept, album, year, original, missing, post = row
    facts = (bool(has_audio), bool(kept), album, year, bool(original), bool(missing), post)
    return Song(song_id, title, artist, source, duration_s, scope, *facts)
