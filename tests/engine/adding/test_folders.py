import unicodedata

import mido
import numpy as np
import pytest

from engine import LimitError, ScoreError, find_inputs
from engine.adding.albums import parts_of
from engine.adding.inputs import read_input
from engine.audio.ffmpeg import Ffmpeg
from engine.options import Limits
from tests.support.libraries import named, titles
from tests.support.music import ffmpeg, midi_file, part, performance, song_file, ultrastar_file, write

SHEET = """REM DATE 1991
PERFORMER "Маяк"
TITLE "Тихая гавань"
FILE "C:\\Rips\\ALBUM.wav" WAVE
  TRACK 01 AUDIO
    TITLE "Ветер в гавани"
    INDEX 01 00:00:00
  TRACK 02 AUDIO
    TITLE "Дальние огни"
    PERFORMER "Гость"
    INDEX 00 00:11:00
    INDEX 01 00:12:00
"""


async def add(library, folder, **how):
    return [outcome async for _, outcome in library.add_many(find_inputs([folder]), **how)]


def encoded(path, seed=1, *options):
    path.parent.mkdir(parents=True, exist_ok=True)
    ffmpeg("-i", song_file(path.parent.parent, seed, "verse"), *options, path)
    return path


def album(path, *options):
    whole = np.concatenate([part(performance(seed, "verse"), 0, 12) for seed in (1, 2)])
    path.parent.mkdir()
    ffmpeg("-i", write(path.parent.parent / "whole.wav", whole), *options, path)
    return path.parent


