"""A worker process, so that a native crash, a hang or a runaway allocation costs only the job that met it.

A worker is a fresh interpreter that reads pickled calls from its standard input. `multiprocessing` would either fork
a process that has threads, or import the caller's main script again.
"""

import ctypes
import os
import pickle
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any, TypeVar

from engine.errors import CrashError

R = TypeVar("R")

OOM_FIRST = "500"  # Of 1,000. When memory runs out, Linux then ends a worker and not the process that needs it.
PR_SET_PDEATHSIG = 1  # Of Linux's prctl.h.
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # Of glibc's malloc.h.
ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
CRASHED = "The work on this file stopped short: it crashed, or ran out of memory. Try a shorter part or another format."

Listener = Callable[[Any], object]
_listener: ContextVar[Listener] = ContextVar("listener")


def report(progress: object) -> None:
    """From inside a job: tell its caller how far it is."""
    _listener.get()(progress)


def call_here(job: Callable[[], R], listener: Listener) -> R:
    """Do a job in this thread."""
    _listener.set(listener)
    return job()


def release_memory() -> None:
    """Give the system back what glibc's heap would keep for good."""
    _glibc("malloc_trim", 0)


@contextmanager
def sparing_memory() -> Iterator[None]:
    """Within it, glibc maps each large array by itself, and gives it back when it is freed. That costs some time."""
    _glibc("mallopt", M_MMAP_THRESHOLD, 1 << 20)
    _glibc("mallopt", M_TRIM_THRESHOLD, 1 << 20)
    release_memory()
    try:
        yield
    finally:  # To the values that glibc's own adjustment ends at.
        _glibc("mallopt", M_MMAP_THRESHOLD, 32 << 20)
        _glibc("mallopt", M_TRIM_THRESHOLD, 64 << 20)


def _glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)


class Worker:
    """One process, which does one call at a time. It leads a process group, so that its ffmpeg ends with it."""

    def __init__(self) -> None:
        settings = dict.fromkeys(ONE_THREAD, "1") | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=settings, start_new_session=True)
        self.working_since: float | None = None
        """When the present job began, once the process has started and imported what the job names."""

    def call(self, job: Callable[[], R], listener: Listener) -> R:
        """Block until the job's result or error comes back. Raises `CrashError` if the process ends first."""
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        request = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
        try:
            self.process.stdin.write(request)
            self.process.stdin.flush()
            del request
            pickle.load(self.process.stdout)
            self.working_since = time.monotonic()
            while len(answer := pickle.load(self.process.stdout)) == 1:
                listener(*answer)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.end()
            raise CrashError(CRASHED) from None
        finally:
            self.working_since = None
        result: R
        result, error, cause = answer
        if error:
            raise error from cause
        return result

    def kill(self) -> None:
        """Stop the process at once. No job leaves anything half done on the disk."""
        if self.process.returncode is None and hasattr(os, "killpg"):
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()

    def end(self) -> None:
        """Stop the process, and let go of it."""
        self.kill()
        self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            assert pipe is not None
            with suppress(OSError):
                pipe.close()


def serve() -> None:
    """A worker's life: answer calls until the process that started it closes the pipe, or dies."""
    for number in (signal.SIGINT, signal.SIGTERM):  # A supervisor signals every process, and the bot needs its answers.
        signal.signal(number, signal.SIG_IGN)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text(OOM_FIRST)
    with open(os.dup(0), "rb") as calls, open(os.dup(1), "wb") as answers, open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)  # Whatever a library prints must not be taken for an answer.
        _listener.set(lambda progress: _send(answers, pickle.dumps((progress,))))
        try:
            while calls.peek(1):
                job = pickle.load(calls)
                _send(answers, pickle.dumps(None))
                answer = _answer(job)
                del job
                release_memory()
                _send(answers, answer)
                del answer
        except (BrokenPipeError, EOFError, pickle.UnpicklingError):
            os._exit(0)


def _answer(job: Callable[[], Any]) -> bytes:
    try:
        return pickle.dumps((job(), None, None), pickle.HIGHEST_PROTOCOL)
    except MemoryError:
        return pickle.dumps((None, CrashError(CRASHED), None))
    except Exception as error:
        error.add_note("".join(["In the worker:\n", *traceback.format_tb(error.__traceback__)]))
        return pickle.dumps((None, _portable(error), error.__cause__ and _portable(error.__cause__)))


def _send(answers: IO[bytes], data: bytes) -> None:
    answers.write(data)
    answers.flush()


def _portable(error: BaseException) -> BaseException:
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(repr(error))
    return error
