"""Deletes what is about a person, or all that a server has."""

from engine import registry
from engine.errors import LibraryError
from engine.results import EVERYWHERE
from engine.storage.files import discard
from engine.storage.records import EMPTY_MELODY
from engine.storage.store import Store


class Forgetting:
    """The deleting that people ask for."""

    def __init__(self, store: Store) -> None:
        self._store, self._database, self._catalogue = store, store.database, store.catalogue

    async def forget(self, person: int) -> int:
        """Delete what is about a person, and count it.

        Songs that came from their messages go. Other recordings that they added stay, with no name on them.
        """
        count = await self._catalogue.remove_where("posted_by = ?1 OR (added_by = ?1 AND expires_at > 0)", person)
        sung = await self._database.read("SELECT DISTINCT song FROM features WHERE sung_by = ?", person)
        async with self._database.transaction() as connection:
            for statement in (
                "DELETE FROM features WHERE sung_by = ?",
                "DELETE FROM waiting_hums WHERE person = ?",
                "DELETE FROM preferences WHERE person = ?",
                "UPDATE songs SET added_by = NULL WHERE added_by = ?",
            ):
                count += (await connection.execute(statement, (person,))).rowcount
            await connection.executemany(f"DELETE FROM songs WHERE id = ? AND {EMPTY_MELODY}", sung)
        await self._database.wipe_log()
        return count

    async def remove_scope(self, scope: int) -> int:
        """Delete a scope's songs, indexes and preferences, and count the songs."""
        if scope == EVERYWHERE:
            raise LibraryError("The songs that are visible everywhere can only be removed one by one.")
        count = await self._catalogue.remove_where("scope = ?", scope)
        async with self._database.transaction() as connection:
            await connection.execute("DELETE FROM features WHERE kind = ? AND scope = ?", (registry.HUMS.name, scope))
            for table in ("waiting_hums", "preferences", "removed"):
                await connection.execute(f"DELETE FROM {table} WHERE scope = ?", (scope,))
            await connection.execute("DELETE FROM shelves WHERE scope = ? AND size = 0", (scope,))
            files = await connection.execute_fetchall("DELETE FROM segments WHERE scope = ? RETURNING file", (scope,))
        for (file,) in files:
            discard(self._store.files.indexes / file)
        await self._database.wipe_log()
        return count
