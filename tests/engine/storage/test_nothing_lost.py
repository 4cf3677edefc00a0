import asyncio
import os
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import pytest

from engine import LibraryError, Section, with_choruses
from engine.search import cascade
from engine.storage import migrations
from tests.support.killing import NEXT_FORMAT
from tests.support.libraries import named, opened, titles
from tests.support.music import midi_file, song_file

unix = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork, SIGKILL and resource limits")


def sql(folder, statement):
    with closing(sqlite3.connect(folder / "catalogue.sqlite", isolation_level=None)) as catalogue:
        return catalogue.execute(statement).fetchall()


@unix
@pytest.mark.parametrize(
    ("change", "outcomes"),
    [
        ("add", {("Song 1", "Song 2"), ("Song 1", "Song 2", "Song 3")}),
        ("remove", {("Song 1", "Song 2"), ("Song 2",)}),
        ("merge", {("Song 2",)}),
        ("migrate", {("Song 1", "Song 2")}),
    ],
)
async def test_a_kill_at_any_step_leaves_every_finished_song(tmp_path, monkeypatch, change, outcomes):
    before, out = tmp_path / "before", tmp_path / "out"
    async with await opened(before) as library:
        assert len([_ async for _ in library.add_many(song_file(tmp_path, seed, "verse") for seed in (1, 2))]) == 2
        if change == "merge":
            await library.remove(1)
    command = [sys.executable, "-m", "tests.support.killing", change, before, out, song_file(tmp_path, 3, "verse")]
    subprocess.run(command, check=True, timeout=200)
    if change == "migrate":
        monkeypatch.setattr(migrations, "MIGRATIONS", (*migrations.MIGRATIONS, NEXT_FORMAT))
    left = set()
    assert len(list(out.iterdir())) >= 5
    for folder in out.iterdir():
        async with await opened(folder) as library:
            left.add(held := tuple(await titles(library)))
            assert await library.check() == []
            assert await named(library, tmp_path, int(held[-1][-1])) == held[-1]
            await library.maintain()
            assert len(list(folder.glob("audio/*/*"))) == len(held)
            assert not (folder / "audio/set-aside").exists()
        if change == "migrate":
            assert sql(folder, "SELECT later FROM songs") == [("Song 1",), ("Song 2",)]
    assert left == outcomes


@unix
@pytest.mark.parametrize(("room", "link"), [(300_000, False), (4096, True)], ids=["for audio", "for the catalogue"])
async def test_a_full_disk_costs_only_the_song_being_added(library, tmp_path, room, link):
    import resource

    await library.add(song_file(tmp_path, 1, "verse"))
    second, usual = song_file(tmp_path, 2, "verse"), resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))  # Writes past this fail, as on a full disk.
    try:
        with pytest.raises(LibraryError, match=r"free (some )?space"):
            await library.add(second, link=link)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        signal.signal(signal.SIGXFSZ, handler)
    assert (await titles(library), await library.check()) == (["Song 1"], [])
    assert [path for path in library.folder.glob("scratch/*") if path.is_file()] == []
    assert (await library.add(second)).new


async def test_a_library_from_a_newer_version_is_refused_untouched(tmp_path):
    await (await opened(tmp_path)).close()
    sql(tmp_path, "PRAGMA user_version = 99")
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(LibraryError, match="newer Sabi"):
        await opened(tmp_path)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


async def test_a_catalogue_that_is_not_one_gets_a_sentence(tmp_path):
    (tmp_path / "catalogue.sqlite").write_text("a shopping list " * 100)
    with pytest.raises(LibraryError, match="catalogue is damaged"):
        await opened(tmp_path)


async def test_two_programs_can_create_one_library_at_once(tmp_path):
    libraries = await asyncio.gather(opened(tmp_path), opened(tmp_path))
    assert sorted(library.created for library in libraries) == [False, True]
    await asyncio.gather(*(library.close() for library in libraries))


async def test_features_are_computed_again_and_a_correction_outlives_that(library, tmp_path):
    song = (await library.add(song_file(tmp_path, 1, "verse"))).song
    found = await library.structure(song.id)
    await library.correct(song.id, with_choruses(found, [Section(2, 11)]))
    sql(library.folder, "UPDATE features SET data = zeroblob(length(data))")
    assert [problem.repaired for problem in await library.check()] == [False]
    assert [problem.repaired for problem in await library.check(repair=True)] == [True]
    assert (await library.check(), await named(library, tmp_path, 1)) == ([], "Song 1")
    assert (await library.structure(song.id)).choruses == (Section(2, 11),)
    assert await library.uncorrect(song.id) == found


async def test_damaged_audio_is_reported_and_adding_the_file_again_mends_it(library, tmp_path):
    song = (await library.add(audio := song_file(tmp_path, 1, "verse"))).song
    (await library.audio_file(song.id)).write_bytes(b"damaged")
    (problem,) = await library.check(repair=True)
    assert (problem.description.startswith("Song 1 (Song 1): Its audio"), problem.repaired) == (True, False)
    assert (await library.add(audio)).song == song
    assert await library.check() == []


async def test_a_damaged_melody_is_dropped_so_that_it_can_be_added_again(library, tmp_path):
    await library.add(tune := midi_file(tmp_path, 1))
    sql(library.folder, "UPDATE features SET data = zeroblob(10)")
    assert "damaged melody" in (await library.check(repair=True))[0].description
    assert (await library.add(tune)).new


