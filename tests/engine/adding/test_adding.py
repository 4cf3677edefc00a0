import asyncio
import errno
import os
import shutil

import pytest

from engine import AudioError, LibraryError, LimitError, SongNotFoundError, find_inputs
from engine.adding import ingest
from engine.storage import catalogue
from tests.support.libraries import named, opened, titles
from tests.support.music import ffmpeg, midi_file, piece, song_file, ultrastar_file, write


def audio_files(library):
    return list(library.folder.glob("audio/*/*"))


async def test_adding_the_same_file_twice_changes_nothing(library, tmp_path):
    first = await library.add(song := song_file(tmp_path, 1, "verse"))
    again = await library.add(shutil.copy(song, tmp_path / "another name.wav"))
    assert (first.new, again.new, again.song) == (True, False, first.song)
    assert (first.song.title, first.song.artist, first.song.source) == ("Song 1", "Band", "Band - Song 1.wav")
    assert len(audio_files(library)) == await library.count() == 1


async def test_the_same_file_added_at_once_is_stored_once(library, tmp_path):
    song = song_file(tmp_path, 1, "verse")
    assert sorted(added.new for added in await asyncio.gather(library.add(song), library.add(song))) == [False, True]


async def test_one_bad_file_stops_no_other_and_ids_follow_the_order(library, tmp_path):
    (bad := tmp_path / "notes.mp3").write_text("not music")
    paths = [song_file(tmp_path, 1), bad, midi_file(tmp_path, 2), song_file(tmp_path, 3, "verse")]
    outcomes = dict([pair async for pair in library.add_many(paths)])
    assert list(outcomes) == paths
    assert isinstance(outcomes.pop(bad), AudioError)
    assert [added.song.id for added in outcomes.values()] == [1, 2, 3]


async def test_an_ultrastar_folder_is_one_song_with_its_audio_as_source(library, tmp_path):
    folder = tmp_path / "songs" / "Lanterns"
    song_file(folder, 1).rename(folder / "Audio.wav")
    sheet = ultrastar_file(folder, 1, "audio.WAV")
    for extra in ("license.txt", "cover.JPG", ".DS_Store"):
        (folder / extra).write_text("not music")
    assert find_inputs([folder.parent]) == [sheet]
    song = (await library.add(sheet)).song
    assert (song.title, song.artist, song.source, song.has_audio) == ("Lanterns", "The Keepers", "Audio.wav", True)
    assert not (await library.add(folder / "Audio.wav")).new
    assert not (await library.add(sheet)).new
    assert await library.untranscribed() == 0


async def test_a_sheet_added_later_joins_its_recording(library, tmp_path):
    recording = await library.add(audio := song_file(tmp_path, 1))
    sheet = await library.add(ultrastar_file(tmp_path, 1, audio.name))
    assert (sheet.new, sheet.song.id, await library.count()) == (True, recording.song.id, 1)
    assert (await library.find("lanterns drifting over winter harbour")).matches[0].song.id == recording.song.id


async def test_a_sheet_reaches_no_file_outside_its_folder_nor_beside_an_upload(library, tmp_path):
    audio = song_file(tmp_path, 1, "verse")
    (inner := tmp_path / "inner").mkdir()
    outside = await library.add(ultrastar_file(inner, 1, f"../{audio.name}"))
    upload = await library.add(ultrastar_file(tmp_path, 1, audio.name), name="song.txt")
    assert (outside.song.has_audio, upload.song.has_audio) == (False, False)
    assert "only the melody was added" in outside.warnings[0]


async def test_an_lrc_file_beside_the_audio_gives_the_words(library, tmp_path):
    audio = song_file(tmp_path, 1)
    lines = "[00:05.00]Copper kettles whistle in the orchard\r\n[00:21.50]Seventeen giraffes applaud the mayor\r\n"
    audio.with_suffix(".lrc").write_text(lines, encoding="utf-16")
    await library.add(audio)
    best = (await library.find("seventeen girafes aplaud the mayor")).matches[0]
    assert (best.method, best.line) == ("lyrics", "Seventeen giraffes applaud the mayor")
    assert best.offset_s == pytest.approx(21.5, abs=1)


async def test_a_lyrics_tag_gives_the_words(library, tmp_path):
    tagged = tmp_path / "tagged.flac"
    ffmpeg("-i", song_file(tmp_path, 1, "verse"), "-metadata", "LYRICS=Copper kettles whistle in the orchard", tagged)
    await library.add(tagged)
    assert (await library.find("kettles whistle in the orchard")).matches[0].song.title == "tagged"


async def test_a_linked_song_is_still_named_when_its_file_has_moved_and_can_be_linked_again(library, tmp_path):
    song = (await library.add(audio := song_file(tmp_path, 1, "verse"), link=True)).song
    assert audio_files(library) == []
    moved = audio.rename(tmp_path / "moved.wav")
    assert await named(library, tmp_path, 1) == "Song 1"
    with pytest.raises(LibraryError, match="moved or deleted"):
        await library.preview(song.id)
    await library.add(moved, link=True)
    assert await library.audio_file(song.id) == moved
    await library.remove(song.id)
    assert moved.exists()


