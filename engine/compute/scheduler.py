"""Admits every job on this machine by its class and by the memory that it will need, and holds it to its limits.

A job runs in a worker process, or with `Options.processes` off in a thread, where it cannot be stopped.
"""

import asyncio
import math
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import IntEnum
from pathlib import Path
from typing import TypeVar

import psutil

from engine.compute.claims import RENEW_S, Claim, Claims
from engine.compute.cores import MB, USED_SHARE, WORKER_BYTES
from engine.compute.processes import Listener, Worker, call_here, release_memory
from engine.errors import CrashError, SabiError

R = TypeVar("R")

LIGHT_BYTES = 32 * MB
LARGEST_BYTES = 250 * MB  # What the longest audio adds to a worker.
PROGRAM_BYTES = 100 * MB  # Of a process's mapped files, so much is code. The rest is indexes, which can be paged out.
SPARE_REQUESTS = 2  # Beyond one a core, for the reads and previews that go with searches.
WATCH_S = 0.05
SPARE_S = 120.0  # A worker beyond the first ends after so long with no job. Starting one takes about two seconds.


class Priority(IntEnum):
    """The classes of job. None waits for a core that a later class has."""

    REQUEST = 0
    IMPORT = 1
    UPKEEP = 2


@dataclass(frozen=True)
class Need:
    """What a job asks for. Memory is in bytes beyond that of an idle worker."""

    priority: Priority = Priority.REQUEST
    memory: int = LIGHT_BYTES
    most_memory: float = math.inf
    most_s: float = math.inf
    model: int = 0
    """The memory of a model that the job loads, unless its worker has done so, and that stays loaded."""


@dataclass(eq=False)
class _Process:
    """A worker, or without one this process."""

    worker: Worker | None = None
    has_model: bool = False
    idle_since: float = 0.0

    def memory(self, *, children: bool = False) -> int:
        total = 0
        with suppress(psutil.Error):
            process = psutil.Process(self.worker.process.pid if self.worker else None)
            for each in (process, *(process.children() if children else ())):
                info = each.memory_info()
                total += info.rss - max(0, getattr(info, "shared", 0) - PROGRAM_BYTES)
        return total


@dataclass(eq=False)
class _Job:
    need: Need
    since: float = field(default_factory=time.monotonic)
    admitted: asyncio.Event = field(default_factory=asyncio.Event)
    process: _Process = field(default_factory=_Process)
    idle_bytes: int = 0
    """What its worker held before it."""
    reserved: int = 0
    stopped: SabiError | Need | None = None
    """Why it was killed: the error for its caller, or what it is run again with."""


