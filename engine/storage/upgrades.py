"""Which songs have something that an earlier release made, or lack a feature that is new; and replacing it."""

import json
import sqlite3
from collections.abc import Mapping, Sequence

from engine.core.features import AnySpec, Packed
from engine.formats.lines import Line
from engine.formats.names import Tags
from engine.results import EVERYWHERE
from engine.storage import records
from engine.storage.database import Database, Tables, changes
from engine.structure import VERSION, Structure

STRUCTURE = "structure"
_OWN = "features INDEXED BY features_by_song WHERE song = ?"
_RECORDINGS = "FROM songs WHERE audio_bytes > 0 AND expires_at IS NULL"


class Outdated(Tables):
    """The catalogue's side of an upgrade. A part is a feature's name, or `STRUCTURE`."""

    def __init__(self, database: Database, specs: Sequence[AnySpec]) -> None:
        super().__init__(database)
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

    @changes
    def replace(
        self,
        connection: sqlite3.Connection,
        song: int,
        features: Sequence[Packed],
        structure: tuple[int, Structure] | None,
    ) -> None:
        """Store a new analysis, all at once. A correction stays."""
        records.put_analysis(connection, song, features, structure)

    async def drop_structure(self, song: int) -> None:
        """For a song with no audio, whose structure is found again when it is next asked for."""
        await self._database.write("DELETE FROM structures WHERE song = ? AND correction IS NULL", song)
        await self._database.write("UPDATE structures SET version = ? WHERE song = ?", VERSION, song)

    async def words(self, song: int) -> list[tuple[str, str | None, tuple[Line, ...]]]:
        """The state, language and lines of a song's words, if it has any."""
        query = "SELECT state, language, lines FROM lyrics WHERE song = ? AND state IN ('given', 'heard')"
        rows = await self._database.read(query, song)
        return [(state, language, records.lines_from_json(text)) for state, language, text in rows]

    @changes
    def replace_words(self, connection: sqlite3.Connection, song: int, lyrics: records.Lyrics, state: str) -> None:
        """Store the same words with a new feature."""
        records.put_lyrics(connection, song, lyrics, state)

    async def is_undescribed(self, song: int) -> bool:
        """Whether a song is of the first format, which did not note what its file called it."""
        return bool(await self._database.read("SELECT 1 FROM songs WHERE id = ? AND file_title IS NULL", song))

    @changes
    def describe(self, connection: sqlite3.Connection, song: int, tags: Tags, jpeg: bytes | None) -> None:
        """Give such a song its album, year and cover art, and its file's names for it."""
        connection.execute(
            "UPDATE songs SET album = ?, year = ?, file_title = ?, file_artist = ? WHERE id = ? AND file_title IS NULL",
            (tags.album, tags.year, tags.title, tags.artist, song),
        )
        if jpeg:
            connection.execute("REPLACE INTO artwork SELECT id, ? FROM songs WHERE id = ?", (jpeg, song))
