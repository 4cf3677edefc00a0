import asyncio
import os
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from engine import Library, LibraryError, Options
from engine.compute import cluster
from tests.support.libraries import opened
from tests.support.music import song_file


def contents(folder):
    with closing(sqlite3.connect(folder / "catalogue.sqlite")) as catalogue:
        return [catalogue.execute(f"SELECT * FROM {table}").fetchall() for table in ("songs", "features", "structures")]


async def test_a_cluster_makes_the_same_library_even_when_a_worker_is_killed(tmp_path):
    from distributed import Scheduler

    songs = [song_file(tmp_path, seed, "verse chorus") for seed in range(8)]
    async with await opened(tmp_path / "local") as library:
        assert len([pair async for pair in library.add_many(songs)]) == 8
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0", dashboard=False) as scheduler:
        options = ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.address, *options]
        environment = os.environ | {"TMPDIR": str(tmp_path)}
        workers = {name: subprocess.Popen([*command, "--name", name], env=environment) for name in ("one", "two")}

        async def kill_one_at_work():
            while not (busy := [worker.name for worker in scheduler.workers.values() if worker.processing]):
                await asyncio.sleep(0.01)
            workers[busy[0]].kill()

        try:
            async with asyncio.timeout(200):
                while len(scheduler.workers) < 2:
                    await asyncio.sleep(0.05)
                remote = Options(cluster=scheduler.address, lyrics_model=None, ffmpeg="no-ffmpeg-here")
                async with await Library.open(tmp_path / "remote", remote) as library:
                    killing = asyncio.create_task(kill_one_at_work())
                    assert len([pair async for pair in library.add_many(songs)]) == 8
                    assert killing.done()
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()
    assert contents(tmp_path / "remote") == contents(tmp_path / "local")


async def test_a_scheduler_that_does_not_answer_gets_a_sentence():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        remote = cluster.Cluster(f"tcp://127.0.0.1:{reserved.getsockname()[1]}", connect_s=0.2)
        with pytest.raises(LibraryError, match="No Dask scheduler answers"):
            await remote.run(len, b"a file")


def test_without_the_setting_nothing_of_dask_is_imported(tmp_path):
    program = f"""
import asyncio, sys, engine
async def add():
    async with await engine.Library.open({str(tmp_path / "library")!r}) as library:
        await library.add({str(song_file(tmp_path, 1, "verse"))!r})
asyncio.run(add())
print(sorted(sys.modules.keys() & {{"dask", "distributed", "ctranslate2"}}))
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "[]\n"


async def test_upkeep_and_checks_need_no_scheduler(library, tmp_path):
    await library.add(song_file(tmp_path, 1, "verse"))
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        options = Options(cluster=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
        async with await Library.open(library.folder, options) as clustered:
            assert await clustered.check(repair=True) == []


async def test_work_is_given_up_when_every_worker_has_left_and_goes_on_when_one_is_back(tmp_path):
    from distributed import Scheduler, Worker

    def size(path, _):
        return path.stat().st_size

    here = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
    async with asyncio.timeout(60), Scheduler(port=0, **here) as scheduler:
        remote = cluster.Cluster(scheduler.address, deserted_s=0.2)
        for _ in range(2):
            async with Worker(scheduler.address, nthreads=1, local_directory=tmp_path, **here):
                assert await remote.run(size, b"four") == 4
            with pytest.raises(LibraryError, match="has no workers"):
                await remote.run(size, b"four")
            while scheduler.tasks:
                await asyncio.sleep(0.01)
        await remote.close()
