"""Analyses again the songs that an earlier release stored. Until its turn, each is searched by what it has."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import AsyncGenerator, Awaitable, Callable, Collection
from contextlib import aclosing, suppress

from engine import structure
from engine.adding.analysis import EVERYTHING, STRUCTURE, analyse, analyse_lyrics, require_same_length
from engine.adding.naming import describe
from engine.audio.decoding import SLACK_S
from engine.compute.workers import Workers
from engine.errors import LibraryError, SabiError
from engine.results import EVERYWHERE, Song
from engine.storage import kinds, merging, records
from engine.storage.store import Store

log = logging.getLogger(__name__)

RETRY_S = 3600.0  # In the background, between tries at a song that could not be analysed.
INDEXED_EVERY = 48  # Songs of a scope. With a longer tail, a search would stop to index it.

Idle = Callable[[], Awaitable[object]]
Outcomes = AsyncGenerator[tuple[Song, SabiError | None], None]

_VERSIONS = {kind.name: kind.version for kind in (*kinds.OF_RECORDINGS, kinds.WORDS)}
_OLD_PARTS = " UNION ".join(
    [f"SELECT song, '{STRUCTURE}' AS part FROM structures WHERE version < {structure.VERSION}"]
    + [f"SELECT song, kind FROM features WHERE kind = '{name}' AND version < {now}" for name, now in _VERSIONS.items()]
)
_OUTDATED = f"songs WHERE id IN (SELECT song FROM ({_OLD_PARTS})) AND expires_at IS NULL"


class Upgrades:
    """Each song changes in one transaction, so a kill loses only the analyses that were running."""

    def __init__(self, store: Store, workers: Workers) -> None:
        self._store, self._database, self._workers = store, store.database, workers
        self._postponed: dict[int, float] = {}
        self._running = 0

    async def count(self, scope: int | None) -> int:
        """How many songs wait: of those that a scope sees, or with None of all."""
        query = f"SELECT count(*) FROM {_OUTDATED} AND +scope IN (?, ifnull(?, scope))"
        return int((await self._database.read(query, EVERYWHERE, scope))[0][0])

    async def run(self, idle: Idle | None) -> Outcomes:
        """Bring every song up to date. With `idle`, await it before each, and pass over those that failed lately."""
        waiting = [song for (song,) in await self._database.read(f"SELECT id FROM {_OUTDATED}")]
        due = [song for song in waiting if not idle or self._postponed.get(song, 0) <= time.monotonic()]
        self._running += 1
        try:
            async with aclosing(self._each(due, idle, whole=False)) as outcomes:
                async for song, error in outcomes:
                    if error:
                        self._postponed[song.id] = time.monotonic() + RETRY_S
                    yield song, error
        finally:
            self._running -= 1

    async def catch_up(self, seconds: float) -> None:
        """Do as much as fits in a time, between queries, unless the work is under way already."""
        if self._running:
            return
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds), aclosing(self.run(self._workers.quiet)) as outcomes:
                    async for song, error in outcomes:
                        if error:
                            log.warning("Song %d could not be analysed again. %s", song.id, error)
        except LibraryError as error:  # The cluster is away, which must not hold up the rest of the upkeep.
            log.warning("No song could be analysed again. %s", error)

    def redo(self, ids: Collection[int]) -> Outcomes:
        """Compute again everything that is derived from some songs, whatever its version."""
        return self._each(ids, None, whole=True)

    async def _each(self, ids: Collection[int], idle: Idle | None, *, whole: bool) -> Outcomes:
        async def job(song: Song) -> None:
            if idle:
                await idle()
            await self._refresh(song, {*EVERYTHING, kinds.WORDS.name} if whole else await self._old_parts(song))

        if not ids:
            return
        songs = (await self._store.catalogue.by_id(sorted(ids), None)).values()
        width = await self._workers.capacity() + 1 if idle else None  # No more may be past `idle` when a query comes.
        done: Counter[int] = Counter()
        async with aclosing(self._workers.each(job, songs, width=width)) as outcomes:
            async for song, error in outcomes:
                done[song.scope] += 1
                if not done[song.scope] % INDEXED_EVERY:
                    await self._workers.compute(self._store.indexes.tidy, song.scope, effort=merging.CHEAP)
                yield song, error

    async def _old_parts(self, song: Song) -> set[str]:
        """None, if another process has just done the song."""
        query = "SELECT kind, version FROM features INDEXED BY features_by_song WHERE song = ?1"
        query += f" UNION SELECT '{STRUCTURE}', version FROM structures WHERE song = ?1"
        versions = _VERSIONS | {STRUCTURE: structure.VERSION}
        return {part for part, version in await self._database.read(query, song.id) if version < versions.get(part, 0)}

    async def _refresh(self, song: Song, parts: set[str]) -> None:
        """A song's correction stays. So does all that it has, if its audio cannot be read."""
        if kinds.WORDS.name in parts:
            await self._refresh_words(song)
        if not (parts := parts & EVERYTHING):
            return
        if not song.has_audio:  # Its structure is found again when it is next asked for.
            await self._database.write("DELETE FROM structures WHERE song = ? AND correction IS NULL", song.id)
            await self._database.write("UPDATE structures SET version = ? WHERE song = ?", structure.VERSION, song.id)
            return
        path = await self._store.catalogue.audio_path(song)
        await describe(self._store, self._workers, song)
        analysis = await self._workers.analyse(analyse, path, song.duration_s + SLACK_S, frozenset(parts))
        require_same_length(song, analysis.duration_s)
        async with self._database.transaction() as connection:
            replaced = "DELETE FROM features INDEXED BY features_by_song WHERE song = ? AND kind = ?"
            await connection.executemany(replaced, [(song.id, feature.kind) for feature in analysis.features])
            await records.put_features(connection, song.id, analysis.features)
            if analysis.structure:
                await records.put_structure(connection, song.id, *analysis.structure)

    async def _refresh_words(self, song: Song) -> None:
        query = "SELECT state, language, lines FROM lyrics WHERE song = ? AND state IN ('given', 'heard')"
        for state, language, text in await self._database.read(query, song.id):
            lyrics = await self._workers.compute(analyse_lyrics, records.lines_from_json(text), language)
            async with self._database.transaction() as connection:
                await records.put_lyrics(connection, song.id, lyrics, state)
