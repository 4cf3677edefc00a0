"""Songs: finding, storing, changing and removing them. Every read takes a scope."""

import json
import os
import sqlite3
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import aiosqlite

from engine.errors import LibraryError, LimitError, QuotaError, SongNotFoundError
from engine.formats.text import fold, printable
from engine.options import Limits
from engine.results import EVERYWHERE, Added, Song
from engine.storage import records
from engine.storage.database import Database
from engine.storage.files import Files, discard, place
from engine.storage.records import Lyrics, Record, Tune
from engine.structure.sections import Structure

_SONG = "SELECT id, title, artist, source, duration_s, scope, audio_bytes, expires_at, album, year, original FROM songs"
_LISTED = "scope IN (?, ?) AND expires_at IS NULL"
_BY_ID = f"{_SONG} WHERE id IN (SELECT value FROM json_each(?)) AND +scope IN (?, ifnull(?, scope))"
_BY_ID += " AND ifnull(expires_at > ?, 1)"
_SAME_CONTENT = f"{_SONG} INDEXED BY songs_by_content WHERE scope = ? AND digest = ? AND expires_at IS NULL"
_HAS_TUNE = "SELECT 1 FROM features INDEXED BY features_by_song WHERE song = ? AND origin = ?"
_TUNES = "SELECT count(DISTINCT origin) FROM features INDEXED BY features_by_song WHERE song = ?"
TRIGRAM = 3  # The full-text index cannot look up a shorter word.
MOST_WORDS = 12  # Of a search; more add nothing.
MOST_NAMESAKES = 300
MOST_TUNES = 50  # Scores and singings of one song. No limit of a server counts them.


