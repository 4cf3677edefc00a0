"""Decides when work runs: a few requests at once, the rest in one bounded and fair queue, and background work last."""

import asyncio
import math
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from bot.app.rights import Asker
from bot.errors import BusyError, RateLimitError
from bot.service.fair_queue import FairQueue
from bot.service.metrics import Metrics
from bot.settings import Settings
from bot.wording.phrases import counted
from engine import LimitError, SabiError

RATE_WINDOW_S = 60.0
FIRST_NOTICE_S = 1.5  # A shorter wait is over before a notice could be read.
NEXT_NOTICE_S = 10.0  # Discord allows about five messages in five seconds in a channel, and answers need them.
LAST_WORDS_S = 5.0  # On shutdown, the time for saying that a request was stopped.
BUSY = "Sabi is busy: its queue is full. Try again in a minute."
RESTARTING = "Sabi is restarting. Send that again in a minute."


class Jobs:
    """The one gate in front of the library's heavy work."""

    def __init__(self, settings: Settings, metrics: Metrics, first_notice_s: float = FIRST_NOTICE_S) -> None:
        self._settings, self.metrics, self._first_notice_s = settings, metrics, first_notice_s
        self.slots = settings.slots
        self.running = 0
        self.closing = False
        self._queue: FairQueue[asyncio.Future[str | None]] = FairQueue()  # Each resolves to None, or to a refusal.
        self._recent: dict[int, deque[float]] = {}
        self._timers: dict[asyncio.Timeout, asyncio.Task[Any] | None] = {}
        self._unanswered: set[asyncio.Task[Any]] = set()
        self._door, self._importing = asyncio.Lock(), asyncio.Lock()
        self._finished_one = asyncio.Event()
        metrics.waiting.set_function(lambda: self.waiting)
        metrics.running.set_function(lambda: self.running)

    @property
    def waiting(self) -> int:
        """How many requests are in the queue."""
        return len(self._queue)

    async def enter(self) -> None:
        """Let newcomers in one by one. A burst that began in one pass of the event loop would hold up all else."""
        async with self._door:
            await asyncio.sleep(0)

    @asynccontextmanager
    async def turn(self, asker: Asker) -> AsyncIterator[None]:
        """Wait for a free slot and hold it. Raises `BusyError` to refuse, and `LimitError` if the work hangs."""
        self._await_on_close(asyncio.current_task())
        outcome = "failed"
        try:
            self.admit(asker.person)
            with self.metrics.wait_s.time():
                await self._take_slot(asker)
            try:
                with self.metrics.job_s.time():
                    async with self._time_limit():
                        yield
            finally:
                self._free_slot()
            outcome = "done"
        except SabiError as error:
            outcome = "busy" if isinstance(error, BusyError) else "refused"
            raise
        finally:
            self.metrics.jobs.labels(outcome).inc()

    @asynccontextmanager
    async def background(self) -> AsyncIterator[None]:
        """One step of an import. It starts only beside a free slot and does not take it, so no request waits for it."""
        try:
            async with self._importing:
                while self.running >= self.slots:
                    await self._next_finish()
                if self.closing:
                    raise BusyError(RESTARTING)
                async with self._time_limit():
                    yield
        finally:
            self._finished_one.set()

    def renew(self) -> None:
        """Start the current job's time limit afresh, since it has made progress."""
        for timer, task in self._timers.items():
            if task is asyncio.current_task() and not (self.closing or timer.expired()):
                timer.reschedule(asyncio.get_running_loop().time() + self._settings.job_timeout_s)

    async def idle(self) -> None:
        """Wait until no request and no import is being worked on."""
        while self.running or self._importing.locked():
            await self._next_finish()

    async def close(self) -> None:
        """Turn away whoever waits, give running work a while to finish, and wait until everyone has an answer."""
        self.closing = True
        while self._queue:
            self._queue.pop().set_result(RESTARTING)
        grace_s = self._settings.shutdown_grace_s
        deadline = asyncio.get_running_loop().time() + grace_s
        for timer in self._timers:
            if not timer.expired():
                timer.reschedule(min(deadline, timer.when() or deadline))
        with suppress(TimeoutError):
            async with asyncio.timeout(grace_s + LAST_WORDS_S):
                while self._unanswered:
                    await asyncio.wait(self._unanswered)

    def admit(self, person: int) -> None:
        """Count one request of a person's, or raise `BusyError`. `turn` does this itself."""
        if self.closing:
            raise BusyError(RESTARTING)
        now, limit = time.monotonic(), self._settings.requests_per_minute
        while self._recent and self._recent[stalest := next(iter(self._recent))][-1] <= now - RATE_WINDOW_S:
            del self._recent[stalest]
        times = self._recent.get(person) or deque(maxlen=limit)
        if len(times) == limit and (wait_s := times[0] + RATE_WINDOW_S - now) > 0:
            raise RateLimitError(
                "You have reached the limit of {requests} a minute. Try again in {seconds}.",
                requests=counted(limit, "request"),
                seconds=counted(math.ceil(wait_s), "second"),
                wait_s=math.ceil(wait_s),
            )
        times.append(now)
        self._recent.pop(person, None)  # Kept in order of last use.
        self._recent[person] = times

    async def _take_slot(self, asker: Asker) -> None:
        if self.running < self.slots:
            self.running += 1
            return
        ticket: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()
        self._queue.push(asker.scope, asker.person, ticket)
        if len(self._queue) > self._settings.queue_size:
            self._queue.pop_greediest((asker.scope, asker.person)).set_result(BUSY)
        self._await_on_close(asyncio.create_task(self._tell_places(asker, ticket)))
        try:
            refusal = await asyncio.shield(ticket)
        except asyncio.CancelledError:
            if not ticket.done():
                self._queue.remove(asker.scope, asker.person, ticket).set_result(BUSY)
            elif ticket.result() is None:
                self._free_slot()
            raise
        if refusal:
            raise BusyError(refusal)

    def _free_slot(self) -> None:
        if self._queue:
            self._queue.pop().set_result(None)
        else:
            self.running -= 1
            self._finished_one.set()

    async def _tell_places(self, asker: Asker, ticket: asyncio.Future[str | None]) -> None:
        told = 0
        await asyncio.wait([ticket], timeout=self._first_notice_s)
        while not ticket.done():
            if (place := list(self._queue).index(ticket) + 1) != told:
                await asker.waiting(told := place)
            await asyncio.wait([ticket], timeout=NEXT_NOTICE_S)

    @asynccontextmanager
    async def _time_limit(self) -> AsyncIterator[None]:
        limit_s = self._settings.shutdown_grace_s if self.closing else self._settings.job_timeout_s
        timer = asyncio.timeout(limit_s)
        try:
            async with timer:
                self._timers[timer] = asyncio.current_task()
                yield
        except TimeoutError:
            if not timer.expired():
                raise
            if self.closing:
                raise BusyError(RESTARTING) from None
            raise LimitError(
                "That took over {limit_s:g} seconds, so it was stopped. Try a shorter file.",
                code="timed_out",
                limit_s=limit_s,
            ) from None
        finally:
            self._timers.pop(timer, None)

    async def _next_finish(self) -> None:
        self._finished_one.clear()
        await self._finished_one.wait()

    def _await_on_close(self, task: asyncio.Task[Any] | None) -> None:
        """A request's task goes on to send its answer after it has left its slot."""
        if task and task not in self._unanswered:
            self._unanswered.add(task)
            task.add_done_callback(self._unanswered.discard)
