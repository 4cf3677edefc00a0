import asyncio
import os
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import pytest

from engine import Library, Limits, Options, compose
from engine.compute import spreading
from engine.matchers import vocals
from engine.storage import merging
from tests.support.libraries import opened
from tests.support.music import part, song_file, write

SONGS = 8


@pytest.fixture
async def folder(tmp_path, monkeypatch):
    """A library that is large by these limits."""
    monkeypatch.setattr(spreading, "PART", 2)
    monkeypatch.setattr(vocals.matching, "SHORTLIST", 3)
    async with await opened(tmp_path / "library") as library:
        async for _ in library.add_many([song_file(tmp_path, seed, "verse") for seed in range(SONGS)]):
            pass
        library._store.indexes.tidy(0, effort=merging.CHEAP, tail=1)
    return tmp_path / "library"


@pytest.fixture
def clips(tmp_path):
    piece = compose(5, "verse")
    cover = write(tmp_path / "cover.wav", part(piece.render(key=3, tempo=0.7, band="piano", singer=1), 0, 13))
    return cover, write(tmp_path / "hum.wav", piece.hum(0, 12))


async def answers(library, clips):
    return [(await ask(clip)).matches for ask, clip in zip((library.identify, library.hum), clips, strict=True)]


async def test_workers_keep_the_parts_and_give_the_same_answers_even_when_one_is_lost(folder, clips, monkeypatch):
    from distributed import Scheduler

    here = Options(lyrics_model=None, limits=Limits(query_s=600))
    async with await Library.open(folder, here) as library:
        expected = await answers(library, clips)
    assert [(best.song.title, best.method) for best, *_ in expected] == [("Song 5", "harmony"), ("Song 5", "melody")]

    scanned_here, plain = [], spreading._scan_here
    monkeypatch.setattr(spreading, "_scan_here", lambda *call: scanned_here.append(call) or plain(*call))
    monkeypatch.setattr(spreading, "PATIENCE_S", 100)
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0", dashboard=False) as scheduler:
        options = ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.address, *options]
        environment = os.environ | {"TMPDIR": str(folder.parent)}
        workers = {name: subprocess.Popen([*command, "--name", name], env=environment) for name in ("one", "two")}

        async def until(condition):
            while not condition():
                await asyncio.sleep(0.02)

        try:
            remote = replace(here, cluster=scheduler.address)
            async with asyncio.timeout(200), await Library.open(folder, remote) as library:
                await until(lambda: len(scheduler.workers) == 2)
                assert await answers(library, clips) == expected
                assert len(scanned_here) == SONGS  # Four parts of each of two indexes, which are now handed over.
                await until(lambda: not scheduler.tasks)
                assert await answers(library, clips) == expected
                assert len(scanned_here) == SONGS

                monkeypatch.setattr(spreading, "PATIENCE_S", 1)
                for worker in workers.values():
                    worker.send_signal(signal.SIGSTOP)
                asking = asyncio.create_task(answers(library, clips))
                await until(lambda: any(worker.processing for worker in scheduler.workers.values()))
                workers.pop(next(one.name for one in scheduler.workers.values() if one.processing)).kill()
                next(iter(workers.values())).send_signal(signal.SIGCONT)
                assert await asking == expected
                assert len(scanned_here) > SONGS
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()


async def test_without_its_scheduler_a_search_runs_here(folder, clips, monkeypatch, caplog):
    monkeypatch.setattr(spreading, "CONNECT_S", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        options = Options(cluster=f"tcp://127.0.0.1:{reserved.getsockname()[1]}", lyrics_model=None)
        async with await Library.open(folder, options) as library:
            assert [best.song.title for best, *_ in await answers(library, clips)] == ["Song 5", "Song 5"]
    assert caplog.text.count("searches run here") == 1
