"""Folders that the library follows. Scores stand in for recordings wherever the sound is beside the point."""

import errno
import os
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from engine import LibraryError, Section, find_inputs
from engine.adding import ingest
from engine.storage.database import CATALOGUE
from tests.support.libraries import titles
from tests.support.music import ffmpeg, midi_file, part, performance, ultrastar_file, write

WIDE = "aresample=44100,pan=stereo|c0=c0|c1=c0,aeval=val(0)+0.01*(random(0)-0.5)|0.5*val(1)"


@pytest.fixture
def music(tmp_path):
    (folder := tmp_path / "music").mkdir()
    return folder


@pytest.fixture
def calls(monkeypatch):
    """The names of the files that are read, and of those that are analysed."""
    made = {"read_input": [], "analyse": []}

    def noting(name, function):
        return lambda path, *rest: made[name].append(path.name) or function(path, *rest)

    for name in made:
        monkeypatch.setattr(ingest, name, noting(name, getattr(ingest, name)))
    return made


async def scan(library, **how):
    changes = [change async for change in library.sources.scan(**how)]
    return [(change.kind, change.song.id if change.song else change.path.name) for change in changes]


async def follow(library, folder, **how):
    await library.sources.add(folder, **how)
    return await scan(library)


def recording(path, seed=1, length_s=6):
    return write(path, part(performance(seed, "verse"), 0, length_s))


def tune(folder, seed):
    folder.mkdir(parents=True, exist_ok=True)
    return midi_file(folder, seed, "verse")


def rows(library, query):
    with closing(sqlite3.connect(library.folder / CATALOGUE)) as connection, connection:
        return connection.execute(query).fetchall()


@pytest.mark.parametrize("link", [False, True])
async def test_a_song_follows_its_file_and_keeps_what_people_gave_it(library, music, calls, link):
    path = recording(music / "Track 01.wav")
    assert await follow(library, music, link=link) == [("added", 1)]
    await library.correct(1, replace(await library.structure(1), choruses=(Section(1, 4),)))
    await library.edit(1, artist="Typed")
    assert (await scan(library), calls["read_input"]) == ([], ["Track 01.wav"])

    path = path.rename(music / "Band - Lanterns.wav")
    assert await scan(library) == [("updated", 1)]
    (music / "Rock").mkdir()
    path = path.rename(music / "Rock" / path.name)
    assert await scan(library) == [("moved", 1)]
    for words in ("Velvet tractors rumble through the orchard", "Seventeen pelicans carry my letters"):
        path.with_suffix(".lrc").write_text(f"[00:02.00]{words}")
        assert await scan(library) == [("updated", 1)]
        assert [line.text for line in (await library.sources.info(1)).holdings.lines] == [words]
    path = path.rename(path.with_name("Untitled.wav"))
    assert await scan(library) == [("moved", 1)]

    (song,) = await library.songs()
    assert (song.title, song.artist, song.source, song.missing) == ("Lanterns", "Typed", "Untitled.wav", False)
    assert ((await library.structure(1)).choruses, (await library.names.of(1)).tags) == ((Section(1, 4),), ("Rock",))
    assert (calls["analyse"], await library.audio_file(1) == path) == (["Track 01.wav"], link)


async def test_copies_in_a_source_are_one_song_with_the_best_sound_that_is_left(library, music, tmp_path, calls):
    ffmpeg("-i", recording(tmp_path / "plain.wav", length_s=8), "-af", WIDE, best := tmp_path / "b.flac")
    ffmpeg("-i", best, "-b:a", "96k", music / "a.mp3")
    await follow(library, music, link=True)
    shutil.copy(best, music)
    assert (await scan(library), await library.audio_file(1)) == ([("updated", 1)], music / "b.flac")
    (music / "a.mp3").rename(music / "c.mp3")
    assert (await scan(library), calls["analyse"]) == ([("known", 1)], ["a.mp3", "b.flac"])
    (music / "b.flac").unlink()
    assert (await scan(library), await library.audio_file(1)) == ([("updated", 1)], music / "c.mp3")

    beside = await library.add(best)
    assert (beside.copy_of.id, beside.better) == (1, True)
    assert await library.sources.best_copy((await library.copies())[0]) == beside.song