class Catalogue:
    """The songs of a library, with their audio files."""

    def __init__(self, database: Database, files: Files, limits: Limits) -> None:
        self._database, self._files, self._limits = database, files, limits

    async def song(self, song_id: int, scope: int) -> Song:
        """A song that is visible from a scope."""
        found = await self.by_id([song_id], scope)
        if song_id not in found:
            raise SongNotFoundError(f"There is no song {song_id} in the library. It may have been removed.")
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

    async def with_content(self, digest: str, scope: int) -> Song | None:
        """The song with this digest that a scope sees: its own, else the shared one."""
        for each in (scope, EVERYWHERE):
            if rows := await self._database.read(_SAME_CONTENT, each, digest):
                return _song(rows[0])
        return None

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

    async def audio_path(self, song: Song) -> Path:
        """Where a song's audio is, or a sentence on why it is not there."""
        for digest, link in await self._database.read("SELECT digest, link FROM songs WHERE id = ?", song.id):
            path = self._files.audio_path(digest) if link is None else Path(os.fsdecode(link))
            if path.is_file():
                return path
        raise LibraryError("This song's audio file has been moved or deleted. Add the file again.")

    async def structure(self, song_id: int) -> Structure | None:
        """A song's corrected structure, else the found one, if it has any yet."""
        rows = await self._database.read("SELECT ifnull(correction, found) FROM structures WHERE song = ?", song_id)
        return records.structure_from_json(rows[0][0]) if rows else None

    async def found_structure(self, song_id: int) -> tuple[int, Structure] | None:
        """What analysis found in a song, whatever has been corrected since, with the version of its method."""
        rows = await self._database.read("SELECT version, found FROM structures WHERE song = ?", song_id)
        return (rows[0][0], records.structure_from_json(rows[0][1])) if rows else None

    async def set_correction(self, song_id: int, structure: Structure | None) -> None:
        """Store a correction, or with None take it back."""
        text = structure and records.structure_to_json(structure)
        await self._database.write("UPDATE structures SET correction = ? WHERE song = ?", text, song_id)

    async def check_room(self, scope: int, audio_bytes: int) -> None:
        """Refuse a song that would take a scope past its limits."""
        if scope == EVERYWHERE:
            return
        query = "SELECT count(*), total(audio_bytes) FROM songs WHERE scope = ? AND expires_at IS NULL"
        ((songs, used),) = await self._database.read(query, scope)
        if songs >= self._limits.songs_per_scope:
            raise QuotaError(f"This server has its limit of {songs:,} songs. Remove one first.")
        if used + audio_bytes > self._limits.bytes_per_scope:
            limit = f"{self._limits.bytes_per_scope / 2**20:,.0f} MiB"
            raise QuotaError(f"That would pass this server's limit of {limit} of audio. Remove a song first.")

    async def store(self, record: Record, audio: Path | None = None) -> Added:
        """Store a song whole, with a draft of its audio, unless the same content has just been stored."""
        async with self._database.transaction() as connection:
            if record.expires_at is None:
                for row in await connection.execute_fetchall(_SAME_CONTENT, (record.scope, record.digest)):
                    return Added(_song(row), await _extend(connection, row[0], record.tune, record.lyrics))
                await self.check_room(record.scope, record.audio_bytes)
            if audio:
                place(audio, self._files.audio_path(record.digest))
            return Added(await insert(connection, record), True)

    async def extend(self, song_id: int, tune: Tune | None, lyrics: Lyrics | None = None) -> bool:
        """Give a song another tune, or given words. False if it had them."""
        async with self._database.transaction() as connection:
            return await _extend(connection, song_id, tune, lyrics)

    async def restore_audio(self, song_id: int, digest: str, audio: Path, *, link: bool) -> None:
        """Give a song back its lost audio: a draft to keep, or a file to link to."""
        async with self._database.transaction() as connection:
            if not link:
                place(audio, self._files.audio_path(digest))
            target = os.fsencode(audio) if link else None
            await connection.execute("UPDATE songs SET link = ? WHERE id = ?", (target, song_id))
            again = "UPDATE lyrics SET state = 'waiting' WHERE song = ? AND state = 'failed'"
            await connection.execute(again, (song_id,))

    async def retag(self, song_id: int, record: Record, audio: Path | None) -> Song:
        """Give a song its file as it is now. A title or an artist that a person typed stays."""
        query = "SELECT digest, iif(title = ifnull(file_title, title), ?, title),"
        query += " iif(artist = ifnull(file_artist, artist), ?, artist) FROM songs WHERE id = ?"
        columns = ("digest", "source", "audio_bytes", "album", "year", "file_title", "file_artist", "place")
        update = f"UPDATE songs SET ({', '.join(columns)}, title, artist, folded, link) = ({', '.join('?' * 12)})"
        replaced = []
        async with self._database.transaction() as connection:
            for digest, title, artist in await connection.execute_fetchall(
                query, (record.title, record.artist, song_id)
            ):
                if audio:
                    place(audio, self._files.audio_path(record.digest))
                names = (title, artist, _folded(title, artist), record.link and os.fsencode(record.link))
                await connection.execute(
                    f"{update} WHERE id = ?", (*(getattr(record, each) for each in columns), *names, song_id)
                )
                if record.artwork:
                    await connection.execute("REPLACE INTO artwork VALUES (?, ?)", (song_id, record.artwork))
                if record.lyrics:
                    await records.put_lyrics(connection, song_id, record.lyrics, "given")
                await _extend(connection, song_id, record.tune, None)
                replaced.append(digest)
        await self.discard_unused(replaced)
        return await self.song(song_id, record.scope)

    async def edit(self, song: Song) -> None:
        """Store a song's title and artist, and whether it is the original."""
        statement = "UPDATE songs SET title = ?, artist = ?, folded = ?, original = ? WHERE id = ?"
        folded = _folded(song.title, song.artist)
        await self._database.write(statement, song.title, song.artist, folded, song.original, song.id)

    async def remove_where(self, condition: str, *values: object) -> int:
        """Remove songs, and then the audio that no other song shares. A kill between leaves only a stray file."""
        async with self._database.transaction() as connection:
            rows = await connection.execute_fetchall(f"DELETE FROM songs WHERE {condition} RETURNING digest", values)
        digests = [digest for (digest,) in rows]
        await self.discard_unused(digests)
        return len(digests)

    async def discard_unused(self, digests: Sequence[str]) -> None:
        """Delete those audio files that no song needs."""
        if not digests:
            return
        query = "SELECT value FROM json_each(?) WHERE NOT EXISTS"
        query += " (SELECT 1 FROM songs WHERE digest = value AND link IS NULL)"
        async with self._database.transaction() as connection:
            for (digest,) in await connection.execute_fetchall(query, (json.dumps(digests),)):
                discard(self._files.audio_path(digest))


