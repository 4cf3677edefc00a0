"""The catalogue's side of a check: finding damaged rows and stray audio, and mending them."""

import sqlite3
import zlib

from engine.errors import LibraryError
from engine.storage import audio
from engine.storage.connections import reading, storage_errors
from engine.storage.database import Tables, changes
from engine.storage.records import EMPTY_MELODY
from engine.storage.sources import read_again

_FULL_TEXT = ("titles", "key_index")


class Damage(Tables):
    """A method that is not a coroutine blocks."""

    async def is_whole(self) -> bool:
        """Whether SQLite finds nothing wrong. If it does, nothing may be deleted on the catalogue's word."""
        return await self._database.read("PRAGMA integrity_check(1)") == [("ok",)]

    async def reindex(self) -> None:
        """Build SQLite's own indexes again."""
        await self._database.write("REINDEX")

    async def titles_are_whole(self) -> bool:
        """Whether the full-text index agrees with the songs. Asking takes a write, so a read-only disk passes."""
        try:
            for index in _FULL_TEXT:
                await self._database.write(f"INSERT INTO {index} ({index}, rank) VALUES ('integrity-check', 1)")
        except LibraryError as error:
            return error.code != "damaged"
        return True

    async def rebuild_titles(self) -> None:
        """Build the full-text index again."""
        for index in _FULL_TEXT:
            await self._database.write(f"INSERT INTO {index} ({index}) VALUES ('rebuild')")

    def features(self) -> list[tuple[int, int, str]]:
        """The entry, song and spec's name of each feature that fails its checksum."""
        with storage_errors(), reading(self._files.folder) as connection:
            rows = connection.execute("SELECT entry, song, kind, checksum, data FROM features")
            return [(entry, song, name) for entry, song, name, checksum, data in rows if zlib.crc32(data) != checksum]

    @changes
    def drop_feature(self, connection: sqlite3.Connection, entry: int, song: int) -> None:
        """Delete a feature and the others from its file, so that the file can be added again."""
        own = "features INDEXED BY features_by_song WHERE song = ?"
        connection.execute(
            f"DELETE FROM {own} AND origin = (SELECT origin FROM features WHERE entry = ?)", (song, entry)
        )
        connection.execute("DELETE FROM features WHERE entry = ?", (entry,))  # A learnt hum has no origin.
        read_again(connection, song)
        connection.execute(
            f"DELETE FROM parts WHERE song IN (SELECT id FROM songs WHERE id = ? AND {EMPTY_MELODY})", (song,)
        )
        connection.execute(f"DELETE FROM songs WHERE id = ? AND {EMPTY_MELODY}", (song,))

    async def recordings(self) -> list[int]:
        """The listed songs that have audio."""
        rows = await self._database.read("SELECT id FROM songs WHERE audio_bytes AND expires_at IS NULL")
        return [song for (song,) in rows]

    def unlisted_audio(self) -> int:
        """How many recordings `set_aside` would move."""
        with storage_errors(), reading(self._files.folder) as connection:
            return len(audio.unlisted(connection, self._files))

    @changes
    def set_aside(self, connection: sqlite3.Connection) -> int:
        """Move the recordings that no song lists out of the way, and count them."""
        return audio.set_aside(connection, self._files)