async def test_a_taught_tune_is_found_and_a_song_with_two_melodies_appears_once(library, tmp_path):
    song = (await library.teach(write(tmp_path / "verse.wav", piece(5).hum(0, 14)), title="Lullaby")).song
    start_s = piece(5).sections[1].start_s
    await library.teach(write(tmp_path / "chorus.wav", piece(5).hum(start_s, 14)), song_id=song.id)
    ranking = await library.hum(write(tmp_path / "hum.wav", piece(5).hum(start_s + 2, 10, key=-2, tempo=1.1)))
    assert (ranking.verdict, [match.song for match in ranking.matches]) == ("match", [song])
    assert audio_files(library) == []


async def test_built_in_tunes_are_added_once_and_can_be_removed(library):
    added = await library.add_starter()
    assert not any(again.new for again in await library.add_starter())
    await library.remove(added[0].song.id)
    assert await library.count() == len(added) - 1


async def test_a_kept_file_is_hidden_and_expires(library, tmp_path):
    audio = song_file(tmp_path, 1, "verse")
    song = await library.keep(audio, keep_s=600)
    assert (song.kept, await titles(library), await named(library, tmp_path, 1)) == (True, [], None)
    assert (await library.excerpt(song.id, 2, 5)).end_s == 5
    await library.remove(song.id)
    expired = await library.keep(audio, keep_s=0)
    with pytest.raises(SongNotFoundError):
        await library.song(expired.id)
    await library.maintain()
    assert audio_files(library) == []


async def test_kept_files_past_their_limit_push_out_the_oldest(tmp_path):
    async with await opened(tmp_path / "library", kept_bytes=700_000) as library:
        old, new = [await library.keep(song_file(tmp_path, seed, "verse"), keep_s=600) for seed in (1, 2)]
        assert await library.song(new.id) == new
        with pytest.raises(SongNotFoundError):
            await library.song(old.id)


@pytest.mark.parametrize(
    ("limit", "sentence"),
    [
        ({"songs_per_scope": 1}, "limit of 1 songs"),
        ({"bytes_per_scope": 1 << 20}, "limit of 1 MiB of audio"),
        ({"file_bytes": 1 << 20}, "larger than the limit of 1 MiB"),
        ({"duration_s": 30}, "limit of 0.5 minutes"),
    ],
)
async def test_past_a_limit_the_sentence_says_which(tmp_path, limit, sentence):
    async with await opened(tmp_path / "library", **limit) as library:
        await library.add(song_file(tmp_path, 1, "verse"), scope=7)
        with pytest.raises(LimitError, match=sentence):
            await library.add(song_file(tmp_path, 2), scope=7)
        assert await titles(library, scope=7) == ["Song 1"]


async def test_a_sheet_finds_its_audio_after_a_conversion(library, tmp_path):
    song_file(folder := tmp_path / "song", 1).rename(folder / "audio.wav")
    sheet = ultrastar_file(folder, 1, "audio.mp3")
    assert find_inputs([folder]) == [sheet]
    assert (await library.add(sheet)).song.source == "audio.wav"


async def test_a_name_that_is_too_long_fails_alone(library, tmp_path):
    paths = find_inputs([tmp_path / ("x" * 300), midi_file(tmp_path, 1)])
    long, tune = [outcome async for _, outcome in library.add_many(paths)]
    assert ("too long" in str(long), tune.new) == (True, True)


async def test_linked_folders_are_added_and_one_that_cannot_be_read_is_named(library, tmp_path, monkeypatch):
    for name in ("music/closed", "elsewhere"):
        (tmp_path / name).mkdir(parents=True)
    midi_file(tmp_path / "elsewhere", 1)
    (tmp_path / "music/linked").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "music/loop").symlink_to(tmp_path / "music")
    scandir = os.scandir

    def refusing(path):  # Permissions do not stop root, who may be running this.
        if str(path).endswith("closed"):
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)
    outcomes = {path.name: outcome async for path, outcome in library.add_many(find_inputs([tmp_path / "music"]))}
    assert list(outcomes) == ["Tune 1.mid", "closed"]
    assert "Permission denied" in str(outcomes["closed"])


async def test_a_crash_in_one_analysis_stops_no_other_file(library, tmp_path, monkeypatch):
    monkeypatch.setattr(ingest, "analyse", lambda *_: 1 / 0)
    paths = [song_file(tmp_path, 1, "verse"), midi_file(tmp_path, 2)]
    crashed, tune = [outcome async for _, outcome in library.add_many(paths)]
    assert ("ZeroDivisionError" in str(crashed), tune.new) == (True, True)


async def test_one_song_cannot_be_taught_without_end(library, tmp_path, monkeypatch):
    monkeypatch.setattr(catalogue, "MOST_TUNES", 2, raising=False)
    song = (await library.add(midi_file(tmp_path, 1))).song
    first, second = (write(tmp_path / f"{seed}.wav", piece(seed).hum(0, 8)) for seed in (2, 3))
    assert (await library.teach(first, song_id=song.id)).new
    with pytest.raises(LimitError, match="limit of 2 melodies"):
        await library.teach(second, song_id=song.id)
