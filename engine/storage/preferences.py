"""Small JSON values that the program around the library keeps with it, so that one backup holds both."""

import json
from typing import Any

from engine.storage.database import Tables


class Preferences(Tables):
    """Values by scope, name and subject (the id of a channel or a person, or 0)."""

    async def get(self, scope: int, name: str, subject: int = 0) -> Any:  # noqa: ANN401 (JSON)
        """A value, or None."""
        query = "SELECT value FROM preferences WHERE name = ? AND scope = ? AND subject = ?"
        rows = await self._database.read(query, name, scope, subject)
        return json.loads(rows[0][0]) if rows else None

    async def set(self, scope: int, name: str, value: object, subject: int = 0, *, person: int | None = None) -> None:
        """Store a value. One that is about a `person` is deleted when that person is forgotten."""
        statement = "INSERT OR REPLACE INTO preferences VALUES (?, ?, ?, ?, ?)"
        await self._database.write(statement, scope, name, subject, person, json.dumps(value))

    async def delete(self, scope: int, name: str, subject: int = 0) -> None:
        """Remove a value, if it is there."""
        statement = "DELETE FROM preferences WHERE name = ? AND scope = ? AND subject = ?"
        await self._database.write(statement, name, scope, subject)

    async def all(self, name: str) -> list[tuple[int, int, Any]]:
        """The scope, subject and value of everything stored under a name."""
        rows = await self._database.read("SELECT scope, subject, value FROM preferences WHERE name = ?", name)
        return [(scope, subject, json.loads(value)) for scope, subject, value in rows]

    async def of(self, scope: int, name: str) -> dict[int, Any]:
        """A scope's values under a name, by subject from the highest down."""
        query = "SELECT subject, value FROM preferences WHERE name = ? AND scope = ? ORDER BY subject DESC"
        return {subject: json.loads(value) for subject, value in await self._database.read(query, name, scope)}

    async def trim(self, scope: int, name: str, most: int) -> None:
        """Keep only the first so many that `of` lists."""
        mine = "FROM preferences WHERE name = ?1 AND scope = ?2"
        last = f"SELECT subject {mine} ORDER BY subject DESC LIMIT 1 OFFSET ?3"
        await self._database.write(f"DELETE {mine} AND subject <= ({last})", name, scope, most)