def songs_by_id(connection: sqlite3.Connection, ids: Sequence[int], scope: int) -> dict[int, Song]:
    """`Catalogue.by_id`, for a worker."""
    rows = connection.execute(_BY_ID, (json.dumps(list(ids)), EVERYWHERE, scope, time.time()))
    return {row[0]: _song(row) for row in rows}


async def insert(connection: aiosqlite.Connection, record: Record) -> Song:
    """Write every row of a new song, inside the caller's transaction."""
    columns = ("scope", "digest", "title", "artist", "source", "duration_s", "audio_bytes", "added_by", "expires_at")
    more = ("album", "year", "file_title", "file_artist", "place", "posted_by")
    values = [getattr(record, column) for column in columns + more]
    values += [_folded(record.title, record.artist), record.link and os.fsencode(record.link)]
    statement = f"INSERT INTO songs ({', '.join(columns + more)}, folded, link) VALUES ({', '.join('?' * len(values))})"
    song_id = (await connection.execute(statement, values)).lastrowid
    assert song_id is not None
    await records.put_features(connection, song_id, record.features)
    if record.structure:
        await records.put_structure(connection, song_id, *record.structure)
    if record.audio_bytes and record.expires_at is None:
        await connection.execute("INSERT INTO lyrics (song, state) VALUES (?, 'waiting')", (song_id,))
    if record.artwork:
        await connection.execute("INSERT INTO artwork VALUES (?, ?)", (song_id, record.artwork))
    await _extend(connection, song_id, record.tune, record.lyrics)
    facts = (record.title, record.artist, record.source, record.duration_s, record.scope, record.audio_bytes)
    return _song((song_id, *facts, record.expires_at, record.album, record.year, False))


async def _extend(connection: aiosqlite.Connection, song_id: int, tune: Tune | None, lyrics: Lyrics | None) -> bool:
    changed = False
    if tune and not await connection.execute_fetchall(_HAS_TUNE, (song_id, tune.origin)):
        ((tunes,),) = await connection.execute_fetchall(_TUNES, (song_id,))
        if tunes >= MOST_TUNES:
            raise LimitError(f"This song has its limit of {MOST_TUNES} melodies. Remove it to teach it afresh.")
        await records.put_features(connection, song_id, tune.melodies, tune.origin, tune.sung_by)
        changed = True
    given = "SELECT 1 FROM lyrics WHERE song = ? AND state = 'given'"
    if lyrics and not await connection.execute_fetchall(given, (song_id,)):
        await records.put_lyrics(connection, song_id, lyrics, "given")
        changed = True
    return changed


def songs_with(connection: sqlite3.Connection, words: str, scope: int) -> list[Song]:
    """Blocking. Where every word is too short for the full-text index, only names that start with them are found."""
    where, values = _matching(words, scope, own=False)
    if max(map(len, words.split()), default=0) < TRIGRAM:
        where, values = f"{where} AND folded BETWEEN ? AND ?", [*values, words, words + "\U0010ffff"]
    return [_song(row) for row in connection.execute(f"{_SONG} WHERE {where} LIMIT {MOST_NAMESAKES}", values)]


def _song(row: Any) -> Song:  # noqa: ANN401 (a row of _SONG)
    song_id, title, artist, source, duration_s, scope, audio_bytes, expires_at, album, year, original = row
    facts = (audio_bytes > 0, expires_at is not None, album, year, bool(original))
    return Song(song_id, title, artist, source, duration_s, scope, *facts)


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
