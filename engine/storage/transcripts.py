"""The songs that wait for their words, and how far each has got."""

import sqlite3

from engine.storage.database import Tables, changes
from engine.storage.records import Lyrics, put_lyrics

_WAITING = "WHERE song = ? AND state = 'waiting'"


class Transcripts(Tables):
    """A song that has been given its words meanwhile is left alone."""

    async def waiting(self) -> list[int]:
        """The songs that have no words yet."""
        return [song for (song,) in await self._database.read("SELECT song FROM lyrics WHERE state = 'waiting'")]

    async def progress(self, song: int) -> str | None:
        """The pieces done so far, as JSON. None if the song waits no longer."""
        return next(
            (text for (text,) in await self._database.read(f"SELECT pieces FROM lyrics {_WAITING}", song)), None
        )

    async def note(self, song: int, pieces: str) -> None:
        """Store the progress."""
        await self._database.write(f"UPDATE lyrics SET pieces = ? {_WAITING}", pieces, song)

    async def fail(self, song: int) -> None:
        """Give up on a song, until its audio is mended."""
        await self._database.write(f"UPDATE lyrics SET state = 'failed' {_WAITING}", song)

    @changes
    def finish(self, connection: sqlite3.Connection, song: int, lyrics: Lyrics) -> None:
        """Make a transcript searchable."""
        if connection.execute(f"SELECT 1 FROM lyrics {_WAITING}", (song,)).fetchall():
            put_lyrics(connection, song, lyrics, "heard")
