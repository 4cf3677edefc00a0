"""Which songs have something that an earlier release made, or lack a feature that is new; and replacing it."""

import json
from collections.abc import Mapping, Sequence

from engine.core.features import AnySpec, Packed
from engine.formats.lines import Line
from engine.results import EVERYWHERE
from engine.storage import records
from engine.storage.database import Database
from engine.structure import VERSION, Structure

STRUCTURE = "structure"
_OWN = "features INDEXED BY features_by_song WHERE song = ?"
_RECORDINGS = "FROM songs WHERE audio_bytes > 0 AND expires_at IS NULL"


class Outdated:
    """The catalogue's side of an upgrade. A part is a feature's name, or `STRUCTURE`."""

    def __init__(self, database: Database, specs: Sequence[AnySpec]) -> None:
        self._database = database
        self._extracted = [spec.name for spec in specs if spec.extract]
        self.versions: Mapping[str, int] = {STRUCTURE: VERSION} | {
            spec.name: spec.version for spec in specs if spec.extract or spec.source == "text"
        }

    async def songs(self, scope: int | None = None) -> list[int]:
        """Those that wait: of the songs that a scope sees, or with None of all."""
        old = "SELECT song FROM json_each(?1) AS now CROSS JOIN features ON kind = now.key AND version < now.value"
        old += f" UNION SELECT song FROM structures WHERE version < {VERSION}"
        # Looking into every song is slow, so it is done only for a feature that there are too few of.
        scarce = "SELECT value FROM json_each(?2) WHERE (SELECT total(size) FROM shelves WHERE kind = value)"
        scarce += f" < (SELECT count(*) {_RECORDINGS})"
        has = "SELECT 1 FROM features INDEXED BY features_by_song WHERE song = songs.id AND kind = scarce.value"
        lacking = f"SELECT songs.id FROM ({scarce}) AS scarce CROSS JOIN songs"
        lacking += f" WHERE audio_bytes > 0 AND NOT EXISTS ({has})"
        query = f"SELECT id FROM songs WHERE id IN ({old} UNION {lacking})"
        query += " AND expires_at IS NULL AND +scope IN (?3, ifnull(?4, scope))"
        values = (json.dumps(self.versions), json.dumps(self._extracted), EVERYWHERE, scope)
        return [song for (song,) in await self._database.read(query, *values)]

    async def parts(self, song: int, *, has_audio: bool) -> set[str]:
        """What a song waits for. Nothing, if another process has just done it."""
        query = f"SELECT kind, version FROM {_OWN} UNION SELECT '{STRUCTURE}', version FROM structures WHERE song = ?"
        stored = await self._database.read(query, song, song)
        lacking = set(self._extracted) - {part for part, _ in stored} if has_audio else set()
        return lacking | {part for part, version in stored if version < self.versions.get(part, 0)}

    async def replace(self, song: int, features: Sequence[Packed], structure: tuple[int, Structure] | None) -> None:
        """Store a new analysis, all at once. A correction stays."""
        async with self._database.transaction() as connection:
            await connection.executemany(f"DELETE FROM {_OWN} AND kind = ?", [(song, one.kind) for one in features])
            await records.put_features(connection, song, features)
            if structure:
                await records.put_structure(connection, song, *structure)

    async def drop_structure(self, song: int) -> None:
        """For a song with no audio, whose structure is found again when it is next asked for."""
        await self._database.write("DELETE FROM structures WHERE song = ? AND correction IS NULL", song)
        await self._database.write("UPDATE structures SET version = ? WHERE song = ?", VERSION, song)

    async def words(self, song: int) -> list[tuple[str, str | None, tuple[Line, ...]]]:
        """The state, language and lines of a song's words, if it has any."""
        query = "SELECT state, language, lines FROM lyrics WHERE song = ? AND state IN ('given', 'heard')"
        return [(*facts, records.lines_from_json(text)) for *facts, text in await self._database.read(query, song)]

    async def replace_words(self, song: int, lyrics: records.Lyrics, state: str) -> None:
        """Store the same words with a new feature."""
        async with self._database.transaction() as connection:
            await records.put_lyrics(connection, song, lyrics, state)
