"""Reads a library through for damage, and mends what can be mended."""

import zlib
from contextlib import closing

from engine import registry
from engine.compute.workers import Workers
from engine.errors import LibraryError
from engine.results import Problem, Song
from engine.storage.database import connect, storage_errors
from engine.storage.files import digest_of
from engine.storage.records import EMPTY_MELODY
from engine.storage.store import Store
from engine.upkeep.upgrading import Upgrades

_OWN_FEATURES = "features INDEXED BY features_by_song WHERE song = ?"


class Checks:
    """A song that only waits to be analysed again after an upgrade is not damaged."""

    def __init__(self, store: Store, workers: Workers, upgrades: Upgrades) -> None:
        self._store, self._workers, self._upgrades = store, workers, upgrades
        self._database, self._catalogue = store.database, store.catalogue

    async def check(self, *, repair: bool) -> list[Problem]:
        """Read everything through. A repair never deletes a song that has a recording."""
        problems = await self._check_catalogue(repair)
        if not all(problem.repaired for problem in problems):
            return problems
        damaged, lost = await self._workers.run(self._damaged_features)
        losers = await self._songs({song for _, song in lost})  # Now, since one melody's repair may remove its song.
        problems += [await self._drop_melody(entry, losers[song], repair) for entry, song in lost if song in losers]
        songs = await self._songs(damaged)
        errors = {song.id: error async for song, error in self._upgrades.redo(songs)} if repair else {}
        for song in songs.values():
            fault = f"{_named(song)} has stored features that are damaged."
            error = errors.get(song.id)
            problems.append(Problem(f"{fault} {error}" if error else fault, repaired=repair and not error))
        if repair:
            failures = [(song, error) async for song, error in self._upgrades.run(None) if error]
            problems += [Problem(f"{_named(song)} could not be analysed again. {error}") for song, error in failures]
        problems += await self._check_audio()
        for row in await self._workers.compute(self._store.indexes.check, repair=repair):
            problems.append(Problem(f"The index file {row.file} is missing or damaged.", repair))
        return problems

    async def catalogue_is_whole(self) -> bool:
        """Whether SQLite finds nothing wrong. If it does, nothing may be deleted on the catalogue's word."""
        return await self._database.read("PRAGMA integrity_check(1)") == [("ok",)]

    async def _check_catalogue(self, repair: bool) -> list[Problem]:
        problems = []
        if not await self.catalogue_is_whole():
            if repair:
                await self._database.write("REINDEX")
            mended = await self.catalogue_is_whole()
            advice = "" if mended else " If --repair cannot mend it, restore a backup."
            problems.append(Problem(f"The catalogue is damaged.{advice}", mended))
        try:
            await self._database.write("INSERT INTO titles (titles, rank) VALUES ('integrity-check', 1)")
        except LibraryError:
            if repair:
                await self._database.write("INSERT INTO titles (titles) VALUES ('rebuild')")
            problems.append(Problem("The index of titles is damaged.", repair))
        return problems

    def _damaged_features(self) -> tuple[set[int], list[tuple[int, int]]]:
        """The songs whose features can be computed again, and the (entry, song) of melodies, which cannot."""
        songs, melodies = set(), []
        with storage_errors(), closing(connect(self._database.path)) as connection:
            rows = connection.execute("SELECT entry, song, kind, checksum, data FROM features")
            for entry, song, kind, checksum, data in rows:
                if zlib.crc32(data) == checksum:
                    continue
                if kind in (registry.MELODY.name, registry.HUMS.name):
                    melodies.append((entry, song))
                else:
                    songs.add(song)
        return songs, melodies

    async def _drop_melody(self, entry: int, song: Song, repair: bool) -> Problem:
        if repair:
            async with self._database.transaction() as connection:
                origin = "(SELECT origin FROM features WHERE entry = ?)"  # All of them, so the file can be added again.
                await connection.execute(f"DELETE FROM {_OWN_FEATURES} AND origin = {origin}", (song.id, entry))
                await connection.execute("DELETE FROM features WHERE entry = ?", (entry,))  # A learnt hum has none.
                await connection.execute(f"DELETE FROM songs WHERE id = ? AND {EMPTY_MELODY}", (song.id,))
        return Problem(f"{_named(song)} has a damaged melody. A repair drops it: then add or teach it again.", repair)

    async def _check_audio(self) -> list[Problem]:
        async def check(row: tuple[int, str]) -> None:
            for song in (await self._songs({row[0]})).values():
                if await self._workers.run(digest_of, await self._catalogue.audio_path(song)) != row[1]:
                    raise LibraryError("Its audio file has changed. Add the original file again.")

        rows = await self._database.read("SELECT id, digest FROM songs WHERE audio_bytes AND expires_at IS NULL")
        outcomes = self._workers.each(check, rows, width=self._workers.cores)
        errors = {row[0]: error async for row, error in outcomes if error}
        return [Problem(f"{_named(song)}: {errors[song.id]}") for song in (await self._songs(set(errors))).values()]

    async def _songs(self, ids: set[int]) -> dict[int, Song]:
        return await self._catalogue.by_id(sorted(ids), None)


def _named(song: Song) -> str:
    return f"Song {song.id} ({song.title})"
