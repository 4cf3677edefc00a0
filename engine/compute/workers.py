"""Where blocking work runs: on this machine's cores, or on a Dask cluster."""

import asyncio
import functools
import logging
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

from engine.audio.ffmpeg import Ffmpeg
from engine.compute.cores import usable_cores
from engine.compute.crashes import Crashes
from engine.compute.processes import SPARE_S, Pool, Ticket
from engine.errors import CrashError, SabiError
from engine.options import Options

if TYPE_CHECKING:
    from engine.compute.cluster import Cluster

log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")
R = TypeVar("R")

SPARE_THREADS = 32  # For queries, whose number the caller bounds. A job that hangs then takes nobody's place.
SPARE_PROCESSES = 2  # For a merge and a model's download, beside a query on every core.


class Workers:
    """Threads or processes for queries, one a core for analysis, and the cluster if one is set."""

    def __init__(self, options: Options) -> None:
        self.ffmpeg = Ffmpeg(options.ffmpeg)
        self.cores = options.workers or usable_cores()
        self._threads = ThreadPoolExecutor(self.cores + SPARE_THREADS, "sabi-io")
        self._queries = ThreadPoolExecutor(self.cores + (SPARE_PROCESSES if options.processes else SPARE_THREADS))
        self._analyses = ThreadPoolExecutor(self.cores, "sabi-analysis")
        self._pool = Pool() if options.processes else None
        self._retiring: asyncio.TimerHandle | None = None
        self._crashes = Crashes()
        self._running, self._none_running = 0, asyncio.Event()
        self._cluster: Cluster | None = None
        if options.cluster:
            from engine.compute import cluster

            self._cluster = cluster.Cluster(options.cluster)

    async def close(self) -> None:
        """Drop the work that has not started, and end the processes."""
        for threads in (self._threads, self._queries, self._analyses):
            threads.shutdown(wait=False, cancel_futures=True)
        if self._retiring:
            self._retiring.cancel()
        if self._pool:
            await asyncio.to_thread(self._pool.close)
        if self._cluster:
            await self._cluster.close()

    async def capacity(self) -> int:
        """How many analyses can run at once."""
        return await self._cluster.cores() if self._cluster else self.cores

    async def run(self, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        """Call a function in a thread here, at once. For files, SQL and ffmpeg: nothing that runs a kernel."""
        call = functools.partial(function, *args, **kwargs)
        return await asyncio.get_running_loop().run_in_executor(self._threads, call)

    async def compute(self, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        """Call a function on this machine, at once. It may run in another process, so all of the call must pickle."""
        self._running += 1
        try:
            return await self._call(self._queries, functools.partial(function, *args, **kwargs))
        finally:
            self._running -= 1
            if not self._running:
                self._none_running.set()

    async def quiet(self) -> None:
        """Wait until no `compute` is running."""
        while self._running:
            self._none_running.clear()
            await self._none_running.wait()

    async def analyse(
        self, function: Callable[Concatenate[Path, Ffmpeg, P], R], path: Path, *args: P.args, **kwargs: P.kwargs
    ) -> R:
        """Call a stateless function of a file on the next free core, here or in the cluster."""
        if self._cluster:
            return await self._cluster.run(function, await self.run(path.read_bytes), *args, **kwargs)
        async with self.guarding(path):
            return await self._call(self._analyses, functools.partial(function, path, self.ffmpeg, *args, **kwargs))

    @asynccontextmanager
    async def guarding(self, path: Path) -> AsyncIterator[None]:
        """Hold a crash against the file that is being worked on, and refuse one that keeps crashing."""
        if self._crashes.barred_sizes:
            await self.run(self._crashes.admit, path)
        try:
            yield
        except CrashError:
            log.warning("A worker process ended in the middle of a job. Only that job was lost.")
            await self.run(self._crashes.note, path)
            raise

    async def each(
        self, job: Callable[[T], Awaitable[R]], items: Iterable[T], *, width: int | None = None
    ) -> AsyncGenerator[tuple[T, R | SabiError], None]:
        """Run a job for every item: `width` at once, or enough to keep every core busy. Outcomes come in order."""
        running: deque[asyncio.Task[tuple[T, R | SabiError]]] = deque()
        try:
            for item in items:
                width = width or 3 * await self.capacity()
                running.append(asyncio.create_task(outcome(job, item)))
                if len(running) >= width:
                    yield await running.popleft()
            while running:
                yield await running.popleft()
        finally:
            for task in running:
                task.cancel()
            await asyncio.gather(*running, return_exceptions=True)

    async def _call(self, threads: ThreadPoolExecutor, job: Callable[[], R]) -> R:
        loop = asyncio.get_running_loop()
        if self._pool is None:
            return await loop.run_in_executor(threads, job)
        ticket = Ticket()
        try:
            return await loop.run_in_executor(threads, self._pool.call, job, ticket)
        except asyncio.CancelledError:
            self._pool.abandon(ticket)
            raise
        finally:
            self._retiring = self._retiring or loop.call_later(SPARE_S, self._retire, self._pool)

    def _retire(self, pool: Pool) -> None:
        pool.retire()
        self._retiring = asyncio.get_running_loop().call_later(SPARE_S, self._retire, pool) if len(pool) > 1 else None


async def outcome(job: Callable[[T], Awaitable[R]], item: T) -> tuple[T, R | SabiError]:
    """An item with its job's result or error. A crash becomes an error too, so that it costs only that item."""
    try:
        return item, await job(item)
    except SabiError as error:
        return item, error
    except Exception as crash:
        failure = SabiError(f"Sabi failed on this file ({type(crash).__name__}). That is a fault: please report it.")
        failure.__cause__ = crash
        return item, failure
