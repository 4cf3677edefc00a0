import ast
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import engine
from engine import Library, Limits, Options
from engine.registry import MATCHERS
from tests.support import loudness
from tests.support.formats import FORMATS, SERVER
from tests.support.libraries import opened
from tests.support.music import part, performance, song_file, write


def open_with(matcher, folder, **options):
    options = Options(lyrics_model=None, limits=Limits(query_s=600), **options)
    return Library.open(folder, options, matchers=[MATCHERS[0], matcher, *MATCHERS[1:]])


def noise_as_loud_as(seed, folder):
    """Only the loudness is left of the song, so no other matcher can name it."""
    levels = part(performance(seed, "verse"), 0, 8).reshape(-1, loudness.HOP).std(axis=1)
    samples = np.repeat(levels, loudness.HOP) * np.random.default_rng(0).standard_normal(len(levels) * loudness.HOP)
    return write(folder / "noise.wav", samples.astype(np.float32))


async def answer(library, clip):
    ranking = await library.identify(clip, scope=SERVER)
    return (ranking.matches[0].song.title, ranking.matches[0].method) if ranking.verdict == "match" else None


@pytest.mark.parametrize("processes", [False, True], ids=["threads", "processes"])
async def test_an_old_library_gains_a_new_matchers_feature_and_is_searched_by_it(tmp_path, processes):
    shutil.unpack_archive(FORMATS / "2.zip", folder := tmp_path / "library")
    clip = noise_as_loud_as(2, tmp_path)
    async with await open_with(loudness.MATCHER, folder, processes=processes, workers=1) as library:
        assert await answer(library, clip) is None
        assert await library.outdated() == 2
        assert [(song.title, error) async for song, error in library.upgrade()] == [("Song 1", None), ("Song 2", None)]
        assert await library.outdated() == 0
        assert await answer(library, clip) == ("Song 2", "loudness")
        with closing(sqlite3.connect(folder / "catalogue.sqlite")) as catalogue, catalogue:
            catalogue.execute("UPDATE features SET checksum = 0 WHERE kind = 'loudness' AND song = 2")
        assert [problem.repaired for problem in await library.check(repair=True)] == [True]
        assert await answer(library, clip) == ("Song 2", "loudness")
    async with await opened(folder) as library:  # Without the matcher, its rows are left alone.
        await library.maintain()
        assert await library.check() == []


@pytest.mark.parametrize("deferred", [False, True])
async def test_adding_computes_a_feature_unless_it_is_deferred(tmp_path, deferred):
    matcher = replace(loudness.MATCHER, reads=(replace(loudness.LOUDNESS, deferred=deferred),))
    async with await open_with(matcher, tmp_path / "library") as library:
        await library.add(song_file(tmp_path, 1, "verse"))
        assert await library.outdated() == deferred
        await library.maintain()
        assert await answer(library, noise_as_loud_as(1, tmp_path)) == ("Song 1", "loudness")


def test_only_the_registry_and_the_work_on_one_feature_import_a_matcher():
    root = Path(engine.__file__).parent
    importing = {
        file.relative_to(root).as_posix()
        for file in root.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("engine.matchers")
    }
    assert {name for name in importing if not name.startswith("matchers/")} <= {
        *("registry.py", "adding/analysis.py", "adding/copies.py", "adding/learning.py"),
        *("search/hums.py", "search/words.py", "upkeep/warm_up.py"),
    }
