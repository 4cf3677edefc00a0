"""Files that are damaged, improved, overwritten or still arriving."""

import asyncio
import os
import random
import shutil
import sys
import time

import pytest

from engine import CrashError, Library, LibraryError, Limits, Options
from engine.adding import ingest, recordings
from engine.adding.albums import parts_of
from engine.adding.analysis import analyse
from engine.adding.inputs import read_input
from engine.storage.files import digest_of
from tests.support.libraries import named, titles
from tests.support.music import ffmpeg, midi_file, part, performance, song_file, write

# Stereo, with sound up to 22 kHz.
WIDE = "aresample=44100,pan=stereo|c0=c0|c1=c0,aeval=val(0)+0.01*(random(0)-0.5)|0.5*val(1)"


@pytest.fixture(scope="module")
def masters(tmp_path_factory):
    folder = tmp_path_factory.mktemp("masters")
    ffmpeg("-i", write(folder / "plain.wav", part(performance(1), 0, 20)), "-af", WIDE, folder / "a.wav")
    ffmpeg("-i", folder / "a.wav", "-b:a", "256k", folder / "a.mp3")
    return folder


def overwritten(share, fill):
    def spoil(path, _):
        data = bytearray(path.read_bytes())
        start, size = len(data) // 8 * 4, int(share * len(data))
        data[start : start + size] = fill(size)
        path.write_bytes(data)

    return spoil


def encoded(*options):
    return lambda path, masters: ffmpeg("-i", masters / "a.wav", *options, path)


