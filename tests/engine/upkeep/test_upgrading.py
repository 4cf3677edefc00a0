"""On the library that the first release wrote."""

import asyncio
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from engine import Section
from tests.support.formats import FORMATS, SERVER
from tests.support.libraries import named, opened
from tests.support.music import performance, piece, song_file, write


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(FORMATS / "1.zip", tmp_path / "library")
    return tmp_path / "library"


async def answers(library, tmp_path):
    """To a clip, a cover and a hum of each recording."""
    found = []
    for seed in (1, 2):
        cover = write(tmp_path / "cover.wav", performance(seed, "verse", band="piano", key=2, tempo=1.05))
        hum = write(tmp_path / "hum.wav", piece(seed, "verse").hum(0, 12))
        rankings = await library.identify(cover, scope=SERVER), await library.hum(hum, scope=SERVER)
        found.append({await named(library, tmp_path, seed, scope=SERVER), *(r.matches[0].song.title for r in rankings)})
    return found


async def test_every_query_is_answered_before_during_and_after(folder, tmp_path):
    right = [{"Song 1"}, {"Song 2"}]
    async with await opened(folder) as library:
        waiting = await library.outdated()
        assert waiting == await library.outdated(scope=SERVER) > await library.outdated(scope=0) > 0
        assert await answers(library, tmp_path) == right
        turns = asyncio.Semaphore(1)
        upgrade = library.upgrade(idle=turns.acquire)
        assert (await anext(upgrade))[1] is None
        assert await library.outdated() == waiting - 1
        assert await answers(library, tmp_path) == right
        await upgrade.aclose()
        assert [error async for _, error in library.upgrade()] == [None] * (waiting - 1)
        assert await library.outdated() == 0
        assert await answers(library, tmp_path) == right
        assert (await library.structure(1)).choruses == (Section(2, 11),)


@pytest.mark.parametrize(("fate", "said"), [("deleted", "missing|gone|not there|moved"), ("replaced", "another")])
async def test_a_linked_song_whose_file_is_gone_keeps_what_it_had(tmp_path, fate, said):
    file = song_file(tmp_path, 1, "verse")
    async with await opened(tmp_path / "library") as library:
        await library.add(file, link=True)
        before = await library.structure(1)
    with closing(sqlite3.connect(tmp_path / "library" / "catalogue.sqlite")) as catalogue, catalogue:
        catalogue.execute("UPDATE features SET version = 0 WHERE kind = 'fingerprint'")
        catalogue.execute("UPDATE structures SET version = 1")
    file.unlink() if fate == "deleted" else song_file(tmp_path, 1, "chorus bridge")
    async with await opened(tmp_path / "library") as library:
        [(_, error)] = [outcome async for outcome in library.upgrade()]
        assert any(word in str(error) for word in said.split("|"))
        assert await named(library, tmp_path, 1) == "Song 1"
        assert await library.structure(1) == before
        assert await library.outdated() == 1


async def test_an_upgrade_that_is_killed_at_any_step_loses_nothing(folder, tmp_path):
    async with await opened(folder):
        pass
    subprocess.run([sys.executable, "-m", "tests.support.killing", "upgrade", folder, tmp_path / "left"], check=True)
    waiting = set()
    for left in (tmp_path / "left").iterdir():
        async with await opened(left) as library:
            waiting.add(await library.outdated())
            assert [await named(library, tmp_path, seed, scope=SERVER) for seed in (1, 2)] == ["Song 1", "Song 2"]
            assert not any([error async for _, error in library.upgrade()])
            assert await library.outdated() == 0
    assert waiting >= {0, 1, 2}