def test_the_clutter_of_a_nas_and_of_operating_systems_is_passed_over(tmp_path):
    clutter = ["@eaDir/a.mp3/SYNOAUDIO.mp3", "#recycle/old.mp3", "$RECYCLE.BIN/S-1/$R1.mp3", "._a.mp3", "Icon\r"]
    clutter += ["a.mp3:Zone.Identifier", "b.mp3.part", "a.mp3.asd", "Thumbs.db", "a.mp3 - Shortcut.lnk"]
    for name in [*clutter, "a.mp3", "...And More/c.flac"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("x")
    assert find_inputs([tmp_path]) == [tmp_path / "a.mp3", tmp_path / "...And More/c.flac"]


async def test_lyrics_are_paired_whatever_their_case_or_unicode_form(library, tmp_path):
    song = encoded(tmp_path / "in" / "Été.ogg")
    (song.parent / unicodedata.normalize("NFD", "ÉTÉ.Lrc")).write_text("[00:01.00]Seventeen giraffes applaud the mayor")
    await add(library, song.parent)
    assert (await library.find("seventeen giraffes applaud")).matches[0].song.title == "Été"


async def test_a_karaoke_songs_video_is_its_recording_when_it_has_no_other(library, tmp_path):
    sheet = ultrastar_file(encoded(tmp_path / "in" / "clip.mp4").parent, 1, "gone.mp3")
    sheet.write_text(f"#VIDEO:CLIP.mp4\n{sheet.read_text()}")
    (added,) = await add(library, sheet.parent)
    assert (added.song.title, added.song.source, added.song.has_audio) == ("Lanterns", "clip.mp4", True)


@pytest.mark.parametrize("name", ["album.flac", "album.mp3"])
async def test_an_album_with_a_cue_sheet_is_a_song_for_each_track(library, tmp_path, name):
    folder = album(tmp_path / "in" / name)
    (folder / "rip.cue").write_bytes(SHEET.encode("cp1251"))
    songs = [added.song for added in await add(library, folder)]
    assert [(song.title, song.artist, song.album, song.year, round(song.duration_s)) for song in songs] == [
        ("Ветер в гавани", "Маяк", "Тихая гавань", 1991, 12),
        ("Дальние огни", "Гость", "Тихая гавань", 1991, 12),
    ]
    assert await named(library, tmp_path, 2) == "Дальние огни"
    assert [added.new for added in await add(library, folder / "rip.cue")] == [False, False]


async def test_a_cue_sheet_in_the_tags_is_read(library, tmp_path):
    await add(library, album(tmp_path / "in" / "album.flac", "-metadata", f"CUESHEET={SHEET}"))
    assert await titles(library) == ["Ветер в гавани", "Дальние огни"]


async def test_a_damaged_cue_sheet_is_named_and_its_album_is_added_whole(library, tmp_path):
    folder = album(tmp_path / "in" / "album.flac")
    (folder / "album.cue").write_text(SHEET.replace("00:12:00", "soon"))
    (added,) = await add(library, folder)
    assert round(added.song.duration_s) == 24
    assert added.warnings[0].startswith("album.cue was not used. Line 12 has no time.")


@pytest.mark.parametrize("link", [False, True])
@pytest.mark.parametrize("name", ["a.mp3", "renamed.mp3"])
async def test_a_retagged_file_is_the_same_song_with_its_new_name(library, tmp_path, link, name):
    path = encoded(tmp_path / "in" / "a.mp3", 1, "-metadata", "title=Lantrens")
    (first,) = await add(library, path.parent, link=link)
    await library.edit(first.song.id, artist="Typed")
    ffmpeg("-i", path.rename(tmp_path / "old.mp3"), "-c", "copy", "-metadata", "title=Lanterns", path.with_name(name))
    (again,) = await add(library, path.parent, link=link)
    assert (again.updated, again.song.id, again.song.title, again.song.artist) == (True, 1, "Lanterns", "Typed")
    assert (await library.count(), await library.check()) == (1, [])
    assert len(list(library.folder.glob("audio/*/*"))) == (0 if link else 1)


async def test_a_file_that_its_tagger_has_shifted_is_still_the_same_song(library, tmp_path):
    path = encoded(tmp_path / "in" / "a.mp3")
    await add(library, path.parent, link=True)
    ffmpeg("-i", path.rename(tmp_path / "old.mp3"), "-c", "copy", "-write_xing", "0", "-metadata", "genre=Pop", path)
    (again,) = await add(library, path.parent, link=True)
    assert (again.song.id, await library.count(), await library.check()) == (1, 1, [])


async def test_one_recording_in_two_formats_is_noticed_but_its_karaoke_version_is_not(library, tmp_path):
    first = await library.add(encoded(tmp_path / "in" / "a.mp3"))
    second = await library.add(encoded(tmp_path / "in" / "a.ogg"))
    karaoke = await library.add(write(tmp_path / "karaoke.wav", performance(1, "verse", voice=0)))
    assert (first.copy_of, second.copy_of, karaoke.copy_of) == (None, first.song, None)
    assert await library.copies() == [[first.song, second.song]]


async def test_a_files_name_with_an_artist_beats_a_tracks_name(library, tmp_path):

    score = mido.MidiFile(midi_file(tmp_path, 1))
    score.tracks.insert(0, mido.MidiTrack([mido.MetaMessage("track_name", name="Some Sequencer 2000")]))
    score.save(path := tmp_path / "The Keepers - Lanterns.mid")
    assert (await library.add(path)).song.title == "Lanterns"


@pytest.mark.parametrize(
    ("name", "text", "what"),
    [
        ("a.xml", '<?xml version="1.0"?>\n<score-partwise/>', "MusicXML"),
        ("a.txt", "X:1\nT:Reel\nK:D\nDEFG|", "ABC"),
        ("a.mscz", "PK", "MuseScore"),
    ],
)
async def test_a_score_in_another_format_is_refused_with_what_to_export(library, tmp_path, name, text, what):
    (tmp_path / name).write_text(text)
    with pytest.raises(ScoreError, match=rf"{what}.* MIDI"):
        await library.add(tmp_path / name)


def test_each_album_in_a_folder_gets_its_own_sheet_even_after_one_is_edited(tmp_path):
    albums = [tmp_path / f"{name}.mp3" for name in "abc"]
    for path, sheet, named_file in zip(albums, "xyz", ("c", "a", "gone"), strict=True):
        path.write_text("x")
        (tmp_path / f"{sheet}.cue").write_text(SHEET.replace("ALBUM", named_file), "utf-8")
    assert [part.album and part.album.stem for part in parts_of(albums, Ffmpeg())] == ["a", "a", None, "c", "c"]
    (tmp_path / "z.cue").write_text(SHEET.replace("ALBUM", "b"), "utf-8")
    assert [part.track.start_s for part in parts_of(albums[1:2], Ffmpeg())] == [0, 12]


def test_a_scores_endless_words_are_left_out_and_its_melody_is_kept(tmp_path):
    found = read_input(ultrastar_file(tmp_path, 1, "", words=["la" * 10_000]), None, Ffmpeg(), Limits())
    assert (len(found.score.melodies), found.lines) == (1, ())
    assert found.warnings[0].startswith("Its words were not used. These lyrics are longer than the limit of 200,000")


@pytest.mark.parametrize(("head", "limit"), [(b"MThd", "2 MiB"), (b"#TITLE:a\n#BPM:1\n", "8 MiB")])
def test_a_huge_score_is_told_the_limit_of_its_own_format(tmp_path, head, limit):
    (path := tmp_path / "score").write_bytes(head.ljust(17 << 20))
    with pytest.raises(LimitError, match=limit):
        read_input(path, None, Ffmpeg(), Limits())
