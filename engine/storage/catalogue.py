"""Storing songs, and changing what they hold."""

import os
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, TypeVar

from engine.errors import LibraryError, LimitError, QuotaError, SongNotFoundError
from engine.options import Limits
from engine.results import EVERYWHERE, Added, Song
from engine.storage import audio, records
from engine.storage.database import Database, changes
from engine.storage.records import Held, Lyrics, Record, Tune
from engine.storage.songs import Songs, put_names, songs_by_id
from engine.structure.sections import Structure

R = TypeVar("R")
Take = Literal["tags", "file", "sound"]
"""What a song takes of a file: its tags alone; the file too, whose sound is the same; or its analysis as well."""

_USED = "SELECT count(*), total(audio_bytes) FROM songs WHERE scope = ? AND expires_at IS NULL"
_SAME_CONTENT = "SELECT id FROM songs INDEXED BY songs_by_content WHERE scope = ? AND digest = ? AND expires_at IS NULL"
_HAS_TUNE = "SELECT 1 FROM features INDEXED BY features_by_song WHERE song = ? AND origin = ?"
_TUNES = "SELECT count(DISTINCT origin) FROM features INDEXED BY features_by_song WHERE song = ?"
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

    async def scopes(self) -> list[int]:
        """Every scope that has songs or preferences."""
        rows = await self._database.read("SELECT scope FROM songs UNION SELECT scope FROM preferences")
        return [scope for (scope,) in rows]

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

    async def update(self, song_id: int, record: Record, draft: Path | None, take: Take) -> Song:
        """Give a song what it is to `take` of its file as that is now. A title or artist that a person typed stays."""
        query = "SELECT iif(title = ifnull(file_title, title), ?, title), iif(artist = ifnull(file_artist, artist), ?,"
        query += f" artist), duration_s, {audio.OWNER} FROM songs WHERE id = ?"
        columns = ["source", "album", "year", "file_title", "file_artist", "place"]
        columns += {"tags": [], "file": ["digest", "audio_bytes"], "sound": ["digest", "audio_bytes", "duration_s"]}[
            take
        ]

        def update(connection: sqlite3.Connection) -> None:
            rows = connection.execute(query, (record.title, record.artist, song_id)).fetchall()
            for title, artist, duration_s, *owner in rows:
                values = {column: getattr(record, column) for column in columns}
                values |= {"title": title, "artist": artist}
                values |= {} if take == "tags" else {"link": record.link and os.fsencode(record.link)}
                statement = f"UPDATE songs SET {' = ?, '.join(values)} = ? WHERE id = ?"
                connection.execute(statement, (*values.values(), song_id))
                put_names(connection, song_id, record)
                if take != "tags":
                    audio.release(self._files, [audio.Owner.of(*owner)])
                    self._place(connection, song_id, record.digest, draft)
                if take == "sound":
                    records.put_analysis(connection, song_id, record.features, record.structure)
                    again = "UPDATE lyrics SET state = 'waiting', pieces = '[]' WHERE song = ? AND state != 'given'"
                    connection.execute(again, (song_id,))
                    if abs(duration_s - record.duration_s) > 1:  # It was of a part.
                        lengthen = "UPDATE structures SET correction = json_set(correction, '$.duration_s', ?)"
                        connection.execute(f"{lengthen} WHERE song = ?", (record.duration_s, song_id))
                if record.artwork:
                    connection.execute("REPLACE INTO artwork VALUES (?, ?)", (song_id, record.artwork))
                if record.lyrics:
                    records.put_lyrics(connection, song_id, record.lyrics, "given")
                _extend(connection, song_id, record.tune, None)

        await self._with_audio(update)
        return await self.song(song_id, record.scope)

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
    more = ("album", "year", "file_title", "file_artist", "place", "posted_by", "post")
    values = [getattr(record, column) for column in columns + more]
    values += ["", record.link and os.fsencode(record.link)]
    statement = f"INSERT INTO songs ({', '.join(columns + more)}, folded, link) VALUES ({', '.join('?' * len(values))})"
    song_id = (connection.execute(statement, values)).lastrowid
    assert song_id is not None
    put_names(connection, song_id, record)
    records.put_analysis(connection, song_id, record.features, record.structure)
    if record.audio_bytes and record.expires_at is None:
        connection.execute("INSERT INTO lyrics (song, state) VALUES (?, 'waiting')", (song_id,))
    if record.artwork:
        connection.execute("INSERT INTO artwork VALUES (?, ?)", (song_id, record.artwork))
    _extend(connection, song_id, record.tune, record.lyrics)
    facts = (record.title, record.artist, record.source, record.duration_s, record.scope, record.audio_bytes > 0)
    return Song(song_id, *facts, record.expires_at is not None, record.album, record.year, post=record.post)


def _extend(connection: sqlite3.Connection, song_id: int, tune: Tune | None, lyrics: Lyrics | None) -> bool:
    changed = False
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
