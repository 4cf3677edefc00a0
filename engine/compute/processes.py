"""Worker processes, so that a native crash or an out-of-memory kill costs only the job that met it.

A worker is a fresh interpreter that reads pickled calls from its standard input. `multiprocessing` would either fork
a process that has threads, or import the caller's main script again.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeVar

from engine.errors import CrashError

R = TypeVar("R")

SPARE_S = 120.0  # A worker beyond the first ends after so long with no job. Starting one takes about two seconds.
OOM_FIRST = "500"  # Of 1,000. When memory runs out, Linux then ends a worker and not the process that needs it.
ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
CRASHED = "The work on this file stopped short: it crashed, or ran out of memory. Try a shorter part or another format."


class Worker:
    """One process, which does one call at a time."""

    def __init__(self) -> None:
        settings = dict.fromkeys(ONE_THREAD, "1") | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=settings)
        self.idle_since = time.monotonic()

    def call(self, job: Callable[[], R]) -> R:
        """Block until the job's result or error comes back. Raises `CrashError` if the process ends first."""
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        request = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
        try:
            self.process.stdin.write(request)
            self.process.stdin.flush()
            del request
            result: R
            result, error, cause = pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.end()
            raise CrashError(CRASHED) from None
        if error:
            raise error from cause
        return result

    def end(self) -> None:
        """Stop the process at once, and let go of it. No job leaves anything half done on the disk."""
        self.process.kill()
        self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            assert pipe is not None
            with suppress(OSError):
                pipe.close()


@dataclass
class Ticket:
    """One call, by which it can be abandoned from another thread."""

    worker: Worker | None = None
    abandoned: bool = False


class Pool:
    """As many workers as are busy at once. The last one used is used next, so that the others can end."""

    def __init__(self) -> None:
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._lock = threading.Lock()
        self._closed = False

    def __len__(self) -> int:
        return len(self._idle) + len(self._busy)

    def call(self, job: Callable[[], R], ticket: Ticket) -> R:
        """Do a job on an idle worker or a new one, and block until it ends."""
        worker = self._take(ticket)
        try:
            return worker.call(job)
        finally:
            with self._lock:
                self._busy.remove(worker)
                ticket.worker, worker.idle_since = None, time.monotonic()
                if self._closed or ticket.abandoned or worker.process.poll() is not None:
                    worker.end()
                else:
                    self._idle.append(worker)

    def abandon(self, ticket: Ticket) -> None:
        """Stop a job that nobody waits for any more, so that one that hangs does not keep its core."""
        with self._lock:
            ticket.abandoned = True
            if ticket.worker:
                ticket.worker.process.kill()

    def retire(self) -> None:
        """End the spare workers that have long had nothing to do."""
        with self._lock:
            while len(self._idle) > 1 and time.monotonic() - self._idle[0].idle_since >= SPARE_S:
                self._idle.pop(0).end()

    def close(self) -> None:
        """End every worker."""
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.process.kill()
            while self._idle:
                self._idle.pop().end()

    def _take(self, ticket: Ticket) -> Worker:
        with self._lock:
            if self._closed or ticket.abandoned:
                raise CancelledError
            while self._idle and self._idle[-1].process.poll() is not None:
                self._idle.pop().end()
            ticket.worker = self._idle.pop() if self._idle else Worker()
            self._busy.add(ticket.worker)
            return ticket.worker


def serve() -> None:
    """A worker's life: answer calls until the process that started it closes the pipe, or dies."""
    for number in (signal.SIGINT, signal.SIGTERM):  # They reach a whole group, whose leader still needs its answers.
        signal.signal(number, signal.SIG_IGN)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text(OOM_FIRST)
    with open(os.dup(0), "rb") as calls, open(os.dup(1), "wb") as answers, open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)  # Whatever a library prints must not be taken for an answer.
        try:
            while calls.peek(1):
                _answer(pickle.load(calls), answers)
        except (BrokenPipeError, EOFError, pickle.UnpicklingError):
            os._exit(0)


def _answer(job: Callable[[], Any], answers: IO[bytes]) -> None:
    try:
        answer = pickle.dumps((job(), None, None), pickle.HIGHEST_PROTOCOL)
    except MemoryError:
        answer = pickle.dumps((None, CrashError(CRASHED), None))
    except Exception as error:
        error.add_note("".join(["In the worker:\n", *traceback.format_tb(error.__traceback__)]))
        answer = pickle.dumps((None, _portable(error), error.__cause__ and _portable(error.__cause__)))
    answers.write(answer)
    answers.flush()


def _portable(error: BaseException) -> BaseException:
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(repr(error))
    return error
