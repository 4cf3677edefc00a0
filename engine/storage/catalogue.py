"""Storing songs, and changing what they hold."""

import os
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, TypeVar

from engine.errors import LibraryError, LimitError, QuotaError, SongNotFoundError
from engine.options import Limits
from engine.results import EVERYWHERE, Added, Song
from engine.storage import audio, records
from engine.storage.database import Database, changes, tables_with
from engine.storage.records import Held, Lyrics, Origin, Record, Tune
from engine.storage.songs import Songs, put_names, songs_by_id
from engine.structure.sections import Structure

R = TypeVar("R")
Take = Literal["tags", "file", "sound"]
"""What a song takes of a file: its tags alone; the file too, whose sound is the same; or its analysis as well."""

_USED = "SELECT count(*), total(audio_bytes) FROM songs WHERE scope = ? AND expires_at IS NULL"
_SAME_CONTENT = "SELECT id FROM songs INDEXED BY songs_by_content WHERE scope = ? AND digest = ? AND expires_at IS NULL"
_DERIVED = {"features", "shelves", "removed", "segments", "search_keys"}  # Their scopes are their songs'.
_HAS_TUNE = "SELECT 1 FROM features INDEXED BY features_by_song WHERE song = ? AND origin = ?"
_TUNES = "SELECT count(DISTINCT origin) FROM features INDEXED BY features_by_song WHERE song = ?"
_OF_FILE = ("source", "album", "year", "file_title", "file_artist", "place", "album_start_s", "album_end_s")
_TAKEN: dict[Take, tuple[str, ...]] = {
    "tags": _OF_FILE,
    "file": (*_OF_FILE, "digest", "audio_bytes"),
    "sound": (*_OF_FILE, "digest", "audio_bytes", "duration_s"),
}
MOST_TUNES = 50  # Scores and singings of one song. No limit of a server counts them.