async def test_a_cue_sheet_divides_a_song_and_its_edits_reach_the_tracks(library, music):
    async def add_with(title, start):
        tracks = f'TRACK 01 AUDIO\nTITLE "One"\nINDEX 01 00:00:00\nTRACK 02 AUDIO\nTITLE "{title}"\nINDEX 01 {start}'
        (music / "Album.cue").write_text(f'FILE "Album.wav" WAVE\n{tracks}')
        added = [added async for _, added in library.add_many(find_inputs([music]))]
        return [(one.song.id, one.song.title, round(one.song.duration_s), one.new) for one in added]

    await library.add(recording(music / "Album.wav", length_s=14))
    await library.correct(1, replace(await library.structure(1), choruses=(Section(1, 4), Section(10, 13))))
    assert await add_with("Tow", "00:06:00") == [(1, "One", 6, False), (2, "Tow", 8, True)]
    assert (await library.structure(1)).choruses == (Section(1, 4),)
    await library.correct(2, replace(await library.structure(2), choruses=(Section(4, 7),)))
    assert await add_with("Two", "00:08:00") == [(1, "One", 8, False), (2, "Two", 6, False)]
    assert (await library.structure(2)).choruses == (Section(2, 5),)


async def test_an_edited_score_replaces_its_melody_and_follows_its_recording(library, music):
    melodies = "SELECT origin FROM features WHERE kind = 'melody'"
    ultrastar_file(music, 1, "audio.wav")
    await follow(library, music)
    recording(music / "audio.wav")
    assert (await scan(library), (await library.song(1)).has_audio) == ([("updated", 1)], True)
    before = rows(library, melodies)
    ultrastar_file(music, 2, "audio.wav")
    assert await scan(library) == [("updated", 1)]
    assert (len(before), len(rows(library, melodies)), rows(library, melodies) == before) == (1, 1, False)
    (music / "audio.wav").unlink()
    assert (("missing", 1) in await scan(library), await library.count()) == (True, 1)


async def test_a_path_that_is_used_again_for_another_tune_is_another_song(library, tmp_path):
    added = [await library.add(tune(tmp_path, seed).rename(tmp_path / "tune.mid")) for seed in (1, 2)]
    assert [one.song.id for one in added] == [1, 2]


async def test_a_song_is_missing_until_it_is_back_or_pruned_and_a_removed_one_stays_out(library, music, tmp_path):
    first, second, _ = (tune(music, seed) for seed in (1, 2, 3))
    await follow(library, music)
    away = first.rename(tmp_path / first.name)
    assert (await scan(library, prune_after_s=600), (await library.song(1)).missing) == ([("missing", 1)], True)
    away.rename(first)
    assert (await scan(library), (await library.song(1)).missing) == ([("known", 1), ("back", 1)], False)

    await library.remove(2)
    second.rename(music / "moved.mid")
    first.rename(away)
    assert await scan(library, prune_after_s=0) == [("missing", 1), ("removed", 1)]
    away.rename(first)
    assert (await scan(library), await titles(library)) == ([("added", 4)], ["Tune 1", "Tune 3"])


