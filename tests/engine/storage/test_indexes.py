import os
import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from engine import registry
from engine.storage.files import Files
from engine.storage.segments import Partition
from tests.support.libraries import named, opened
from tests.support.music import midi_file, part, performance, piece, song_file, write


async def fill(library, folder, seeds):
    return [added.song async for _, added in library.add_many(song_file(folder, seed, "verse") for seed in seeds)]


def segment_sizes(library, kind):
    with closing(sqlite3.connect(library.folder / "catalogue.sqlite")) as catalogue:
        return [size for (size,) in catalogue.execute("SELECT size FROM segments WHERE kind = ? ORDER BY last", [kind])]


@pytest.mark.parametrize("seed", range(3))
async def test_any_order_of_adds_removals_and_merges_answers_as_a_fresh_build(library, tmp_path, seed):
    library._store.indexes.largest = 3
    chance, held = random.Random(seed), {}
    files = [song_file(tmp_path, n, "verse") for n in range(5)] + [midi_file(tmp_path, n) for n in range(5, 9)]
    clips = [write(tmp_path / f"clip{n}.wav", part(performance(n, "verse"), 3, 6)) for n in range(5)]
    hums = [write(tmp_path / f"hum{n}.wav", piece(n).hum(2, 9)) for n in range(5, 9)]
    for _ in range(25):
        file = chance.choice(files)
        if file in held and chance.random() < 0.6:
            await library.remove(held.pop(file))
        elif chance.random() < 0.5:
            held[file] = (await library.add(file)).song.id
        else:
            held |= {path: added.song.id async for path, added in library.add_many([file])}
        await chance.choice([library.maintain, library.count, lambda: library.identify(clips[0])])()

    async def answers(asked):
        rankings = [await asked.identify(clip) for clip in clips] + [await asked.hum(hum) for hum in hums]
        best = [ranking.matches[0] if ranking.verdict == "match" else None for ranking in rankings]
        return [match and (match.song.source, round(match.offset_s, 1)) for match in best]

    async with await opened(tmp_path / "fresh") as fresh:
        assert len([pair async for pair in fresh.add_many(sorted(held))]) == len(held)
        expected = await answers(fresh)
    assert await answers(library) == expected
    assert [answer and answer[0] for answer in expected] == [file.name if file in held else None for file in files]


async def test_adding_a_song_leaves_a_large_segment_alone(library, tmp_path):
    assert len([pair async for pair in library.add_many(midi_file(tmp_path, seed) for seed in range(20))]) == 20
    for seed in (20, 21):
        await anext(adding := library.add_many([midi_file(tmp_path, seed)]))
        await anext(adding, None)
    assert segment_sizes(library, "melody") == [20, 2]


@pytest.mark.parametrize("damage", ["deleted", "cut off", "overwritten"])
async def test_a_damaged_index_is_rebuilt(tmp_path, damage):
    async with await opened(tmp_path / "library") as library:
        await fill(library, tmp_path, [1, 2])
    for file in (library.folder / "indexes").iterdir():
        data = file.read_bytes()
        file.write_bytes(data[:-8] if damage == "cut off" else data[:-8] + b"damaged!")
    if damage == "deleted":
        shutil.rmtree(library.folder / "indexes")
    async with await opened(library.folder) as library:
        assert await named(library, tmp_path, 2) == "Song 2"
        assert [problem.repaired for problem in await library.check(repair=True)] == [True, True]
        assert await library.check() == []


async def test_two_open_libraries_see_each_others_changes(library, tmp_path):
    async with await opened(library.folder) as other:
        assert await named(other, tmp_path, 1) is None
        (song,) = await fill(library, tmp_path, [1])
        assert await named(other, tmp_path, 1) == "Song 1"
        await other.remove(song.id)
        await other.add(song_file(tmp_path, 2, "verse"))
        assert [await named(library, tmp_path, seed) for seed in (1, 2)] == [None, "Song 2"]


async def test_a_removed_song_leaves_the_index_files_at_the_next_maintenance(library, tmp_path):
    songs = await fill(library, tmp_path, [1, 2, 3])
    await library.remove(songs[0].id)
    await library.maintain()
    assert segment_sizes(library, "fingerprint") == [2]
    assert len(list(library.folder.glob("indexes/*fingerprint*"))) == 1


@pytest.mark.parametrize("kept", [0, 1], ids=["cut off", "overwritten"])
async def test_an_index_that_is_damaged_while_it_is_mapped_is_rebuilt(library, tmp_path, kept):
    await fill(library, tmp_path, [1, 2])
    assert await named(library, tmp_path, 2) == "Song 2"
    for file in (library.folder / "indexes").iterdir():
        file.write_bytes(b"\x7f" * kept * file.stat().st_size)
    assert await named(library, tmp_path, 2) == "Song 2"


@pytest.mark.skipif(not Path("/sys/kernel/mm/transparent_hugepage").exists(), reason="This kernel has no huge pages.")
@pytest.mark.parametrize(
    ("megabytes", "limit", "huge"),
    [([20, 20], 1 << 40, True), ([1], 1 << 40, False), ([20], 50_000_000, True), ([20, 20], 50_000_000, False)],
)
def test_large_indexes_are_mapped_in_huge_pages_if_they_fit_in_memory(tmp_path, monkeypatch, megabytes, limit, huge):
    monkeypatch.setattr("engine.storage.segments.usable_memory", lambda: limit)
    files = Files(tmp_path)
    files.indexes.mkdir()
    for number, size in enumerate(megabytes):
        (path := files.indexes / f"0-harmony-{number:012x}").touch()
        os.truncate(path, size << 20)
    with path.open("rb") as file, Partition(None, files, 0, registry.HARMONY)._mapped(file.fileno()):
        own = Path("/proc/self/smaps").read_text().partition(str(path))[2]
    assert ("hg" in own.partition("VmFlags:")[2].splitlines()[0].split()) == huge
