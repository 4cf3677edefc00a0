import asyncio
import functools
import pickle
import signal
import socket
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

import engine.library
from benchmarks.cluster import local_cluster
from engine import Library, Options, compose
from engine.audio.voice.pitch import track_pitch
from engine.compute.spreading import Spread
from engine.core.evidence import Budget
from engine.matchers import harmony, vocals
from engine.matchers.vocals.params import Workload
from engine.registry import HARMONY, SALIENCE
from engine.storage import merging
from tests.support.covers import heard
from tests.support.libraries import opened
from tests.support.music import part, song_file

SONGS = 8


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    async def build(folder):
        async with await opened(folder / "library") as library:
            async for _ in library.add_many([song_file(folder, seed, "verse") for seed in range(SONGS)]):
                pass
            library._store.indexes.tidy(0, effort=merging.CHEAP, tail=1)
        return folder / "library"

    return asyncio.run(build(tmp_path_factory.mktemp("spreading")))


@functools.cache
def clips():
    piece = compose(5, "verse")
    return heard(part(piece.render(key=3, tempo=0.7, band="piano", singer=1), 0, 13)), track_pitch(piece.hum(0, 12))


@asynccontextmanager
async def indexes_of(folder, monkeypatch, cluster=None, **options):
    """With parts so small that this library has four."""
    monkeypatch.setattr(engine.library, "Spread", functools.partial(Spread, part=2, **options))
    async with await Library.open(folder, Options(lyrics_model=None, cluster=cluster)) as library:
        yield library._store.indexes


def searched(indexes):
    """The answers for a cover and a hum, and how many parts a cluster's searcher scanned itself."""
    here = []

    def watched(segment):
        def elsewhere(scan, *rest):  # A worker notes its scans in a copy of the list.
            return segment.elsewhere(lambda *call: here.append(1) or scan(*call), *rest)

        return replace(segment, elsewhere=segment.elsewhere and elsewhere)

    def ask(search, query, spec, **options):
        segments = [watched(segment) for segment in indexes.segments(spec, 0)]
        return search(query, segments, load=functools.partial(indexes.load, spec), budget=Budget(), **options)

    (cover, hum), saliences = clips(), functools.partial(indexes.load_beside, SALIENCE)
    covers = ask(harmony.search, cover, HARMONY, saliences=saliences, params=harmony.Params(8, least_shortlist=1))
    return [covers, ask(vocals.search, hum, SALIENCE, workload=Workload(shortest_list=3))], len(here)


@pytest.fixture
async def expected(folder, monkeypatch):
    async with indexes_of(folder, monkeypatch) as indexes:
        answers, _ = searched(indexes)
        songs = indexes.songs_of([best.entry for best, *_ in answers]).values()
        assert [indexes.songs([song], 0)[song].title for song in songs] == ["Song 5", "Song 5"]
    return answers


async def test_workers_keep_the_parts_and_the_answers_are_the_same_when_they_are_lost(folder, expected, monkeypatch):
    with local_cluster(2) as (address, workers):
        async with asyncio.timeout(200), indexes_of(folder, monkeypatch, address, patience_s=100) as indexes:
            assert searched(indexes) == (expected, SONGS)  # Four parts of each of two indexes, now handed over.
            while (again := searched(indexes))[1]:  # A part may still be on its way.
                await asyncio.sleep(0.1)
            assert again == (expected, 0)
        async with indexes_of(folder, monkeypatch, address, patience_s=0.3) as indexes:
            for worker in workers:
                worker.send_signal(signal.SIGSTOP)
            assert await asyncio.to_thread(searched, indexes) == (expected, SONGS)  # Silent, and still listed.
            asking = asyncio.create_task(asyncio.to_thread(searched, indexes))
            await asyncio.sleep(0.05)
            workers[0].kill()
            workers[1].send_signal(signal.SIGCONT)
            assert (await asking)[0] == expected


async def test_without_its_scheduler_a_search_runs_here(folder, expected, monkeypatch, caplog):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        async with indexes_of(folder, monkeypatch, address, connect_s=0.2) as indexes:
            assert searched(indexes) == (expected, SONGS)
    assert caplog.text.count("searches run here") == 1


def test_the_searches_of_one_worker_process_share_a_connection():
    sent = pickle.dumps(Spread("tcp://127.0.0.1:1", part=7))
    assert pickle.loads(sent) is pickle.loads(sent)
    assert pickle.loads(sent).part == 7