@pytest.mark.parametrize("fault", ["gone", "empty", "note", "closed", "link"])
async def test_a_source_that_is_out_of_reach_loses_nothing(library, music, tmp_path, monkeypatch, fault):
    tune(music / "inner", 1), tune(tmp_path / "disk", 2)
    (music / "link").symlink_to(tmp_path / "disk")
    await follow(library, music)
    scandir = os.scandir

    def refusing(path):  # Permissions do not stop root, who may be running this.
        if str(path).endswith("inner"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return scandir(path)

    if fault == "closed":
        monkeypatch.setattr(os, "scandir", refusing)
    else:
        (tmp_path / "disk" if fault == "link" else music).rename(tmp_path / "away")
    if fault in ("empty", "note"):
        music.mkdir()
    if fault == "note":
        (music / "NOT MOUNTED.txt").write_text("Mount the disk.")
    for _ in range(2):
        assert await scan(library, prune_after_s=0) == [("unreachable", "music")]
    assert [song.missing for song in await library.songs()] == [False, False]
    assert "nothing in its source is removed" in (await library.sources.all())[0].fault


async def test_a_bad_file_waits_for_a_change_but_a_crash_is_tried_again(library, music, monkeypatch):
    (music / "notes.mp3").write_text("not music")
    tune(music, 1)
    with monkeypatch.context() as patch:
        patch.setattr(ingest, "_tune_and_lyrics", lambda _: 1 / 0)
        assert await follow(library, music) == [("failed", "Tune 1.mid"), ("failed", "notes.mp3")]
    assert await scan(library) == [("added", 1)]
    (failed,) = (await library.sources.status()).failed
    assert (failed.path.name, "no audio" in failed.reason, failed.retried) == ("notes.mp3", True, False)
    assert await scan(library, retry=True) == [("failed", "notes.mp3")]


async def test_folders_overlap_and_loop_and_each_file_is_read_once(library, music, tmp_path, calls):
    odd = tune(music / os.fsdecode(b"caf\xe9"), 1)
    tune(music / "inner", 2)
    (music / "inner" / "loop").symlink_to(music)
    (music / "alias").symlink_to(music / "inner")
    (music / "self").symlink_to(music / "self")
    assert await follow(library, music / "inner") == [("added", 1)]
    assert await follow(library, tmp_path) == [("added", 2)]  # Which holds the library too.
    assert (await library.sources.folders(), calls["read_input"]) == ([tmp_path], ["Tune 2.mid", "Tune 1.mid"])
    assert (await library.sources.info(2, paths=True)).holdings.files[0].path == odd
    for folder, code in [(music, "nested_source"), (library.folder, "bad_source"), (odd, "bad_source")]:
        with pytest.raises(LibraryError) as refusal:
            await library.sources.add(folder)
        assert refusal.value.code == code
    await library.sources.remove(tmp_path)
    assert (await library.sources.all(), await library.count()) == ([], 2)


async def test_playlists_give_tags_even_when_written_on_another_machine(library, music):
    tune(music / "Folk", 1), tune(music / "Folk", 2)
    (music / "Party.m3u").write_text("Folk/Tune 1.mid\nC:\\Music\\Folk\\Tune 2.mid\n")
    await follow(library, music)
    assert [(await library.names.of(song)).tags for song in (1, 2)] == [("Folk", "Party")] * 2
    (music / "Party.m3u").write_text("Folk/Tune 2.mid\n")
    await scan(library)
    assert [(await library.names.of(song)).tags for song in (1, 2)] == [("Folk",), ("Folk", "Party")]


async def test_songs_of_the_first_format_are_recognised_and_keep_their_typed_names(library, music, calls):
    await library.add(recording(music / "Band - Lanterns.wav"), artist="Typed")
    await library.add(gone := recording(music / "Gone.wav", 2), link=True)
    rows(library, "UPDATE songs SET place = NULL, file_title = NULL, file_artist = NULL")
    gone.unlink()
    (music / "Band - Lanterns.wav").rename(music / "Band - Harbour.wav")
    assert (await follow(library, music), len(calls["analyse"])) == ([("updated", 1), ("missing", 2)], 2)
    assert [(song.title, song.artist) for song in await library.songs("harbour")] == [("Harbour", "Typed")]


async def test_a_scan_that_is_stopped_leaves_the_rest_waiting_behind_what_comes_next(library, music):
    tune(music, 1), tune(music, 2)
    await library.sources.add(music)
    assert (await scan(library, stop=lambda: True), (await library.sources.all())[0].waiting) == ([("added", 1)], 1)
    tune(music, 3)
    await scan(library)
    assert [(await library.song(song)).title for song in (2, 3)] == ["Tune 3", "Tune 2"]
