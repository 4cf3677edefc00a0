import asyncio
import os
import re
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import pytest

from engine import CrashError
from engine.compute.cores import MB, USED_SHARE, WORKER_BYTES, usable_cores, usable_memory, usable_workers
from engine.compute.processes import report
from engine.compute.scheduler import Need, Priority, Scheduler

GB = 1024 * MB
ROOT = Path(__file__).parent  # A gate that is open.


@pytest.fixture
async def schedulers():
    made = []

    def make(cores, room, **how):
        """With `room` for jobs, beside this process."""
        own = max(psutil.Process().memory_info().rss, WORKER_BYTES)
        made.append(Scheduler(cores, int((own + room) / USED_SHARE), **how))
        return made[-1]

    yield make
    for each in made:
        each.close()


def hold(gate):
    """Says that it has started, and ends when its gate exists."""
    report(os.getpid())
    while not gate.exists():
        time.sleep(0.01)
    return os.getpid()


class Jobs:
    def __init__(self, scheduler, folder):
        self.scheduler, self.folder, self.tasks, self.started = scheduler, folder, {}, []

    def start(self, name, priority=Priority.REQUEST, **need):
        call = partial(hold, self.folder / name)
        job = self.scheduler.run(Need(priority, **need), call, lambda _: self.started.append(name))
        self.tasks[name] = asyncio.create_task(job)

    async def until(self, count):
        while len(self.started) < count:
            await asyncio.sleep(0.01)
        await asyncio.sleep(0.05)
        return self.started

    async def finish(self, *names):
        for name in names:
            (self.folder / name).touch()
        return await asyncio.gather(*(self.tasks[name] for name in names))


async def test_jobs_wait_for_memory_and_a_light_one_passes(schedulers, tmp_path):
    jobs = Jobs(schedulers(8, 3 * GB, processes=False), tmp_path)
    jobs.start("long", memory=2 * GB)
    await jobs.until(1)
    jobs.start("upkeep", Priority.UPKEEP)
    await jobs.until(2)
    jobs.start("second long", memory=2 * GB)
    jobs.start("import", Priority.IMPORT)
    jobs.start("light")
    assert await jobs.until(3) == ["long", "upkeep", "light"]
    await jobs.finish("long")
    assert set((await jobs.until(5))[3:]) == {"second long", "import"}
    await jobs.finish("second long", "import", "light", "upkeep")


async def test_a_request_goes_before_an_import_and_that_before_upkeep(schedulers, tmp_path):
    jobs = Jobs(schedulers(1, 3 * GB, processes=False), tmp_path)
    jobs.start("too large", memory=100 * GB)
    for priority in reversed(Priority):
        jobs.start(priority.name, priority, memory=2 * GB)
    await jobs.finish(*jobs.tasks)
    assert jobs.started == ["too large", "REQUEST", "IMPORT", "UPKEEP"]


async def test_a_request_waits_for_no_core_that_an_import_has(schedulers, tmp_path):
    jobs = Jobs(schedulers(1, 3 * GB, processes=False), tmp_path)
    for name, priority in (("first", Priority.IMPORT), ("second", Priority.IMPORT), ("request", Priority.REQUEST)):
        jobs.start(name, priority)
    assert set(await jobs.until(2)) == {"first", "request"}
    await jobs.finish(*jobs.tasks)


async def test_a_request_takes_its_memory_from_upkeep_which_runs_again(schedulers, tmp_path):
    jobs = Jobs(schedulers(2, 3 * GB, processes=True, patience_s=0), tmp_path)
    jobs.start("merge", Priority.UPKEEP, memory=2 * GB)
    await jobs.until(1)
    jobs.start("request", memory=2 * GB)
    await jobs.until(2)
    await jobs.finish("request", "merge")
    assert jobs.started == ["merge", "request", "merge"]


async def test_an_import_in_another_process_takes_the_memory_of_the_bots_upkeep(schedulers, tmp_path):
    bot = Jobs(schedulers(8, 3 * GB, processes=True, claims=tmp_path / "claims"), tmp_path)
    terminal = Jobs(schedulers(8, 3 * GB, processes=False, claims=tmp_path / "claims"), tmp_path)
    terminal.started = bot.started
    bot.start("first piece", Priority.UPKEEP, memory=2 * GB)
    await bot.until(1)
    terminal.start("song", Priority.IMPORT, memory=2 * GB)
    bot.start("second piece", Priority.UPKEEP, memory=2 * GB)
    assert await bot.until(1) == ["first piece"]
    await bot.finish("first piece")
    assert await bot.until(2) == ["first piece", "song"]
    await terminal.finish("song")
    await bot.finish("second piece")


async def test_a_model_is_loaded_by_one_worker(schedulers, tmp_path):
    jobs = Jobs(schedulers(2, 3 * GB, processes=True), tmp_path)
    jobs.start("words", model=GB)
    jobs.start("clip")
    await jobs.until(2)
    ([with_model], [without]) = await jobs.finish("words"), await jobs.finish("clip")
    needs = (Need(model=GB), Need(), Need(model=GB))
    assert [await jobs.scheduler.run(need, os.getpid) for need in needs] == [with_model, without, with_model]


def backtrack():
    report(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]).pid)
    re.fullmatch("(a+)+b", "a" * 100)


def hoard():
    held = b"x" * (400 * MB)
    time.sleep(600)
    return held


async def test_a_worker_that_passes_a_limit_is_killed_with_its_children_and_replaced(schedulers):
    scheduler, children = schedulers(1, 3 * GB, processes=True), []
    first = await scheduler.run(Need(), partial(hold, ROOT))
    with pytest.raises(CrashError, match="took over 1 seconds to read") as slow:
        await scheduler.run(Need(most_s=1), backtrack, children.append)
    with pytest.raises(CrashError, match="needs more memory") as large:
        await scheduler.run(Need(most_memory=50 * MB), hoard)
    assert (slow.value.code, large.value.code) == ("too_slow", "memory")
    assert await scheduler.run(Need(), os.getpid) != first
    assert not [pid for pid in (first, *children) if is_alive(pid)]


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/system.slice/sabi.service",
            "sys/fs/cgroup/system.slice/sabi.service/memory.max": "max",
            "sys/fs/cgroup/system.slice/sabi.service/cpu.max": "50000 100000",
            "sys/fs/cgroup/system.slice/memory.max": "268435456",
            "sys/fs/cgroup/system.slice/cpu.max": "max 100000",
        },
        {"proc/self/cgroup": "0::/", "sys/fs/cgroup/memory.high": "268435456", "sys/fs/cgroup/cpu.max": "1000 1000"},
        {
            "proc/self/cgroup": "5:memory:/docker/a1\n3:cpu,cpuacct:/docker/a1",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": "268435456",
            "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "100000",
            "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
        },
    ],
    ids=["service", "container", "version 1"],
)
def test_the_limits_of_a_control_group_are_the_machine(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert (usable_cores(tmp_path), usable_memory(tmp_path)) == (1, 256 * MB)


def test_workers_are_as_many_as_the_memory_holds(monkeypatch):
    monkeypatch.setattr("engine.compute.cores.usable_cores", lambda: 16)
    assert [usable_workers(memory) for memory in (256 * MB, GB, 2 * GB, 64 * GB)] == [1, 2, 4, 16]
