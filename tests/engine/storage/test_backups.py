"""Backups, restores, and catalogues that are put back by hand."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from engine import Library, LibraryError, Options
from engine.storage.connections import locked
from tests.support.libraries import named, opened, titles
from tests.support.music import midi_file, song_file

CATALOGUE = "catalogue.sqlite"


@pytest.fixture
async def backup(library, tmp_path):
    """Of song 1. The library has song 2 as well, which person 5 posted in server 7."""
    await library.add(song_file(tmp_path, 1, "verse"))
    await library.backup(tmp_path / "backup")
    await library.add(song_file(tmp_path, 2, "verse"), scope=7, posted_by=5)
    return tmp_path / "backup"


def set_aside(library):
    return [path.read_bytes() for path in library.folder.glob("audio/set-aside/*") if path.is_file()]


def entries(folder):
    with closing(sqlite3.connect(folder / CATALOGUE)) as catalogue:
        return {entry for (entry,) in catalogue.execute("SELECT entry FROM features")}


@pytest.mark.parametrize("lose", [os.remove, lambda path: os.truncate(path, 1000)], ids=["missing", "cut short"])
async def test_a_backup_of_damage_fails_by_name_and_saves_the_rest(library, backup, tmp_path, lose):
    lose(await library.audio_file(2, scope=7))
    with pytest.raises(LibraryError, match=r"damaged or missing: 2 \(Song 2\)\.") as failure:
        await library.backup(tmp_path / "second")
    rest = failure.value.values["folder"]
    assert (not (tmp_path / "second").exists(), rest.endswith(".incomplete")) == (True, True)
    with pytest.raises(LibraryError, match="Nothing was changed"):
        await Library.restore(tmp_path / "new", rest)
    restored = await Library.restore(tmp_path / "new", rest, incomplete=True)
    assert (restored.songs, restored.without_audio) == (2, 1)


async def test_a_backup_clears_what_a_killed_one_left_but_not_a_running_one(library, tmp_path):
    killed, running, theirs = (tmp_path / f"{name}.0123abcd.partial" for name in ("monday", "tuesday", "theirs"))
    for folder in (killed, running, theirs):
        folder.mkdir()
    (killed / CATALOGUE).touch()
    with locked(running):
        await library.backup(tmp_path / "wednesday")
    assert [folder.exists() for folder in (killed, running, theirs)] == [False, True, True]


async def test_a_restore_under_an_open_library_reuses_no_id_and_can_be_undone(library, backup, tmp_path):
    assert await named(library, tmp_path, 2, scope=7) == "Song 2"
    before = entries(library.folder)
    restored = await Library.restore(library.folder, backup)
    assert (restored.songs, restored.set_aside) == (1, 1)
    assert (await library.add(song_file(tmp_path, 3, "verse"))).song.id == 3
    assert [await named(library, tmp_path, seed, scope=7) for seed in (1, 2, 3)] == ["Song 1", None, "Song 3"]
    assert min(entries(library.folder)) > max(before)
    await Library.restore(library.folder, restored.replaced)
    assert (await titles(library, scope=7), await library.check()) == (["Song 1", "Song 2"], [])


async def test_a_restore_replaces_a_catalogue_that_cannot_be_opened(library, backup, tmp_path):
    (library.folder / CATALOGUE).write_text(junk := "a shopping list " * 100)
    for copy in library.folder.glob("audio/*/*"):
        copy.write_text("damaged")
    restored = await Library.restore(library.folder, backup)
    assert (restored.replaced / CATALOGUE).read_text() == junk
    assert (await library.add(midi_file(tmp_path, 3))).song.id == 3
    assert (await named(library, tmp_path, 1), await library.check()) == ("Song 1", [])


async def test_a_damaged_backup_changes_nothing(library, backup):
    os.truncate(backup / CATALOGUE, 20_000)
    with pytest.raises(LibraryError, match="backup's catalogue is damaged"):
        await Library.restore(library.folder, backup)
    assert await titles(library, scope=7) == ["Song 1", "Song 2"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
async def test_a_restore_that_is_killed_at_any_step_leaves_the_old_library_or_the_new(library, backup, tmp_path):
    await library.close()
    command = [sys.executable, "-m", "tests.support.killing", "restore", library.folder, tmp_path / "out", backup]
    subprocess.run(command, check=True, timeout=200)
    left = set()
    for folder in (tmp_path / "out").iterdir():
        async with await opened(folder) as after:
            await after.maintain()
            left.add((await after.count(scope=7), len(set_aside(after))))
            assert await after.check() == []
    assert left == {(2, 0), (1, 1)}


def moved_in(source, target):
    shutil.copy(source, target.with_name("new")).replace(target)


@pytest.mark.parametrize("put", [shutil.copy, moved_in])
async def test_adds_after_a_catalogue_is_put_back_by_hand_are_kept(library, backup, tmp_path, put):
    await library.add_starter()
    assert await library.count() > 2
    put(backup / CATALOGUE, library.folder / CATALOGUE)
    assert (await library.add(midi_file(tmp_path, 3))).song.id > 4
    assert await titles(library, scope=7) == ["Song 1", "Tune 3"]
    await library.close()
    async with await opened(library.folder) as again:
        assert await titles(again) == ["Song 1", "Tune 3"]
        (problem,) = await again.check(repair=True)
        assert ("sets them aside" in problem.description, await again.check()) == (True, [])
        assert set_aside(again) == [song_file(tmp_path, 2, "verse").read_bytes()]


async def test_worker_processes_notice_a_catalogue_that_is_put_back_by_hand(library, backup, tmp_path):
    options = Options(lyrics_model=None, processes=True, limits=library.options.limits)
    async with await Library.open(library.folder, options) as bot:
        assert await named(bot, tmp_path, 2, scope=7) == "Song 2"
        shutil.copy(backup / CATALOGUE, bot.folder)
        await bot.add(song_file(tmp_path, 3, "verse"), scope=7)
        assert [await named(bot, tmp_path, seed, scope=7) for seed in (2, 3)] == [None, "Song 3"]


@pytest.mark.parametrize("ask", [lambda library: library.forget(5), lambda library: library.remove_scope(7)])
async def test_audio_that_was_set_aside_still_goes_when_its_owner_asks(library, backup, tmp_path, ask):
    await library.keep(song_file(tmp_path, 3, "verse"), keep_s=-5)
    shutil.copy(backup / CATALOGUE, library.folder)
    await library.maintain()
    assert set_aside(library) == [song_file(tmp_path, 2, "verse").read_bytes()]
    await ask(library)
    assert (set_aside(library), list(library.folder.glob(".owners/*/*"))) == ([], [])
