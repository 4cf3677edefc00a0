"""Full and read-only disks, few open files, little memory, and programs that never close their library."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import pytest

from engine import Library, LibraryError, Options
from engine.storage import connections
from tests.support.formats import FORMATS, SERVER
from tests.support.libraries import named, opened, titles
from tests.support.music import midi_file, song_file


@pytest.fixture
def disk(tmp_path):
    (folder := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("This user cannot mount a small disk.")
    yield folder
    subprocess.run(["umount", "-l", folder], check=True)


def fill(disk):
    with suppress(OSError), (disk / "filler").open("ab", 0) as file:
        while True:
            file.write(bytes(4096))


@pytest.mark.parametrize("reserve", [True, False], ids=["with the reserve", "without it"])
async def test_a_full_disk_is_read_and_a_removal_frees_it(disk, tmp_path, reserve):
    async with await opened(disk / "library") as library:
        for seed in (1, 2):
            await library.add(song_file(tmp_path, seed, "verse"))
    if not reserve:
        (library.folder / connections.RESERVE).unlink()
    fill(disk)
    async with await opened(library.folder) as library:
        assert (await titles(library), await named(library, tmp_path, 1)) == (["Song 1", "Song 2"], "Song 1")
        with pytest.raises(LibraryError, match="disk is full"):
            await library.add(song_file(tmp_path, 3, "verse"))
        await library.remove(1)
        assert (await titles(library), await library.check()) == (["Song 2"], [])
    assert shutil.disk_usage(disk).free > 200_000


@pytest.mark.parametrize("version", [1, 2])
async def test_a_read_only_disk_is_read_whatever_the_format(disk, tmp_path, version):
    shutil.unpack_archive(FORMATS / f"{version}.zip", disk / "library")
    subprocess.run(["mount", "-o", "remount,ro", disk], check=True)
    async with await opened(disk / "library") as library:
        assert await titles(library) == ["Song 1", "桜"]
        assert await named(library, tmp_path, 2, scope=SERVER) == "Song 2"
        assert (await library.preview(1)).kind == "chorus"
        with pytest.raises(LibraryError, match="cannot be read or written"):
            await library.remove(1)


async def test_what_a_killed_process_left_in_the_log_is_read_from_a_read_only_disk(library, disk, tmp_path):
    await library.add(midi_file(tmp_path, 1))
    with closing(sqlite3.connect(library.folder / connections.CATALOGUE, isolation_level=None)) as other:
        other.execute("UPDATE songs SET title = 'In the log'")
        shutil.copytree(library.folder, disk / "library", ignore=shutil.ignore_patterns("*-shm"))
    subprocess.run(["mount", "-o", "remount,ro", disk], check=True)
    async with await opened(disk / "library") as frozen:
        assert await titles(frozen) == ["In the log"]


async def test_no_commit_can_overlap_a_checkpoint(tmp_path, monkeypatch):
    connect, seen = sqlite3.connect, {}

    def note(sql):
        if "wal_checkpoint" in sql or sql == "COMMIT":
            try:
                with connections.locked(tmp_path / "library", wait_s=0):
                    seen.setdefault(sql, set()).add("free")
            except sqlite3.OperationalError:
                seen.setdefault(sql, set()).add("locked")

    def traced(*arguments, **options):
        connection, began = connect(*arguments, **options), []
        connection.set_trace_callback(lambda sql: began.append(sql) or ("BEGIN IMMEDIATE" in began and note(sql)))
        return connection

    monkeypatch.setattr(sqlite3, "connect", traced)
    async with await opened(tmp_path / "library") as library:
        await library.add_starter()
        await library.forget(5)
    assert seen == {"COMMIT": {"locked"}, "PRAGMA wal_checkpoint(TRUNCATE)": {"locked"}}


async def test_a_small_machine_builds_smaller_segments(tmp_path):
    async with await Library.open(tmp_path, Options(lyrics_model=None, memory=1 << 28)) as library:
        assert 500 < library._store.indexes.largest < 30_000


def python(program, folder):
    subprocess.run([sys.executable, "-c", program, folder], check=True, timeout=120)


def test_a_program_that_leaves_its_libraries_open_exits(tmp_path):
    program = """
import asyncio, sys, engine
async def main(processes):
    library = await engine.Library.open(sys.argv[1], engine.Options(processes=processes))
    assert await library.read(len, "four") == 4 and await library.count() == 0
    return library
kept = [asyncio.run(main(processes)) for processes in (False, True)]"""
    python(program, tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="needs resource limits")
async def test_many_servers_are_searched_under_a_low_limit_of_open_files(library, tmp_path):
    for scope in range(1, 71):
        await library.add(midi_file(tmp_path, 1), scope=scope)
    library._store.indexes.tidy(None, effort=0, tail=1)
    program = """
import pathlib, resource, sys
from engine.registry import MELODY
from engine.storage.files import Files
from engine.storage.indexes import Indexes
resource.setrlimit(resource.RLIMIT_NOFILE, (32, 64))
indexes = Indexes(Files(pathlib.Path(sys.argv[1])), [MELODY])
assert resource.getrlimit(resource.RLIMIT_NOFILE) == (64, 64)
assert all(len(indexes.segments(MELODY, scope)) == 1 for scope in range(1, 71))"""
    python(program, library.folder)
