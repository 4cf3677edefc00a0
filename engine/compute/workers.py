"""Where blocking work runs: in a thread, under the scheduler, or on a Dask cluster."""

import asyncio
import functools
import logging
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from engine.audio.ffmpeg import Ffmpeg
from engine.compute.cores import MB, usable_memory, usable_workers
from engine.compute.crashes import Crashes
from engine.compute.scheduler import LARGEST_BYTES, LIGHT_BYTES, Need, Priority, Scheduler
from engine.errors import AudioError, CrashError, SabiError
from engine.options import Options

if TYPE_CHECKING:
    from engine.compute.cluster import Cluster

log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")
R = TypeVar("R")

SPARE_THREADS = 32  # A call that hangs, as on a network share, then takes nobody's place.
AUDIO_BYTES, BYTES_A_SECOND = 64 * MB, MB // 4  # For any audio that is analysed, and for each second of it.
SEARCHING = 1.5  # A search takes so many times as much.
SMALLEST_BYTES_A_SECOND = 750  # Of a file: Opus at its lowest rate.
SHORT_S = 90.0  # A file that is too small to last longer is not asked for its length.
REQUEST, IMPORT, UPKEEP = (Need(priority) for priority in Priority)


class Workers:
    """The one way to do anything that blocks."""

    def __init__(self, options: Options, scratch: Path | None = None) -> None:
        """`scratch` is the library's, which its other processes see too."""
        self.ffmpeg = Ffmpeg(options.ffmpeg)
        self.cores = options.workers or usable_workers(options.memory)
        memory, claims = options.memory or usable_memory(), scratch and scratch / "claims"
        self.scheduler = Scheduler(self.cores, memory, processes=options.processes, claims=claims)
        self._limits = options.limits
        self._threads = ThreadPoolExecutor(self.cores + SPARE_THREADS, "sabi-io")
        self._crashes = Crashes()
        self._cluster: Cluster | None = None
        if options.cluster:
            from engine.compute import cluster

            self._cluster = cluster.Cluster(options.cluster)

    async def close(self) -> None:
        """Drop the work that has not started, and end the processes."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        self.scheduler.close()
        if self._cluster:
            await self._cluster.close()

    async def capacity(self) -> int:
        """How many analyses can run at once."""
        return await self._cluster.cores() if self._cluster else self.cores

    async def run(self, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        """Call a function in a thread here, at once. For SQL and for copying: never a kernel, nor a parser."""
        call = functools.partial(function, *args, **kwargs)
        return await asyncio.get_running_loop().run_in_executor(self._threads, call)

    async def submit(self, need: Need, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        """Call a function once there is room. It may run in another process, and twice, so the call must pickle."""
        return await self.scheduler.run(need, functools.partial(function, *args, **kwargs))

    async def compute(self, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        """`submit` a light job that a person waits for."""
        return await self.submit(REQUEST, function, *args, **kwargs)

    async def read(self, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        """`submit` a job that reads someone's file while they wait."""
        return await self.submit(self.reading(), function, *args, **kwargs)

    async def follow(self, need: Need, call: Callable[[], R], on_progress: Callable[[Any], Awaitable[object]]) -> R:
        """`submit` a job, and await `on_progress` with each thing that it reports."""
        reports: asyncio.Queue[tuple[Any, ...]] = asyncio.Queue()
        job = asyncio.create_task(self.scheduler.run(need, call, lambda progress: reports.put_nowait((progress,))))
        job.add_done_callback(lambda _: reports.put_nowait(()))
        try:
            while report := await reports.get():
                await on_progress(*report)
            return job.result()
        finally:
            job.cancel()

    def reading(self, priority: Priority = Priority.REQUEST) -> Need:
        """The need of a job that reads tags, a picture, a score or any text, or has ffmpeg cut a file."""
        return Need(priority, LIGHT_BYTES, self._limits.read_bytes, self._limits.read_s)

    def hearing(self, duration_s: float, priority: Priority = Priority.REQUEST) -> Need:
        """The need of a job that decodes so much audio, and analyses it or searches with it."""
        memory = int(AUDIO_BYTES + BYTES_A_SECOND * duration_s)
        return Need(priority, min(memory, LARGEST_BYTES), most_memory=2 * max(memory, LARGEST_BYTES))

    async def hearing_file(
        self, path: Path, longest_s: float, priority: Priority = Priority.REQUEST, *, searching: bool = False
    ) -> Need:
        """The same for at most `longest_s` of a file. Its header is read only where memory is short."""
        stated_s = None
        with suppress(OSError, AudioError):  # The job says why a file cannot be read.
            longest_s = min(longest_s, path.stat().st_size / SMALLEST_BYTES_A_SECOND)
            if longest_s > SHORT_S and not self.scheduler.is_roomy:
                stated_s = (await self.submit(self.reading(priority), self.ffmpeg.listing, path)).duration_s
        memory = self.hearing((SEARCHING if searching else 1) * min(stated_s or longest_s, longest_s)).memory
        # A search's memory also grows with the library, which is no fault of the file.
        return Need(priority, memory, self.scheduler.room if searching else self.hearing(longest_s).most_memory)

    async def analyse(
        self, function: Callable[Concatenate[Path, Ffmpeg, P], R], path: Path, *args: P.args, **kwargs: P.kwargs
    ) -> R:
        """Call a stateless function of a file as part of an import, here or in the cluster."""
        return await self.analyse_as(Priority.IMPORT, function, path, *args, **kwargs)

    async def analyse_as(
        self,
        priority: Priority,
        function: Callable[Concatenate[Path, Ffmpeg, P], R],
        path: Path,
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> R:
        """The same in any class. What a person waits for is never sent to the cluster."""
        if self._cluster and priority != Priority.REQUEST:
            return await self._cluster.run(function, await self.run(path.read_bytes), *args, **kwargs)
        async with self.guarding(path):
            need = await self.hearing_file(path, self._limits.duration_s, priority)
            return await self.submit(need, function, path, self.ffmpeg, *args, **kwargs)

    async def quiet(self) -> None:
        """Wait until no request is being worked on."""
        await self.scheduler.quiet()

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


async def outcome(job: Callable[[T], Awaitable[R]], item: T) -> tuple[T, R | SabiError]:
    """An item with its job's result or error. A crash becomes an error too, so that it costs only that item."""
    try:
        return item, await job(item)
    except SabiError as error:
        return item, error
    except Exception as crash:
        fault = "Sabi failed on this file ({kind}). That is a fault: please report it."
        failure = SabiError(fault, code="fault", kind=type(crash).__name__)
        failure.__cause__ = crash
        return item, failure