class Catalogue(Songs):
    """The songs of a library, with their audio files."""

    def __init__(self, database: Database, limits: Limits) -> None:
        super().__init__(database)
        self._limits = limits

    async def with_content(self, digest: str, scope: int) -> Song | None:
        """The song with this digest that a scope sees: its own, else the shared one."""
        for each in (scope, EVERYWHERE):
            if rows := await self._database.read(_SAME_CONTENT, each, digest):
                return (await self.by_id(rows[0], each)).get(rows[0][0])
        return None

    async def with_sheet(self, path: bytes, scope: int) -> Song | None:
        """The scope's song that was last read from the score at a path."""
        query = "SELECT id FROM sheets CROSS JOIN songs ON id = song WHERE path = ? AND scope = ?"
        return await self._first(f"{query} ORDER BY sheets.rowid DESC", path, scope)

    async def with_spare(self, digest: str) -> Song | None:
        """The song of which a file in a source with this digest was found to be no better a copy."""
        return await self._first("SELECT song FROM parts WHERE digest = ? AND song IS NOT NULL", digest)

    async def was_removed(self, digest: str) -> bool:
        """Whether a person has removed the song of a file in a source with this digest, and not added it again."""
        removed = await self._database.read("SELECT 1 FROM parts WHERE digest = ? AND song IS NULL", digest)
        return bool(removed) and not await self.with_content(digest, EVERYWHERE)

    async def origin(self, song_id: int) -> Origin:
        """Where a song came from."""
        sheets = await self._database.read("SELECT path FROM sheets WHERE song = ? ORDER BY rowid", song_id)
        query = (
            "SELECT ifnull(place, link), file_title, file_artist, album_start_s, album_end_s FROM songs WHERE id = ?"
        )
        for place, title, artist, start_s, end_s in await self._database.read(query, song_id):
            return Origin(place, title, artist, (start_s, end_s), tuple(path for (path,) in sheets))
        raise SongNotFoundError("This song has just been removed.")

    async def scopes(self) -> list[int]:
        """Every scope that has anything of its own: songs, preferences, names or wishes."""

        def scopes(connection: sqlite3.Connection) -> list[int]:
            tables = set(tables_with(connection, "scope")) - _DERIVED
            return [scope for (scope,) in connection.execute(" UNION ".join(f"SELECT scope FROM {t}" for t in tables))]

        return await self.look(scopes)

    async def held(self, song_id: int) -> Held:
        """Where a song's audio should be."""
        for digest, link in await self._database.read("SELECT digest, link FROM songs WHERE id = ?", song_id):
            return Held(digest, Path(os.fsdecode(link)) if link else self._files.audio_path(digest), bool(link))
        raise SongNotFoundError("This song has just been removed.")

    async def artwork(self, song_id: int) -> bytes | None:
        """The cover art that lay beside a song's file."""
        rows = await self._database.read("SELECT jpeg FROM artwork WHERE song = ?", song_id)
        return bytes(rows[0][0]) if rows else None

    @changes
    def set_structure(self, connection: sqlite3.Connection, song_id: int, version: int, structure: Structure) -> None:
        """Store what was found. A correction stays."""
        records.put_analysis(connection, song_id, (), (version, structure))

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
        if scope != EVERYWHERE:
            self._check_room(await self._database.read(_USED, scope), audio_bytes)

    async def store(self, record: Record, draft: Path | None = None) -> Added:
        """Store a song whole, with a draft of its audio, unless the same content has just been stored."""

        def store(connection: sqlite3.Connection) -> Added:
            if record.expires_at is None:
                for (same,) in connection.execute(_SAME_CONTENT, (record.scope, record.digest)).fetchall():
                    song = songs_by_id(connection, [same], record.scope)[same]
                    return Added(song, _extend(connection, same, record.tune, record.lyrics))
                if record.scope != EVERYWHERE:
                    self._check_room(connection.execute(_USED, (record.scope,)).fetchall(), record.audio_bytes)
            song = insert(connection, record)
            self._place(connection, song.id, record.digest, draft)
            return Added(song, True)

        return await self._with_audio(store) if draft else await self._database.change(store)

    @changes
    def extend(
        self, connection: sqlite3.Connection, song_id: int, tune: Tune | None, lyrics: Lyrics | None = None
    ) -> bool:
        """Give a song another tune, or given words. False if it had them."""
        return _extend(connection, song_id, tune, lyrics)

    async def restore_audio(self, song_id: int, digest: str, draft: Path | None, link: Path | None) -> None:
        """Give a song the audio that it lacks: a draft to keep, or a file to link to."""

        def restore(connection: sqlite3.Connection) -> None:
            connection.execute("UPDATE songs SET link = ? WHERE id = ?", (link and os.fsencode(link), song_id))
            connection.execute("UPDATE lyrics SET state = 'waiting' WHERE song = ? AND state = 'failed'", (song_id,))
            self._place(connection, song_id, digest, draft)

        await self._with_audio(restore)

    async def update(
        self,
        song_id: int,
        record: Record,
        draft: Path | None,
        take: Take,
        *,
        filed: tuple[str, str],
        lost_sheets: Sequence[bytes] = (),
    ) -> bool:
        """Give a song what it is to `take` of its file as that is now. True if its words, notes or picture changed.

        A title or an artist other than those `filed` was typed by a person, and stays.
        """
        query = f"SELECT title, artist, duration_s, album_start_s, {audio.OWNER} FROM songs WHERE id = ?"

        def update(connection: sqlite3.Connection) -> bool:
            for title, artist, duration_s, start_s, *owner in connection.execute(query, (song_id,)).fetchall():
                values = {column: getattr(record, column) for column in _TAKEN[take]} | {"missing_since": None}
                values["title"] = record.title if title == filed[0] else title
                values["artist"] = record.artist if artist == filed[1] else artist
                values |= {} if take == "tags" else {"link": record.link and os.fsencode(record.link)}
                statement = f"UPDATE songs SET {' = ?, '.join(values)} = ? WHERE id = ?"
                connection.execute(statement, (*values.values(), song_id))
                put_names(connection, song_id, record)
                if take != "tags":
                    audio.release(self._files, [audio.Owner.of(*owner)])
                    self._place(connection, song_id, record.digest, draft)
                if take == "sound":
                    shift_s = 0 if None in (start_s, record.album_start_s) else start_s - record.album_start_s
                    _replace_analysis(connection, song_id, record, duration_s, shift_s)
                return _replace_companions(connection, song_id, record, lost_sheets)
            return False

        return await (self._database.change(update) if take == "tags" else self._with_audio(update))

    async def _first(self, query: str, *values: object) -> Song | None:
        ids = [song for (song,) in await self._database.read(f"{query} LIMIT 1", *values)]
        return (await self.by_id(ids, None)).get(ids[0]) if ids else None

    async def _with_audio(self, work: Callable[[sqlite3.Connection], R]) -> R:
        """A change that places or replaces a file. Whether or not it commits, the file that lost goes."""
        try:
            return await self._database.change(work)
        finally:
            with suppress(LibraryError):  # The marks stay for the next time.
                await self._database.change(lambda connection: audio.delete_marked(connection, self._files))

    def _place(self, connection: sqlite3.Connection, song_id: int, digest: str, draft: Path | None) -> None:
        if draft:
            audio.put(self._files, draft, digest)
            audio.note_owners(connection, self._files, song_id)

    def _check_room(self, use: list[Any], audio_bytes: int) -> None:
        ((songs, used),) = use
        if songs >= self._limits.songs_per_scope:
            raise QuotaError("This server has its limit of {songs:,} songs. Remove one first.", songs=songs)
        if used + audio_bytes > self._limits.bytes_per_scope:
            sentence = "That would pass this server's limit of {mebibytes:,.0f} MiB of audio. Remove a song first."
            raise QuotaError(sentence, mebibytes=self._limits.bytes_per_scope / 2**20)


