"""Keeps a library sound: expiry, re-analysis, forgetting, checks and repairs."""

import logging
import time
import zlib
from collections.abc import AsyncIterator
from contextlib import closing

from engine import structure
from engine.adding.analysis import analyse, analyse_lyrics
from engine.audio.decoding import SLACK_S
from engine.compute.workers import Workers, outcome
from engine.errors import LibraryError, SabiError
from engine.results import EVERYWHERE, Problem, Song
from engine.storage import kinds, records
from engine.storage.database import connect, storage_errors
from engine.storage.files import digest_of, discard
from engine.storage.store import Store

log = logging.getLogger(__name__)

CATCH_UP_S = 45.0  # Of re-analysis in one upkeep, so that an upgrade holds up neither expiry nor merges.
CATCH_UP_SONGS = 1000  # More than fit in that time.
SELDOM_S = 3600.0  # Between looks at every audio file, and between tries at a song that could not be analysed.

_OWN_FEATURES = "features INDEXED BY features_by_song WHERE song = ?"
_EMPTY_MELODY = "NOT audio_bytes AND NOT EXISTS (SELECT 1 FROM features WHERE song = id AND +kind = 'melody')"


class Upkeep:
    """The work that no request asks for."""

    def __init__(self, store: Store, workers: Workers) -> None:
        self._store, self._workers = store, workers
        self._database, self._catalogue = store.database, store.catalogue
        self._failed: set[int] = set()
        self._sweep_due = time.monotonic()

    async def maintain(self) -> None:
        """Delete what has expired or was left by a kill, bring some stale songs up to date, and merge."""
        await self._catalogue.remove_where("expires_at <= ?", time.time())
        await self._sweep()
        await self._catch_up()
        await self._workers.run(self._store.indexes.maintain)

    async def forget(self, person: int) -> int:
        """Delete what is about a person, and count it. Recordings that they added stay, with no name on them."""
        count = await self._catalogue.remove_where("added_by = ? AND expires_at > 0", person)
        sung = await self._database.read("SELECT DISTINCT song FROM features WHERE sung_by = ?", person)
        async with self._database.transaction() as connection:
            for statement in (
                "DELETE FROM features WHERE sung_by = ?",
                "DELETE FROM preferences WHERE person = ?",
                "UPDATE songs SET added_by = NULL WHERE added_by = ?",
            ):
                count += (await connection.execute(statement, (person,))).rowcount
            await connection.executemany(f"DELETE FROM songs WHERE id = ? AND {_EMPTY_MELODY}", sung)
        return count

    async def remove_scope(self, scope: int) -> int:
        """Delete a scope's songs, indexes and preferences, and count the songs."""
        if scope == EVERYWHERE:
            raise LibraryError("The songs that are visible everywhere can only be removed one by one.")
        count = await self._catalogue.remove_where("scope = ?", scope)
        async with self._database.transaction() as connection:
            await connection.execute("DELETE FROM preferences WHERE scope = ?", (scope,))
            await connection.execute("DELETE FROM removed WHERE scope = ?", (scope,))
            await connection.execute("DELETE FROM shelves WHERE scope = ? AND size = 0", (scope,))
            files = await connection.execute_fetchall("DELETE FROM segments WHERE scope = ? RETURNING file", (scope,))
        for (file,) in files:
            discard(self._store.files.indexes / file)
        return count

    async def check(self, *, repair: bool) -> list[Problem]:
        """Read everything through. A repair never deletes a song that has a recording."""
        problems = await self._check_catalogue(repair)
        if not all(problem.repaired for problem in problems):
            return problems
        damaged, lost = await self._workers.run(self._damaged_features)
        losers = await self._songs({song for _, song in lost})  # Now, since one melody's repair may remove its song.
        problems += [await self._drop_melody(entry, losers[song], repair) for entry, song in lost if song in losers]
        songs = await self._songs(damaged | await self._stale())
        errors = {song.id: error async for song, error in self._analyse_again(set(songs))} if repair else {}
        for song in songs.values():
            fault = f"{_named(song)} has stored features that are damaged or out of date."
            error = errors.get(song.id)
            problems.append(Problem(f"{fault} {error}" if error else fault, repaired=repair and not error))
        problems += await self._check_audio()
        for row in await self._workers.run(self._store.indexes.check, repair=repair):
            problems.append(Problem(f"The index file {row.file} is missing, damaged or out of date.", repair))
        if repair:
            await self.maintain()
        return problems

    async def _check_catalogue(self, repair: bool) -> list[Problem]:
        problems = []
        if await self._database.read("PRAGMA integrity_check(1)") != [("ok",)]:
            if repair:
                await self._database.write("REINDEX")
            mended = await self._database.read("PRAGMA integrity_check(1)") == [("ok",)]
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
                if kind == kinds.MELODY.name:
                    melodies.append((entry, song))
                else:
                    songs.add(song)
        return songs, melodies

    async def _drop_melody(self, entry: int, song: Song, repair: bool) -> Problem:
        if repair:
            async with self._database.transaction() as connection:
                origin = "(SELECT origin FROM features WHERE entry = ?)"  # All of them, so the file can be added again.
                await connection.execute(f"DELETE FROM {_OWN_FEATURES} AND origin = {origin}", (song.id, entry))
                await connection.execute(f"DELETE FROM songs WHERE id = ? AND {_EMPTY_MELODY}", (song.id,))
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

    async def _sweep(self) -> None:
        files = self._store.files
        await self._workers.run(files.sweep_scratch)
        if time.monotonic() >= self._sweep_due:
            await self._catalogue.discard_unused(await self._workers.run(lambda: list(files.digests())))
            self._failed.clear()
            self._sweep_due = time.monotonic() + SELDOM_S

    async def _catch_up(self) -> None:
        """Analyse stale songs one at a time, each only while no query runs."""
        end = time.monotonic() + CATCH_UP_S
        due = sorted(await self._stale() - self._failed)[:CATCH_UP_SONGS]
        for song in (await self._songs(set(due))).values():
            if not await self._workers.quiet(end - time.monotonic()):
                return
            _, error = await outcome(self._refresh, song)
            if error:
                self._failed.add(song.id)
                log.warning("Song %d could not be analysed again. %s", song.id, error)

    async def _stale(self) -> set[int]:
        query = "SELECT song FROM structures JOIN songs ON id = song WHERE version != ? AND expires_at IS NULL"
        rows = await self._database.read(query, structure.VERSION)
        for kind in (*kinds.OF_RECORDINGS, kinds.WORDS):
            for side in "<>":  # Two ranges of the index, where `!=` would scan it.
                query = f"SELECT song FROM features WHERE kind = ? AND version {side} ?"
                rows += await self._database.read(query, kind.name, kind.version)
        return {song for (song,) in rows}

    async def _analyse_again(self, ids: set[int]) -> AsyncIterator[tuple[Song, SabiError | None]]:
        async for song, error in self._workers.each(self._refresh, (await self._songs(ids)).values()):
            yield song, error

    async def _refresh(self, song: Song) -> None:
        """Compute again everything that is derived from a song's audio and words. Its correction stays."""
        query = "SELECT state, language, lines FROM lyrics WHERE song = ? AND state IN ('given', 'heard')"
        for state, language, text in await self._database.read(query, song.id):
            lyrics = await self._workers.run(analyse_lyrics, records.lines_from_json(text), language)
            async with self._database.transaction() as connection:
                await records.put_lyrics(connection, song.id, lyrics, state)
        if not song.has_audio:  # Its structure is found again when it is next asked for.
            await self._database.write("DELETE FROM structures WHERE song = ? AND correction IS NULL", song.id)
            await self._database.write("UPDATE structures SET version = ? WHERE song = ?", structure.VERSION, song.id)
            return
        path = await self._catalogue.audio_path(song)
        analysis = await self._workers.analyse(analyse, path, song.duration_s + SLACK_S)
        async with self._database.transaction() as connection:
            replaced = [(song.id, kind.name) for kind in kinds.OF_RECORDINGS]
            await connection.executemany(f"DELETE FROM {_OWN_FEATURES} AND kind = ?", replaced)
            await records.put_features(connection, song.id, analysis.features)
            await records.put_structure(connection, song.id, *analysis.structure)

    async def _songs(self, ids: set[int]) -> dict[int, Song]:
        return await self._catalogue.by_id(sorted(ids), None)


def _named(song: Song) -> str:
    return f"Song {song.id} ({song.title})"
