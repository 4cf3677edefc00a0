import asyncio
import os
import signal
import time

import pytest

from engine import CrashError, Library, Limits, Options
from engine.compute.workers import Workers
from engine.search import searches
from tests.support.libraries import named
from tests.support.music import part, performance, song_file, write


def hang(path, *_):
    """Stands in for a job, in the worker: says which process has it, and waits to be killed."""
    path.with_suffix(".new").write_text(str(os.getpid()))
    path.with_suffix(".new").rename(path.with_suffix(".pid"))
    time.sleep(600)


def hang_on_a_clip(_, path):
    hang(path)


async def worker_on(path):
    note = path.with_suffix(".pid")
    while not note.exists():
        await asyncio.sleep(0.02)
    worker = int(note.read_text())
    note.unlink()
    return worker


async def test_a_killed_worker_costs_one_request_and_its_file_is_soon_barred(tmp_path, monkeypatch):
    options = Options(lyrics_model=None, processes=True, limits=Limits(query_s=600))
    clip = write(tmp_path / "deadly.wav", part(performance(2, "verse"), 0, 6))
    async with await Library.open(tmp_path / "library", options) as library:
        await library.add(song_file(tmp_path, 1, "verse"))
        for number in (signal.SIGKILL, signal.SIGSEGV):
            with monkeypatch.context() as patch:
                patch.setattr(searches, "_identify_file", hang_on_a_clip)
                doomed = asyncio.create_task(library.identify(clip))
                worker = await worker_on(clip)
            beside = asyncio.create_task(named(library, tmp_path, 1))
            os.kill(worker, number)
            with pytest.raises(CrashError, match="crashed, or ran out of memory"):
                await doomed
            assert await beside == "Song 1"
        with pytest.raises(CrashError, match="not tried again"):
            await library.identify(clip.rename(tmp_path / "renamed.wav"))
        assert await named(library, tmp_path, 1) == "Song 1"


async def test_a_job_that_nobody_waits_for_gives_its_core_back(tmp_path):
    workers, path = Workers(Options(workers=1, processes=True)), tmp_path / "song.wav"
    try:
        job = asyncio.create_task(workers.analyse(hang, path))
        worker = await worker_on(path)
        job.cancel()
        assert await workers.analyse(process_id, path) != worker
    finally:
        await workers.close()


def process_id(*_):
    return os.getpid()