def insert(connection: sqlite3.Connection, record: Record) -> Song:
    """Write every row of a new song, inside the caller's transaction."""
    columns = ("scope", "digest", "title", "artist", "source", "duration_s", "audio_bytes", "added_by", "expires_at")
    more = ("album", "year", "file_title", "file_artist", "place", "posted_by", "post", "album_start_s", "album_end_s")
    values = [getattr(record, column) for column in columns + more]
    values += ["", record.link and os.fsencode(record.link)]
    statement = f"INSERT INTO songs ({', '.join(columns + more)}, folded, link) VALUES ({', '.join('?' * len(values))})"
    song_id = (connection.execute(statement, values)).lastrowid
    assert song_id is not None
    put_names(connection, song_id, record)
    if record.scope == EVERYWHERE and record.expires_at is None:
        connection.execute("UPDATE parts SET song = ? WHERE digest = ? AND +song IS NULL", (song_id, record.digest))
    records.put_analysis(connection, song_id, record.features, record.structure)
    if record.audio_bytes and record.expires_at is None:
        connection.execute("INSERT INTO lyrics (song, state) VALUES (?, 'waiting')", (song_id,))
    if record.artwork:
        connection.execute("INSERT INTO artwork VALUES (?, ?)", (song_id, record.artwork))
    _extend(connection, song_id, record.tune, record.lyrics)
    facts = (record.title, record.artist, record.source, record.duration_s, record.scope, record.audio_bytes > 0)
    return Song(song_id, *facts, record.expires_at is not None, record.album, record.year, post=record.post)


def _replace_analysis(
    connection: sqlite3.Connection, song_id: int, record: Record, former_s: float, shift_s: float
) -> None:
    if not record.structure:  # It is only a melody, whose structure is found when it is asked for.
        connection.execute("DELETE FROM structures WHERE song = ? AND correction IS NULL", (song_id,))
        return
    records.put_analysis(connection, song_id, record.features, record.structure)
    again = "INSERT INTO lyrics (song, state) VALUES (?, 'waiting')"
    connection.execute(
        f"{again} ON CONFLICT DO UPDATE SET state = 'waiting', pieces = '[]' WHERE state != 'given'", (song_id,)
    )
    corrections = "SELECT correction FROM structures WHERE song = ? AND correction IS NOT NULL"
    if abs(former_s - record.duration_s) > 1:  # Else it is the same stretch, wherever in an album it lies.
        for (text,) in connection.execute(corrections, (song_id,)).fetchall():
            text = records.structure_to_json(
                records.recut(records.structure_from_json(text), shift_s, record.structure[1])
            )
            connection.execute("UPDATE structures SET correction = ? WHERE song = ?", (text, song_id))


def _replace_companions(
    connection: sqlite3.Connection, song_id: int, record: Record, lost_sheets: Sequence[bytes]
) -> bool:
    changed = False
    if record.artwork:
        statement = "INSERT INTO artwork VALUES (?1, ?2) ON CONFLICT DO UPDATE SET jpeg = ?2 WHERE jpeg != ?2"
        changed = bool(connection.execute(statement, (song_id, record.artwork)).rowcount)
    if record.lyrics:
        same = "SELECT 1 FROM lyrics WHERE song = ? AND state = 'given' AND lines = ?"
        if not connection.execute(same, (song_id, records.lines_to_json(record.lyrics.lines))).fetchall():
            records.put_lyrics(connection, song_id, record.lyrics, "given")
            changed = True
    return _extend(connection, song_id, record.tune, None, lost_sheets) or changed


def _note_sheet(connection: sqlite3.Connection, song_id: int, tune: Tune, lost_sheets: Sequence[bytes]) -> None:
    """Drop the melodies that a score held before, and those of scores that it stands in for."""
    origins = "SELECT origin FROM sheets WHERE song = ?"
    before = set(connection.execute(origins, (song_id,)))
    connection.executemany("DELETE FROM sheets WHERE song = ? AND path = ?", [(song_id, path) for path in lost_sheets])
    statement = "INSERT INTO sheets SELECT id, ?2, ?3 FROM songs WHERE id = ?1 ON CONFLICT DO UPDATE SET origin = ?3"
    connection.execute(statement, (song_id, tune.sheet, tune.origin))
    for (origin,) in before - set(connection.execute(origins, (song_id,))):
        former = "DELETE FROM features INDEXED BY features_by_song WHERE song = ? AND origin = ?"
        connection.execute(former, (song_id, origin))


def _extend(
    connection: sqlite3.Connection,
    song_id: int,
    tune: Tune | None,
    lyrics: Lyrics | None,
    lost_sheets: Sequence[bytes] = (),
) -> bool:
    changed = False
    if tune and tune.sheet:
        _note_sheet(connection, song_id, tune, lost_sheets)
    if tune and not connection.execute(_HAS_TUNE, (song_id, tune.origin)).fetchall():
        ((tunes,),) = connection.execute(_TUNES, (song_id,)).fetchall()
        if tunes >= MOST_TUNES:
            raise LimitError(
                "This song has its limit of {most} melodies. Remove it to teach it afresh.", most=MOST_TUNES
            )
        records.put_features(connection, song_id, tune.melodies, tune.origin, tune.sung_by)
        changed = True
    given = "SELECT 1 FROM lyrics WHERE song = ? AND state = 'given'"
    if lyrics and not connection.execute(given, (song_id,)).fetchall():
        records.put_lyrics(connection, song_id, lyrics, "given")
        changed = True
    return changed
