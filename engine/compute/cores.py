"""How much of this machine there is to use."""

import os
from contextlib import suppress
from pathlib import Path

MEMORY_LIMIT = Path("/sys/fs/cgroup/memory.max")  # A container's. It reads "max" if there is none.


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable_memory() -> int:
    """How many bytes this process and the files that it has cached may take."""
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        return min(installed, int(MEMORY_LIMIT.read_text()))
    return installed
