import zipfile

import numpy as np
import pytest

from engine import Limits, SabiError, find_inputs
from engine.adding.albums import cut_track, parts_of
from engine.adding.inputs import read_input
from engine.audio.ffmpeg import Ffmpeg
from tests.fuzzing.samples import chapters_of, flac_of, zip_of
from tests.support.music import ffmpeg

TWO_TONES = ("-f", "lavfi", "-i", "aevalsrc='0.3*sin(2*PI*t*if(lt(t,12),200,500))':d=24:s=8000")
SONG = flac_of(["DATE=1991"])


def cut(path, **limits):
    """The key and the input of each part."""
    (scratch := path.parent / "scratch").mkdir(exist_ok=True)
    found = {}
    for part in parts_of([path], Ffmpeg()):
        if part.error:
            raise part.error
        found[part.key] = cut_track(part.album, part.track, scratch / str(len(found)), Ffmpeg(), Limits(**limits))
    return found


def tone(found):
    """Its length in seconds and its pitch in hertz."""
    samples = np.frombuffer(Ffmpeg().convert(found.audio, format="f32le", ac=1, ar=2000), "<f4")
    return round(len(samples) / 2000), round(np.abs(np.fft.rfft(samples)).argmax() * 2000 / len(samples))


def zipped(path, members, **how):
    path.write_bytes(zip_of(members, **how))
    return path


@pytest.mark.parametrize("extension", ["mka", "m4b", "opus", "mp3"])
def test_an_album_with_chapters_is_a_song_for_each(tmp_path, extension):
    (meta := tmp_path / "meta").write_text(chapters_of(["Tide", "港"], 12), "utf-8")
    ffmpeg(*TWO_TONES, "-i", meta, "-map_metadata", "1", "-map_chapters", "1", path := tmp_path / f"a.{extension}")
    songs = cut(path)
    assert [(key, each.tags.title, each.tags.artist, each.tags.album) for key, each in songs.items()] == [
        ("1", "Tide", "Keepers", "Harbour"),
        ("2", "港", "Keepers", "Harbour"),
    ]
    assert tone(songs["2"]) == (12, 500)


@pytest.mark.parametrize(("start", "volume", "keys"), [(12, 1, "012"), (12, 0.001, "12"), (3, 1, "12")])
def test_the_pause_before_the_first_track_is_a_song_if_it_is_long_and_has_sound(tmp_path, start, volume, keys):
    ffmpeg(*TWO_TONES, "-af", f"volume={volume}", path := tmp_path / "a.wav")
    tracks = f"TRACK 01 AUDIO\nTITLE Ebb\nINDEX 00 00:00:00\nINDEX 01 00:{start}:00\nTRACK 02 AUDIO\nINDEX 01 00:18:00"
    (sheet := tmp_path / "a.cue").write_text(f"TITLE Harbour\nFILE a.wav WAVE\n{tracks}")
    parts = parts_of([path, sheet], Ffmpeg())
    assert [part.key for part in parts] == list(keys)
    if "0" in keys:
        hidden = cut_track(path, parts[0].track, tmp_path / "cut", Ffmpeg())
        assert (hidden.tags.title, tone(hidden)) == ("Harbour, hidden track", (12, 200))


def test_each_recording_in_a_zip_is_a_song_and_nothing_is_written_by_its_name(tmp_path):
    names = ["../XY1001-04 - Lee, Ann - Tide.mp3", "b/XY1001-05 - Keepers, The - Ebb.MP3"]
    others = ["XY1001-04 - Lee, Ann - Tide.cdg", "__MACOSX/b/._Ebb.mp3", "inner.zip"]
    (tmp_path / "in").mkdir()
    songs = cut(zipped(tmp_path / "in" / "disc.zip", dict.fromkeys(names + others, SONG)))
    assert [(key, each.tags.artist, each.tags.title, each.audio.read_bytes()) for key, each in songs.items()] == [
        (names[0], "Ann Lee", "Tide", SONG),
        (names[1], "The Keepers", "Ebb", SONG),
    ]
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["0", "1", "disc.zip", "in", "scratch"]


@pytest.mark.parametrize(
    ("title", "encoding"), [("ソーラン節", "cp932"), ("Café Müller", "cp437"), ("港の灯", "utf-8")]
)
def test_a_members_name_is_read_in_its_code_page(tmp_path, title, encoding):
    (song,) = cut(zipped(tmp_path / "a.zip", {f"{title}.mp3": SONG}, encoding=encoding)).values()
    assert song.tags.title == title


def test_a_nameless_member_takes_the_name_of_its_zip(tmp_path):
    (song,) = cut(zipped(tmp_path / "XY1001-04 - Lee, Ann - Tide.zip", {"XY100104.mp3": SONG})).values()
    assert (song.tags.artist, song.tags.title, song.tags.year) == ("Ann Lee", "Tide", 1991)


STORED = zip_of({"a.mp3": SONG}, method=zipfile.ZIP_STORED)
BAD_ZIPS = {
    "has a password": STORED[: (flags := STORED.index(b"PK\1\2") + 8)] + b"\1" + STORED[flags + 1 :],
    "is damaged": STORED[:-30],
    "damaged. Copy": STORED.replace(b"1991", b"1992"),
    "unusual way": zip_of({"a.mp3": SONG}, method=zipfile.ZIP_BZIP2),
    "100 times its size": zip_of({"a.mp3": bytes(1 << 20)}),
    "1,000 songs": zip_of({f"{n}.mp3": "" for n in range(1001)}, method=zipfile.ZIP_STORED),
    "too many files": zip_of({f"{n}{'a' * 60_000}": "" for n in range(70)}),
    "larger than the limit": zip_of({"a.mp3": bytes(2000)}),
    "no music": zip_of({"a.cdg": SONG}),
}


@pytest.mark.parametrize("cause", BAD_ZIPS)
def test_a_zip_that_cannot_be_used_says_why(tmp_path, cause):
    (path := tmp_path / "a.zip").write_bytes(BAD_ZIPS[cause])
    with pytest.raises(SabiError, match=cause):
        cut(path, file_bytes=1000)


def test_in_a_folder_only_a_zip_with_no_music_is_passed_over(tmp_path):
    zipped(tmp_path / "scans.zip", {"front.jpg": "x"})
    (damaged := tmp_path / "a.zip").write_text("x")
    song = zipped(tmp_path / "b.ZIP", {"b.mp3": SONG})
    assert find_inputs([tmp_path]) == [damaged, song]
    with pytest.raises(SabiError, match="Unpack it"):
        read_input(song, "upload.zip", Ffmpeg(), Limits())
