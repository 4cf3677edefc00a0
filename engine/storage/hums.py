"""Confirmed hums: those that are searched, and those that wait for a second person's to agree."""

import sqlite3
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from engine.registry import HUMS
from engine.storage.database import Tables, changes

MOST_WAITING = 12  # Of a song. Past this, the oldest goes.


class Hum(NamedTuple):
    """One person's notes. `row` is None once they are searched."""

    row: int | None
    person: int
    data: bytes


class Hums(Tables):
    """Each belongs to one scope."""

    async def of(self, song: int, scope: int) -> list[Hum]:
        """A song's hums, searched or waiting."""
        query = """
            SELECT NULL, sung_by, data FROM features INDEXED BY features_by_song
            WHERE song = ?1 AND kind = ?3 AND scope = ?2
            UNION ALL SELECT rowid, person, data FROM waiting_hums WHERE song = ?1 AND scope = ?2"""
        return [Hum(*row) for row in await self._database.read(query, song, scope, HUMS.name)]

    @changes
    def add(self, connection: sqlite3.Connection, song: int, scope: int, hum: Hum, agreeing: Sequence[Hum]) -> None:
        """Keep a hum. If any agree with it, it and they are searched from now on."""
        wait = "INSERT INTO waiting_hums SELECT id, ?, ?, ? FROM songs WHERE id = ? RETURNING rowid"
        rows = [row for (row,) in connection.execute(wait, (scope, hum.person, hum.data, song))]
        for row in [*rows, *(other.row for other in agreeing)] if agreeing else ():
            taken = "DELETE FROM waiting_hums WHERE rowid = ? RETURNING person, data"
            for person, data in connection.execute(taken, (row,)).fetchall():
                connection.execute(
                    "INSERT INTO features (song, scope, kind, version, sung_by, checksum, data)"
                    " VALUES (?, ?, ?, ?, ?, ?, ?)",
                    (song, scope, HUMS.name, HUMS.version, person, zlib.crc32(data), data),
                )
        oldest = "SELECT rowid FROM waiting_hums WHERE song = ? AND scope = ? ORDER BY rowid DESC LIMIT -1 OFFSET ?"
        connection.execute(f"DELETE FROM waiting_hums WHERE rowid IN ({oldest})", (song, scope, MOST_WAITING))