WORSE = {
    "cut short": ("a.mp3", lambda path, _: os.truncate(path, path.stat().st_size // 2), "cut short"),
    "zeroed": ("a.wav", overwritten(0.03, bytes), "lost some"),
    "garbled samples": ("a.wav", overwritten(0.1, random.Random(0).randbytes), "lost some"),
    "garbled packets": ("a.mp3", overwritten(0.1, random.Random(0).randbytes), "lost some"),
    "bit rate": ("a.mp3", encoded("-b:a", "192k"), "lower bit rate"),
    "bandwidth": ("a.wav", encoded("-af", "aresample=16000,aresample=44100"), "high frequencies"),
    "mono": ("a.wav", encoded("-af", "pan=stereo|c0=c0|c1=c0"), "is mono"),
}


@pytest.mark.parametrize(("name", "spoil", "fault"), WORSE.values(), ids=WORSE)
async def test_of_two_copies_the_better_stays_whichever_came_first(library, tmp_path, masters, name, spoil, fault):
    good, path = masters / name, tmp_path / name
    spoil(shutil.copy(good, path), masters)
    poor = path.read_bytes()
    await library.add(path)
    shutil.copy(good, path)
    better = await library.add(path)
    assert (better.song.id, better.updated, better.warnings, round(better.song.duration_s)) == (1, True, (), 20)
    path.write_bytes(poor)
    worse = await library.add(path, title="Retitled")
    assert (worse.song.id, worse.song.title, fault in worse.warnings[0]) == (1, "Retitled", True)
    assert [digest_of(copy) for copy in library.folder.glob("audio/*/*")] == [digest_of(good)]
    clip = write(tmp_path / "clip.wav", part(performance(1), 11, 5))
    assert (await library.identify(clip)).matches[0].offset_s == pytest.approx(11, abs=0.2)


async def test_a_file_that_is_being_copied_is_waited_for(library, tmp_path, masters):
    whole, path = (masters / "a.wav").read_bytes(), tmp_path / "a.wav"
    path.write_bytes(whole[: len(whole) // 2])
    adding = asyncio.create_task(library.add(path))
    await asyncio.sleep(1)
    path.write_bytes(whole)
    added = await adding
    assert (added.new, round(added.song.duration_s), await library.check()) == (True, 20, [])


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux tells who has a file open.")
async def test_a_file_that_is_open_for_writing_is_waited_for_even_if_empty(library, tmp_path, masters):
    with (path := tmp_path / "a.mp3").open("wb") as file:
        adding = asyncio.create_task(library.add(path))
        await asyncio.sleep(0.3)
        file.write((masters / "a.mp3").read_bytes())
    assert round((await adding).song.duration_s) == 20


async def test_digest_features_and_copy_agree_when_a_file_changes_meanwhile(library, tmp_path, monkeypatch):
    path, others = song_file(tmp_path, 1, "verse"), [song_file(tmp_path, 2, "verse")]

    def analyse_and_swap(*arguments):
        analysis = analyse(*arguments)
        if others:
            shutil.copy(others.pop(), path)
        return analysis

    monkeypatch.setattr(ingest, "analyse", analyse_and_swap)
    await library.add(path)
    assert (await named(library, tmp_path, 1), await named(library, tmp_path, 2)) == (None, "Song 1")
    assert (await library.audio_file(1)).read_bytes() == path.read_bytes()


async def test_an_overwritten_link_is_never_used_under_the_old_title(library, tmp_path):
    path = write(tmp_path / "Old.wav", part(performance(1), 0, 12))
    await library.add(path, link=True)
    await library.audio_file(1)
    before = path.stat()
    os.utime(write(path, part(performance(2), 0, 12)), ns=(before.st_atime_ns, before.st_mtime_ns))
    for use in (library.audio_file(1), library.preview(1), library.excerpt(1, 1, 4)):
        with pytest.raises(LibraryError, match="another recording"):
            await use
    added = await library.add(path, link=True, title="New")
    assert (added.new, "Song 1 was linked to this file" in added.warnings[0]) == (True, True)
    assert (await library.audio_file(2), await titles(library)) == (path, ["New", "Old"])


async def test_a_retagged_link_still_plays_and_is_hashed_once(library, tmp_path, masters, monkeypatch):
    await library.add(path := shutil.copy(masters / "a.mp3", tmp_path / "a.mp3"), link=True)
    ffmpeg("-i", masters / "a.mp3", "-c", "copy", "-metadata", "title=Lanterns", path)
    hashed = []
    monkeypatch.setattr(recordings, "digest_of", lambda file: hashed.append(file) or digest_of(file))
    assert ([await library.audio_file(1) for _ in range(3)], hashed) == ([path] * 3, [path])


async def test_a_linked_song_that_is_added_again_without_a_link_gets_a_copy(library, tmp_path):
    await library.add(path := song_file(tmp_path, 1, "verse"), link=True)
    assert [(added.song.id, added.new) async for _, added in library.add_many([str(path)])] == [(1, True)]
    await library.add(path, link=True)
    path.unlink()
    assert await library.check() == []


def hanging_read(path, *arguments):
    time.sleep(600 * (path.name == "Tune 1.mid"))
    return read_input(path, *arguments)


async def test_a_file_whose_reading_hangs_costs_one_request(tmp_path, monkeypatch):
    monkeypatch.setattr(ingest, "read_input", hanging_read)
    options = Options(lyrics_model=None, processes=True, limits=Limits(read_s=3))
    async with await Library.open(tmp_path / "library", options) as library:
        with pytest.raises(CrashError, match="seconds to read, so it was stopped"):
            await library.add(midi_file(tmp_path, 1))
        assert (await library.add(midi_file(tmp_path, 2))).new


async def test_a_file_that_stops_its_batch_fails_alone(library, tmp_path, monkeypatch):
    def pairing(paths, *arguments):
        if any(path.name == "Tune 1.mid" for path in paths):
            raise CrashError("Stopped.")
        return parts_of(paths, *arguments)

    monkeypatch.setattr(ingest, "parts_of", pairing)
    outcomes = [outcome async for _, outcome in library.add_many(midi_file(tmp_path, seed) for seed in range(3))]
    assert [isinstance(outcome, CrashError) for outcome in outcomes] == [False, True, False]
