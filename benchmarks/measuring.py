"""What a command or a coroutine costs. Linux only, since it reads /proc."""

import asyncio
import multiprocessing
import os
import re
import resource
import subprocess
import threading
import time
from collections.abc import Callable, Coroutine, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

R = TypeVar("R")

MIB = 1 << 20


@dataclass
class Cost:
    """CPU time counts child processes. Memory is the largest that one process held."""

    cpu_s: float = 0.0
    wall_s: float = 0.0
    peak_bytes: int = 0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.cpu_s + other.cpu_s, self.wall_s + other.wall_s, max(self.peak_bytes, other.peak_bytes))


def run(*command: str | Path, environment: Mapping[str, str] | None = None, cores: int | None = None) -> Cost:
    """Run a command to its end, on the first `cores` cores if that is given."""
    if cores:
        command = ("taskset", "-c", ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores])), *command)
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, env=os.environ | dict(environment or {}), stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{command[0]} failed with status {process.returncode}.")
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss * 1024)


@contextmanager
def measured(memory: str = "VmRSS") -> Iterator[Cost]:
    """The cost of a block, filled in when it ends. `memory="RssAnon"` leaves out mapped files."""
    cost, done = Cost(), threading.Event()

    def watch() -> None:
        while True:
            cost.peak_bytes = max(cost.peak_bytes, _status(memory))
            if done.wait(0.05):
                return

    watcher = threading.Thread(target=watch)
    cpu_s, start = _cpu_s(), time.perf_counter()
    watcher.start()
    try:
        yield cost
    finally:
        cost.cpu_s, cost.wall_s = _cpu_s() - cpu_s, time.perf_counter() - start
        done.set()
        watcher.join()
        if memory == "VmRSS":
            cost.peak_bytes = _status("VmHWM")


def in_new_process(function: Callable[..., Coroutine[Any, Any, R]], *args: object) -> R:
    """Await a coroutine function in a fresh interpreter, so that its memory is its own."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As the `sabi` command does.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_await, function, args).result()


def size_of(folder: Path) -> int:
    """The disk space that the files under a folder take."""
    return sum(path.stat().st_blocks * 512 for path in folder.rglob("*") if path.is_file())


def _await(function: Callable[..., Coroutine[Any, Any, R]], args: Sequence[object]) -> R:
    return asyncio.run(function(*args))


def _cpu_s() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def _status(field: str) -> int:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024
