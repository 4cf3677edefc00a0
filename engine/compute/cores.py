"""How much of this machine there is to use, within the limits of a container or a service."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

MB = 1 << 20
USED_SHARE = 0.86  # Of the memory. The rest is for the system, and for the indexes' pages.
MAIN_BYTES = 150 * MB  # The bot's own process.
WORKER_BYTES = 200 * MB  # An idle worker with its kernels loaded.
SONG_BYTES = 130 * MB  # What a song of ordinary length adds to that.


def usable_cores(root: Path = Path("/")) -> int:
    """How many cores this process may run on, or its CPU quota if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = [*_limits(root, "", "cpu.max"), *_limits(root, "cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([cores, *(math.ceil(quota / period) for quota, period in quotas)])


def usable_memory(root: Path = Path("/")) -> int:
    """How many bytes this process, those that it starts and the files that they have cached may take."""
    import psutil

    files = (("", "memory.max"), ("", "memory.high"), ("memory", "memory.limit_in_bytes"))
    return min([psutil.virtual_memory().total, *(limit for each in files for (limit,) in _limits(root, *each))])


def usable_workers(memory: int | None = None) -> int:
    """How many songs can be worked on at once: one a core, as far as the memory goes."""
    room = USED_SHARE * (memory or usable_memory()) - MAIN_BYTES
    return max(1, min(usable_cores(), int(room // (WORKER_BYTES + SONG_BYTES))))


def _limits(root: Path, controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in some files of this process's control group and of each above it. Version 2 has no controller."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                for each in (group, *group.parents):
                    with suppress(OSError, ValueError):  # No limit is "max", or -1.
                        folder = root / "sys/fs/cgroup" / controller / each
                        numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
                        if min(numbers) > 0:
                            yield numbers
