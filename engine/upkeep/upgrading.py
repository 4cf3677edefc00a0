"""Analyses again the songs that have an old feature or lack one. Until its turn, each is searched by what it has."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import AsyncGenerator, Awaitable, Callable, Collection
from contextlib import aclosing, suppress

from engine import registry
from engine.adding.analysis import analyse, analyse_lyrics
from engine.adding.indexing import Indexing
from engine.adding.naming import described
from engine.adding.recordings import Recordings
from engine.audio.decoding import SLACK_S
from engine.compute.workers import UPKEEP, Workers
from engine.errors import LibraryError, SabiError
from engine.results import Song
from engine.storage.store import Store
from engine.storage.upgrades import STRUCTURE, Outdated

log = logging.getLogger(__name__)

RETRY_S = 3600.0  # In the background, between tries at a song that could not be analysed.
INDEXED_EVERY = 48  # Songs of a scope. With a longer tail, a search would stop to index it.

Idle = Callable[[], Awaitable[object]]
Outcomes = AsyncGenerator[tuple[Song, SabiError | None], None]


class Upgrades:
    """Each song changes in one transaction, so a kill loses only the analyses that were running."""

    def __init__(self, store: Store, workers: Workers, recordings: Recordings, indexing: Indexing) -> None:
        self._recordings, self._indexing = recordings, indexing
        self._store, self._workers, self._outdated = store, workers, Outdated(store.database, store.specs)
        self._postponed: dict[int, float] = {}
        self._running = 0

    async def count(self, scope: int | None) -> int:
        """How many songs wait: of those that a scope sees, or with None of all."""
        return len(await self._outdated.songs(scope))

    async def run(self, idle: Idle | None) -> Outcomes:
        """Bring every song up to date. With `idle`, await it before each, and pass over those that failed lately."""
        waiting = await self._outdated.songs()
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
            parts = self._outdated.versions if whole else await self._outdated.parts(song.id, has_audio=song.has_audio)
            await self._refresh(song, set(parts))

        if not ids:
            return
        songs = (await self._store.catalogue.by_id(sorted(ids), None)).values()
        width = await self._workers.capacity() + 1 if idle else None  # No more may be past `idle` when a query comes.
        done: Counter[int] = Counter()
        async with aclosing(self._workers.each(job, songs, width=width)) as outcomes:
            async for song, error in outcomes:
                done[song.scope] += 1
                if not done[song.scope] % INDEXED_EVERY:
                    await self._indexing.tidy(song.scope)
                yield song, error

    async def _refresh(self, song: Song, parts: set[str]) -> None:
        """A song's correction stays. So does all that it has, if its audio cannot be read."""
        for state, language, lines in await self._outdated.words(song.id) if registry.WORDS.name in parts else ():
            lyrics = await self._workers.submit(UPKEEP, analyse_lyrics, lines, language)
            await self._outdated.replace_words(song.id, lyrics, state)
        specs, structured = (
            [spec for spec in self._store.specs if spec.extract and spec.name in parts],
            STRUCTURE in parts,
        )
        if not (specs or structured):
            return
        if not song.has_audio:
            await self._outdated.drop_structure(song.id)
            return
        path = await self._recordings.path(song, UPKEEP.priority)
        if await self._outdated.is_undescribed(song.id):
            need, linked = self._workers.reading(UPKEEP.priority), (await self._store.catalogue.held(song.id)).linked
            with suppress(SabiError):  # The analysis says why a file cannot be read.
                async with self._workers.guarding(path):
                    facts = await self._workers.submit(need, described, song, path, self._workers.ffmpeg, linked=linked)
                await self._outdated.describe(song.id, *facts)
        analysis = await self._workers.analyse_as(
            UPKEEP.priority, analyse, path, song.duration_s + SLACK_S, specs, structured=structured
        )
        await self._outdated.replace(song.id, analysis.features, analysis.structure)