class Scheduler:
    """A person's request goes first, then an import, then upkeep. A job that runs alone is always admitted."""

    def __init__(
        self, cores: int, memory: int, *, processes: bool, claims: Path | None = None, patience_s: float = 5.0
    ) -> None:
        """A request that has waited `patience_s` for memory takes it from a later class's job, which is run again.

        Schedulers with one folder of `claims` share the memory.
        """
        self.room = int(USED_SHARE * memory)
        self._cores, self._processes, self._patience_s = cores, processes, patience_s
        self._threads = ThreadPoolExecutor(3 * cores + 32, "sabi-job")  # Some may be held by jobs that were cancelled.
        self._here, self._here_bytes = _Process(), 0
        self._waiting: list[_Job] = []
        self._running: list[_Job] = []
        self._idle: list[_Process] = []
        self._timer: asyncio.TimerHandle | None = None
        self._changed = asyncio.Event()
        self._looks, self._closed = 0, False
        room_for_two = self.room >= 2 * (cores + SPARE_REQUESTS) * (WORKER_BYTES + LARGEST_BYTES)
        self._claims, self._others = Claims(claims) if claims and not room_for_two else None, Claim()

    @property
    def is_roomy(self) -> bool:
        """Whether the largest jobs fit on every core at once, so that no job's memory needs to be worked out."""
        largest = LARGEST_BYTES + WORKER_BYTES * self._processes
        return self.room >= WORKER_BYTES + (self._cores + SPARE_REQUESTS) * largest

    def can_hold(self, memory: int) -> bool:
        """Whether a job of that size fits when it runs alone."""
        return self._here.memory() * self._processes + WORKER_BYTES + memory <= self.room

    async def run(self, need: Need, call: Callable[[], R], listener: Listener = lambda _: None) -> R:
        """Wait for room, and do a call. `listener` is given what it `report`s, in the event loop."""
        while True:
            job = _Job(need)
            self._waiting.append(job)
            try:
                self._admit()
                await job.admitted.wait()
                return await self._call(job, call, listener)
            except CrashError:
                if not isinstance(job.stopped, Need):
                    if job.stopped:
                        raise job.stopped from None
                    raise
                need = job.stopped
            except asyncio.CancelledError:
                self._stop(job, SabiError("Nobody waits for it."))
                raise
            finally:
                self._release(job)

    async def quiet(self) -> None:
        """Wait until no request is being worked on."""
        while any(job.need.priority == Priority.REQUEST for job in (*self._running, *self._waiting)):
            self._changed.clear()
            await self._changed.wait()

    def close(self) -> None:
        """End every worker, and drop the work that has not started."""
        self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for job in (*self._running, *self._waiting):
            self._stop(job, SabiError("The library has been closed.", code="closed"))
            job.admitted.set()
        self._end_idle(list(self._idle))
        if self._timer:
            self._timer.cancel()
        if self._claims:
            self._claims.close()

    async def _call(self, job: _Job, call: Callable[[], R], listener: Listener) -> R:
        loop, worker = asyncio.get_running_loop(), job.process.worker
        if self._closed:
            raise SabiError("The library has been closed.", code="closed")

        def listen(progress: object) -> None:
            if job.stopped and not worker:  # The only way to stop a thread.
                raise CancelledError
            loop.call_soon_threadsafe(listener, progress)

        return await loop.run_in_executor(self._threads, worker.call if worker else call_here, call, listen)

    def _admit(self) -> None:
        """In order, except that a light job may pass one of its class that waits for memory."""
        if self._closed:
            return
        self._others, blocked = self._claims.of_others() if self._claims else Claim(), None
        for job in sorted(self._waiting, key=lambda job: job.need.priority):
            need = job.need
            if need.priority > self._others.waiting:
                break
            if blocked is not None and (need.priority > blocked or need.memory + need.model > LIGHT_BYTES):
                continue
            cores = self._cores + SPARE_REQUESTS * (need.priority == Priority.REQUEST)
            if sum(each.need.priority <= need.priority for each in self._running) >= cores:
                break
            if not self._start(job):
                blocked = need.priority
        if self._claims:
            if self._others.waiting < Claim().waiting:
                self._end_idle(self._spare())
            held = (
                self._own_memory() + sum(job.reserved for job in self._running) + sum(map(_Process.memory, self._idle))
            )
            waiting = Claim().waiting if blocked is None else blocked
            self._claims.renew(Claim(held, len(self._running) + len(self._spare()), waiting))
        self._watch_later()

    def _own_memory(self) -> int:
        """Jobs in threads would be counted twice, so then it is as it was before them."""
        if self._processes or not self._running:
            self._here_bytes = max(self._here.memory(), 0 if self._processes else WORKER_BYTES)
        return self._here_bytes

    def _spare(self) -> list[_Process]:
        """The idle workers but for the last one used, and that too if it holds the model."""
        return [each for each in self._idle if each is not self._idle[-1] or each.has_model or self._running]

    def _start(self, job: _Job) -> bool:
        """Give a job a worker if there is room, ending idle ones to make it."""
        need = job.need
        self._end_idle([each for each in self._idle if each.worker and each.worker.process.poll() is not None])
        free = self.room - self._own_memory() - self._others.memory - sum(each.reserved for each in self._running)
        alone = not self._running and not self._others.will_free
        idle = {each: each.memory() for each in self._idle}
        likeliest = sorted(self._idle, key=lambda each: (each.has_model != bool(need.model), -each.idle_since))
        for process in [*likeliest, _Process()] if self._processes else [self._here]:
            job.idle_bytes = max(idle.get(process, 0), WORKER_BYTES) if self._processes else 0
            job.reserved = job.idle_bytes + need.memory + need.model * (not process.has_model)
            if job.reserved <= free or (alone and (need.model or not (process.worker and process.has_model))):
                break
        else:
            self._end_idle(self._spare() if self._others.will_free else [])  # Else each might wait for the other's.
            return False
        if process in self._idle:
            self._idle.remove(process)
        while self._idle and sum(idle[each] for each in self._idle) > free - job.reserved:
            self._end_idle(self._idle[:1])
        process.worker = process.worker or (Worker() if self._processes else None)
        process.has_model |= bool(need.model)
        job.process, job.since = process, time.monotonic()
        self._waiting.remove(job)
        self._running.append(job)
        job.admitted.set()
        return True

    def _release(self, job: _Job) -> None:
        (self._running if job in self._running else self._waiting).remove(job)
        if worker := job.process.worker:
            job.process.idle_since = time.monotonic()
            if not job.stopped:
                self._idle.append(job.process)
            else:  # Closing its pipes waits for the thread that reads them.
                asyncio.get_running_loop().run_in_executor(None, worker.end)
        elif not self._processes and (job.need.priority != Priority.REQUEST or not self.is_roomy):
            release_memory()
        self._changed.set()
        self._admit()

    def _watch(self) -> None:
        """Stop the jobs that have passed their limits, and make room where there is too little."""
        self._timer, self._looks, now = None, self._looks + 1, time.monotonic()
        running = [job for job in self._running if job.process.worker and not job.stopped]
        used = {job: job.process.memory(children=not self._looks % 20) for job in running}  # Finding those is slow.
        for job, memory in used.items():
            if memory - job.idle_bytes > job.need.most_memory:
                self._stop(job, CrashError("This file needs more memory than Sabi allows one file.", code="memory"))
            elif job.process.worker and now - (job.process.worker.working_since or now) > job.need.most_s:
                late = "This file took over {seconds:g} seconds to read, so it was stopped."
                self._stop(job, CrashError(late, code="too_slow", seconds=job.need.most_s))
        over = [job for job in running if used[job] > job.reserved and not job.stopped]
        if over and sum(used.values()) + sum(each.memory() for each in (self._here, *self._idle)) > self.room:
            job = max(over, key=lambda job: used[job] - job.reserved)
            if self._idle:
                self._end_idle(self._idle[:1])
            elif len(running) > 1:  # Its estimate was wrong.
                self._stop(job, replace(job.need, memory=max(LARGEST_BYTES, 2 * (used[job] - job.idle_bytes))))
        requests = [job for job in self._waiting if job.need.priority == Priority.REQUEST]
        others = [job for job in running if job.need.priority != Priority.REQUEST]
        if requests and others and len(others) == len(self._running) and now - requests[0].since > self._patience_s:
            job = max(others, key=lambda job: (job.need.priority, job.since))
            self._stop(job, job.need)
        self._end_idle([each for each in self._idle[:-1] if now - each.idle_since >= SPARE_S])
        if self._claims and not (running and self._looks % 10):
            self._admit()
        self._watch_later()

    def _watch_later(self) -> None:
        loop = asyncio.get_running_loop()
        waits = [WATCH_S] * (self._processes and bool(self._running)) + [RENEW_S] * bool(self._claims)
        when = loop.time() + min([*waits, SPARE_S])
        if (waits or self._idle[1:]) and (self._timer is None or when < self._timer.when()):
            if self._timer:
                self._timer.cancel()
            self._timer = loop.call_at(when, self._watch)

    def _stop(self, job: _Job, why: SabiError | Need) -> None:
        job.stopped = why
        if job.process.worker:
            job.process.worker.kill()

    def _end_idle(self, processes: list[_Process]) -> None:
        for process in processes:
            self._idle.remove(process)
            assert process.worker
            process.worker.end()
