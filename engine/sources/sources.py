"""The door to the host's folders, and to how the library stands."""

import asyncio
import os
import shutil
from collections.abc import AsyncGenerator, Callable, Iterable, Sequence
from contextlib import aclosing, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from engine.adding.copies import best_of
from engine.adding.folders import LIBRARY_FOLDERS
from engine.adding.ingest import Ingest, Request
from engine.compute.scheduler import Priority
from engine.compute.workers import Workers
from engine.errors import LibraryError, SabiError
from engine.options import Limits
from engine.results import EVERYWHERE, Added, Song
from engine.sources.scanning import Change, Scan
from engine.storage import status
from engine.storage.database import storage_errors
from engine.storage.sources import Source, SourceTables
from engine.storage.status import Counts, FailedFile, Holdings
from engine.storage.store import Store
from engine.storage.upgrades import Outdated
from engine.structure import Structure

LOCK_POLL_S = 0.5


@dataclass(frozen=True)
class Status:
    """How a library stands. A server's has only its own songs, and none of the fields after `untranscribable`."""

    counts: Counts
    shared: int
    """The songs that every server sees."""
    outdated: int
    """The songs that wait to be analysed again after an upgrade."""
    untranscribable: tuple[Song, ...]
    sources: tuple[Source, ...] = ()
    failed: tuple[FailedFile, ...] = ()
    disk_bytes: dict[str, int] | None = None
    free_bytes: int | None = None


@dataclass(frozen=True)
class Info:
    """What is stored of one song. `Library.names.of` has its other names and its tags."""

    song: Song
    holdings: Holdings
    structure: Structure | None


class Sources:
    """`Library.sources`. A source's songs are seen everywhere, and nothing is ever written to it."""

    def __init__(self, store: Store, workers: Workers, ingest: Ingest, limits: Limits) -> None:
        self._store, self._workers, self._ingest, self._limits = store, workers, ingest, limits
        self._catalogue, self._tables = store.catalogue, SourceTables(store.database)

    async def add_many(
        self, paths: Iterable[Path | str], request: Request
    ) -> AsyncGenerator[tuple[Path, Added | SabiError], None]:
        """`Library.add_many`."""
        async with aclosing(self._ingest.add_many(paths, request)) as outcomes:
            async for part, outcome in outcomes:
                if result := outcome if isinstance(outcome, SabiError) else outcome.added:
                    yield part.path, result

    async def add(self, folder: Path | str, *, link: bool = False, again: bool = True) -> Source:
        """Follow a folder from the next scan on. With `link`, the library keeps no copies of its files.

        A folder that is followed already takes the new `link` only if it is added `again`.
        """
        real = await self._workers.run(self._usable, Path(folder))
        known = {one.source.folder: one.source.id for one in await self._tables.followed() if not again}
        source = known.get(real) or await self._tables.add(real, link=link)
        return next(one for one in await self.all() if one.id == source)

    async def remove(self, folder: Path | str) -> Source:
        """Stop following a folder. Its songs stay."""
        real = Path(await self._workers.run(os.path.realpath, os.fspath(folder)))
        for source in await self.all():
            if source.folder in (real, Path(folder)):
                await self._tables.remove(source.id)
                return source
        raise LibraryError("That folder is not a source. `sabi source list` shows them.", code="no_source")

    async def all(self) -> list[Source]:
        """The sources, in the order that they were added."""
        followed, counts = await self._tables.followed(), await self._tables.counts()
        known = ((one.source, counts[one.source.id]) for one in followed if one.source.id in counts)
        return [replace(one, songs=songs, waiting=waiting, failed=failed) for one, (songs, waiting, failed) in known]

    async def folders(self) -> list[Path]:
        """Their folders alone, which is quicker."""
        return [one.source.folder for one in await self._tables.followed()]

    async def missing(self) -> int:
        """How many songs are marked missing."""
        return len(await self._tables.missing())

    async def scan(
        self,
        *,
        prune_after_s: float | None = None,
        retry: bool = False,
        stop: Callable[[], bool] = bool,
        on_wait: Callable[[], object] = bool,
    ) -> AsyncGenerator[Change, None]:
        """Bring the library up to date with every source. If another scan is running, call `on_wait`, and wait.

        Songs that have been missing for `prune_after_s` are removed. `retry` reads the files that failed again. Once
        `stop` says so, it ends with the files that it has begun, and leaves the rest for the next scan.
        """
        if not await self._tables.followed():
            return
        with storage_errors():
            if not (lock := await self._workers.run(self._tables.lock)):
                on_wait()
            while not lock:
                await asyncio.sleep(LOCK_POLL_S)
                lock = await self._workers.run(self._tables.lock)
        with closing(lock):
            if retry:
                await self._tables.retry()
            async with aclosing(Scan(self._store, self._workers, self._ingest, stop).run(prune_after_s)) as changes:
                async for change in changes:
                    yield change

    async def status(self, *, scope: int | None = None) -> Status:
        """How a scope's own songs stand, or with None, the whole library."""
        look, files = self._catalogue.look, self._store.files
        counts = await look(lambda connection: status.counts_of(connection, scope))
        shared = await self._catalogue.count("", EVERYWHERE, own=True)
        outdated = await self._catalogue.by_id(
            await Outdated(self._store.database, self._store.specs).songs(scope), scope
        )
        failed = await self._catalogue.by_id(
            await look(lambda connection: status.untranscribable(connection, scope)), scope
        )
        own = Status(
            counts, shared, sum(scope in (None, song.scope) for song in outdated.values()), tuple(failed.values())
        )
        if scope is not None:
            return own
        with storage_errors():
            disk, free = await self._workers.run(lambda: (status.disk_use(files), shutil.disk_usage(files.folder).free))
        sources, failures = tuple(await self.all()), tuple(await look(status.failed_files))
        return replace(own, sources=sources, failed=failures, disk_bytes=disk, free_bytes=free)

    async def info(self, song_id: int, *, scope: int = EVERYWHERE, paths: bool = False) -> Info:
        """All that a scope may know of a song. Its files are listed only with `paths`."""
        song = await self._catalogue.song(song_id, scope)
        holdings = await self._catalogue.look(lambda connection: status.holdings_of(connection, song_id, scope))
        return Info(song, holdings if paths else replace(holdings, files=()), await self._catalogue.structure(song_id))

    async def best_copy(self, copies: Sequence[Song]) -> Song:
        """The one to keep of a group from `Library.copies`: the best sound, and of equals the first."""
        held = [(song, (await self._catalogue.held(song.id)).path) for song in copies]
        there = [(song, path) for song, path in held if await self._workers.run(os.path.isfile, path)]
        need = replace(self._workers.reading(Priority.UPKEEP), most_s=2 * len(copies) * self._limits.read_s)
        with suppress(SabiError):
            if len(there) > 1:
                return there[
                    await self._workers.submit(need, best_of, [path for _, path in there], self._workers.ffmpeg)
                ][0]
        return (there or held)[0][0]

    def _usable(self, folder: Path) -> Path:
        real, library = Path(os.path.realpath(folder)), self._store.files.folder.resolve()
        try:
            os.scandir(real).close()
        except OSError as error:
            sentence = "The folder {folder} cannot be read ({reason})."
            raise LibraryError(sentence, code="bad_source", folder=str(folder), reason=error.strerror) from error
        if real == library or any(real.is_relative_to(library / name) for name in LIBRARY_FOLDERS):
            raise LibraryError("That folder is the library's own. Name the one that has your music.", code="bad_source")
        return real
