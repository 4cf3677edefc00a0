"""Deleting songs, and what is about a person or a scope. It works on a full disk, since that is how room is made."""

import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress

from engine.errors import LibraryError
from engine.results import EVERYWHERE
from engine.storage import audio
from engine.storage.audio import COPIED, OWNER, Owner
from engine.storage.connections import RESERVE
from engine.storage.database import Tables, tables_with
from engine.storage.files import discard
from engine.storage.records import EMPTY_MELODY


class Removals(Tables):
    """Each removal is one transaction. Its audio is marked before the commit, and deleted after it."""

    async def song(self, song_id: int) -> None:
        """Remove one song."""
        await self._remove("id = ?", song_id)

    async def expired(self) -> None:
        """Remove the kept files and the waiting clips whose time is up, and finish what a kill interrupted."""
        now = time.time()

        def rest(connection: sqlite3.Connection) -> int:
            return connection.execute("DELETE FROM wanted_clips WHERE expires_at <= ?", (now,)).rowcount

        await self._remove("expires_at <= ?", now, owners=lambda owner: 0 < owner.expires_at <= now - 1, rest=rest)

    async def oldest_kept(self, most_bytes: int, but: int) -> None:
        """Remove kept files until the rest fit in so many bytes."""
        running_total = "SELECT id, sum(audio_bytes) OVER (ORDER BY id DESC) AS held FROM songs WHERE expires_at > 0"
        await self._remove(f"id != ? AND id IN (SELECT id FROM ({running_total}) WHERE held > ?)", but, most_bytes)

    async def person(self, person: int) -> int:
        """Delete what is about a person, and count it.

        Songs that came from their messages go. Other recordings that they added stay, with no name on them.
        """

        def rest(connection: sqlite3.Connection) -> int:
            sung = connection.execute("SELECT DISTINCT song FROM features WHERE sung_by = ?", (person,)).fetchall()
            statements = (
                "DELETE FROM features WHERE sung_by = ?",
                *(f"DELETE FROM {table} WHERE person = ?" for table in tables_with(connection, "person")),
                "UPDATE songs SET added_by = NULL WHERE added_by = ?",
            )
            count = sum(connection.execute(statement, (person,)).rowcount for statement in statements)
            connection.executemany(f"DELETE FROM songs WHERE id = ? AND {EMPTY_MELODY}", sung)
            return count

        theirs = "posted_by = ?1 OR (added_by = ?1 AND expires_at > 0)"
        count = await self._remove(theirs, person, owners=lambda owner: 0 != owner.person == person, rest=rest)
        await self._database.wipe_log()
        return count

    async def scope(self, scope: int) -> int:
        """Delete a scope's songs, indexes and preferences, and count the songs."""
        if scope == EVERYWHERE:
            raise LibraryError("The songs that are visible everywhere can only be removed one by one.")

        def rest(connection: sqlite3.Connection) -> int:
            taught = "DELETE FROM features WHERE kind IN (SELECT kind FROM shelves WHERE scope = ?1) AND scope = ?1"
            connection.execute(taught, (scope,))
            for (file,) in connection.execute("DELETE FROM segments WHERE scope = ? RETURNING file", (scope,)):
                discard(self._files.indexes / file)
            for table in tables_with(connection, "scope"):
                connection.execute(f"DELETE FROM {table} WHERE scope = ?", (scope,))
            return 0

        count = await self._remove("scope = ?", scope, owners=lambda owner: owner.scope == scope, rest=rest)
        await self._database.wipe_log()
        return count

    async def _remove(
        self,
        condition: str,
        *values: object,
        owners: Callable[[Owner], bool] | None = None,
        rest: Callable[[sqlite3.Connection], int] = lambda _: 0,
    ) -> int:
        files = self._files

        def remove(connection: sqlite3.Connection) -> int:
            rows = connection.execute(f"DELETE FROM songs WHERE {condition} RETURNING {OWNER}", values).fetchall()
            audio.release(files, [Owner.of(*row) for row in rows])
            if owners:
                audio.release(files, filter(owners, audio.owners(files)))
            return len(rows) + rest(connection)

        async def give_up_reserve() -> None:
            discard(files.folder / RESERVE)

        async def give_up_audio() -> None:
            query = f"SELECT digest FROM songs WHERE {COPIED} GROUP BY digest HAVING min(ifnull({condition}, 0))"
            for (digest,) in await self._database.read(query, *values):
                discard(files.audio_path(digest))

        async def give_up_indexes() -> None:
            if await self._database.read(f"SELECT 1 FROM songs WHERE {condition} LIMIT 1", *values):
                for path in files.index_files():
                    discard(path)

        ways = [give_up_reserve, give_up_audio, give_up_indexes]
        while True:
            try:
                count = await self._database.change(remove)
                break
            except LibraryError as error:
                if error.code != "disk_full" or not ways:
                    raise
                await ways.pop(0)()
        with suppress(LibraryError):  # The marks stay for the next time.
            await self._database.change(lambda connection: audio.delete_marked(connection, files))
        return count