async def test_a_backup_taken_during_adds_is_whole(library, tmp_path):
    await library.add(song_file(tmp_path, 1, "verse"))
    await library.preferences.set(7, "listen", [1, 2])
    adds = [library.add(song_file(tmp_path, seed, "verse")) for seed in (2, 3)]
    await asyncio.gather(*adds, library.backup(tmp_path / "copy"))
    async with await opened(tmp_path / "copy") as copy:
        assert (await copy.check(), await named(copy, tmp_path, 1)) == ([], "Song 1")
        assert await copy.preferences.get(7, "listen") == [1, 2]
    with pytest.raises(LibraryError, match="already something"):
        await library.backup(tmp_path / "copy")


async def test_upkeep_deletes_its_own_leftovers_and_none_of_the_users_files(library):
    theirs = ["audio/Ab/Abba.mp3", "indexes/notes.txt", "scratch/thesis.tex"]
    leftovers = [f"audio/ab/{'ab' * 32}", "indexes/0-melody-0123456789ab", "scratch/0123456789abcdef"]
    for path in map(library.folder.joinpath, theirs + leftovers):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("a year old")
        os.utime(path, (0, 0))
    await library.maintain()
    assert [name for name in theirs + leftovers if (library.folder / name).exists()] == theirs
    assert (library.folder / "audio/set-aside" / ("ab" * 32)).read_text() == "a year old"


@pytest.mark.parametrize("lose", [os.remove, lambda path: os.truncate(path, 0)], ids=["deleted", "emptied"])
async def test_a_lost_catalogue_does_not_cost_the_audio(tmp_path, lose):
    async with await opened(folder := tmp_path / "library") as library:
        await library.add(song_file(tmp_path, 1, "verse"))
    lose(folder / "catalogue.sqlite")
    for _ in range(2):  # As a supervisor would.
        with pytest.raises(LibraryError, match="its audio is still here"):
            await opened(folder)
    async with await opened(tmp_path / "new") as new:
        assert (await new.add(*folder.glob("audio/*/*"))).new


async def test_analysing_again_yields_to_a_query_and_does_not_hold_up_upkeep(library, tmp_path, monkeypatch):
    await library.add(song_file(tmp_path, 1, "verse"))
    sql(library.folder, "UPDATE features SET version = 0")
    answered = threading.Event()
    monkeypatch.setattr(cascade.Search, "words", lambda *_, **__: answered.wait(60))
    query = asyncio.create_task(library.find("a line"))
    with monkeypatch.context() as brief:
        brief.setattr("engine.library.CATCH_UP_S", 0.2)
        await library.maintain()
    stale = sql(library.folder, "SELECT max(version) FROM features")
    answered.set()
    await query
    await library.maintain()
    assert (stale, await library.check()) == ([(0,)], [])


async def test_a_song_that_cannot_be_analysed_again_is_not_tried_at_every_upkeep(library, tmp_path, caplog):
    await library.add(audio := song_file(tmp_path, 1, "verse"), link=True)
    audio.unlink()
    sql(library.folder, "UPDATE features SET version = 0")
    for _ in range(3):
        await library.maintain()
    assert caplog.text.count("Song 1 could not be analysed again") == 1


async def test_a_repair_leaves_alone_a_feature_that_is_not_registered(library, tmp_path):
    await library.add(midi_file(tmp_path, 1))
    sql(library.folder, "INSERT INTO features VALUES (99, 1, 0, 'other', 1, NULL, NULL, 1, x'00')")
    assert await library.check(repair=True) == []
    assert sql(library.folder, "SELECT kind FROM features WHERE entry = 99") == [("other",)]


async def test_a_repair_outlives_two_damaged_melodies_of_one_score(library, tmp_path):
    await library.add(midi_file(tmp_path, 1))
    columns = "song, scope, kind, version, origin, checksum, data"
    sql(library.folder, f"INSERT INTO features ({columns}) SELECT {columns} FROM features")
    sql(library.folder, "UPDATE features SET data = zeroblob(10)")
    assert {problem.repaired for problem in await library.check(repair=True)} == {True}
    assert (await library.check(), await library.count()) == ([], 0)


async def test_mended_audio_is_transcribed_after_all(library, tmp_path):
    song = (await library.add(audio := song_file(tmp_path, 1, "verse"))).song
    (await library.audio_file(song.id)).write_bytes(b"damaged")
    sql(library.folder, "UPDATE lyrics SET state = 'failed'")
    await library.add(audio)
    assert await library.untranscribed() == 1


async def test_a_backup_goes_through_a_link_and_blames_its_own_folder(library, tmp_path):
    (tmp_path / "disk").mkdir()
    (tmp_path / "link").symlink_to(tmp_path / "disk")
    await library.backup(tmp_path / "link")
    assert (tmp_path / "disk/catalogue.sqlite").is_file()
    with pytest.raises(LibraryError, match="The backup cannot be made"):
        await library.backup(midi_file(tmp_path, 1) / "copy")


async def test_an_old_sqlite_is_named_as_the_cause(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(LibraryError, match=r"needs 3\.35 or later"):
        await opened(tmp_path)
