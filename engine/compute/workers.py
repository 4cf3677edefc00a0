"""Where blocking work runs: on this machine's cores, or on a Dask cluster."""

import asyncio
import functools
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

from engine.audio.ffmpeg import Ffmpeg
from engine.compute.cores import usable_cores
from engine.errors import SabiError
from engine.options import Options

if TYPE_CHECKING:
    from engine.compute.cluster import Cluster

P = ParamSpec("P")
T = TypeVar("T")
R = TypeVar("R")

SPARE_THREADS = 32  # For queries, whose number the caller bounds. A job that hangs then takes nobody's place.


class Workers:
    """Threads for queries, fewer threads for analysis, and the cluster if one is set. Kernels release the GIL."""

    def __init__(self, options: Options) -> None:
        self.ffmpeg = Ffmpeg(options.ffmpeg)
        self.cores = options.workers or usable_cores()
        self._queries = ThreadPoolExecutor(self.cores + SPARE_THREADS, "sabi-query")
        self._analyses = ThreadPoolExecutor(self.cores, "sabi-analysis")
        self._running, self._none_running = 0, asyncio.Event()
        self._cluster: Cluster | None = None
        if options.cluster:
            from engine.compute import cluster

            self._cluster = cluster.Cluster(options.cluster)

    async def close(self) -> None:
        """Drop the work that has not started."""
        self._queries.shutdown(wait=False, cancel_futures=True)
        self._analyses.shutdown(wait=False, cancel_futures=True)
        if self._cluster:
            await self._cluster.close()

    async def run(self, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        """Call a function in a thread, at once."""
        call = functools.partial(function, *args, **kwargs)
        self._running += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._queries, call)
        finally:
            self._running -= 1
            if not self._running:
                self._none_running.set()

    async def quiet(self, within_s: float) -> bool:
        """Wait until nothing is being `run`. False if that takes too long."""
        with suppress(TimeoutError):
            async with asyncio.timeout(within_s):
                while self._running:
                    self._none_running.clear()
                    await self._none_running.wait()
                return within_s > 0
        return False

    async def analyse(
        self, function: Callable[Concatenate[Path, Ffmpeg, P], R], path: Path, *args: P.args, **kwargs: P.kwargs
    ) -> R:
        """Call a stateless function of a file on the next free core, here or in the cluster."""
        if self._cluster:
            return await self._cluster.run(function, await self.run(path.read_bytes), *args, **kwargs)
        call = functools.partial(function, path, self.ffmpeg, *args, **kwargs)
        return await asyncio.get_running_loop().run_in_executor(self._analyses, call)

    async def each(
        self, job: Callable[[T], Awaitable[R]], items: Iterable[T], *, width: int | None = None
    ) -> AsyncGenerator[tuple[T, R | SabiError], None]:
        """Run a job for every item: `width` at once, or enough to keep every core busy. Outcomes come in order."""
        running: deque[asyncio.Task[tuple[T, R | SabiError]]] = deque()
        try:
            for item in items:
                width = width or 3 * (await self._cluster.cores() if self._cluster else self.cores)
                running.append(asyncio.create_task(outcome(job, item)))
                if len(running) >= width:
                    yield await running.popleft()
            while running:
                yield await running.popleft()
        finally:
            for task in running:
                task.cancel()
            await asyncio.gather(*running, return_exceptions=True)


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
