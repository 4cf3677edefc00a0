import pytest
from tinytag import TinyTag

from engine.audio.ffmpeg import Ffmpeg
from engine.formats.tags import Tags, read_tags, tags_of_name
from tests.fuzzing.samples import flac_of, id3_of
from tests.support.music import ffmpeg, part, performance, write


@pytest.fixture
def clip(tmp_path):
    return write(tmp_path / "clip.wav", part(performance(1, "verse"), 0, 1))


@pytest.mark.parametrize(
    ("name", "artist", "title"),
    [
        ("Artist - Title.mp3", "Artist", "Title"),
        ("03 - Artist - Title - Live.flac", "Artist", "Title - Live"),
        ("07. Title.m4a", "", "Title"),
        ("99 Luftballons.ogg", "", "99 Luftballons"),
        ("Jay-Z - Vol. 2", "Jay-Z", "Vol. 2"),
        ("00014.mid", "", "00014"),
        ("歌手 － 桜.mp3", "歌手", "桜"),
        ("audio.ogg", "Folder", "Name"),
        ("Fr\udce8re.mp3", "", "Frère"),
    ],
)
def test_a_name_gives_artist_and_title(name, artist, title):
    assert tags_of_name(name, "Folder - Name") == Tags(title, artist)


@pytest.mark.parametrize("extension", ["mp3", "flac", "m4a", "ogg", "opus", "wav", "wma", "webm", "mka"])
def test_tags_are_read_whatever_the_extension_says(tmp_path, clip, extension):
    ffmpeg("-i", clip, "-metadata", "title=桜; a=b", "-metadata", "artist=Zoë", tagged := tmp_path / f"a.{extension}")
    assert read_tags(tagged.rename(tmp_path / "wrong.aiff"), Ffmpeg()) == Tags("桜; a=b", "Zoë")


@pytest.mark.parametrize(("title", "encoding"), [("千本桜", "cp932"), ("Don’t é", "cp1252"), ("Ça 桜", "utf-8")])
def test_a_local_code_page_in_a_latin_1_tag_is_repaired(tmp_path, clip, title, encoding):
    ffmpeg("-i", clip, "-id3v2_version", "0", path := tmp_path / "a.mp3")
    text = b"\0" + title.encode(encoding)
    frame = b"TIT2" + len(text).to_bytes(4, "big") + b"\0\0" + text
    path.write_bytes(b"ID3\3\0\0" + len(frame).to_bytes(4, "big") + frame + path.read_bytes())
    assert read_tags(path, Ffmpeg()).title == title


def test_a_title_that_repeats_the_artist_loses_that(tmp_path, clip):
    ffmpeg("-i", clip, "-metadata", "title=Zoë - Run", "-metadata", "artist=Zoë", tagged := tmp_path / "a.flac")
    assert read_tags(tagged, Ffmpeg()) == Tags("Run", "Zoë")


def id3(path, clip, **frames):
    """An MP3 whose ID3v2.4 frames hold these bytes."""
    ffmpeg("-i", clip, "-id3v2_version", "0", path)
    body = b"".join(name.encode() + len(data).to_bytes(4, "big") + b"\0\0" + data for name, data in frames.items())
    path.write_bytes(b"ID3\4\0\0\0\0" + bytes(divmod(len(body), 128)) + body + path.read_bytes())
    return path


@pytest.mark.parametrize("extension", ["mp3", "flac", "m4a", "mov", "ogg", "wav", "wv", "mka"])
def test_album_and_year_are_read_from_every_container(tmp_path, clip, extension):
    fields = {"title": "Tide", "album": "Harbour", "date": "1991-02-04"}
    options = [word for name, value in fields.items() for word in ("-metadata", f"{name}={value}")]
    ffmpeg("-i", clip, *options, path := tmp_path / f"a.{extension}")
    assert read_tags(path, Ffmpeg()) == Tags("Tide", album="Harbour", year=1991)


@pytest.mark.parametrize(
    ("frames", "artist"),
    [
        ({"TPE1": b"\3Queen\0David Bowie"}, "Queen, David Bowie"),
        ({"TPE1": b"\3Queen; David Bowie"}, "Queen, David Bowie"),
        ({"TPE1": b"\3Anna Lee\0Ann"}, "Anna Lee, Ann"),
        ({"TPE1": b"\3AC/DC", "TPE2": b"\3Someone Else"}, "AC/DC"),
        ({"TPE2": b"\3Queen"}, "Queen"),
        ({"TPE2": b"\3Various Artists"}, ""),
        ({"TPE1": b"\3Unknown Artist", "TIT2": b"\3Track 01"}, ""),
        ({"TPE1": "\3\u3164".encode(), "TIT2": "\3\u200b".encode(), "TPE2": b"\3Queen"}, "Queen"),
        ({"TPE1": b"\3" + b"a" * 40 + b"\0" + b"?" * 28 + b"x"}, f"{'a' * 40}, {'?' * 28}x"),
    ],
)
def test_every_artist_is_kept_and_no_placeholder(tmp_path, clip, frames, artist):
    assert read_tags(id3(tmp_path / "a.mp3", clip, **frames), Ffmpeg()) == Tags("", artist)


@pytest.mark.parametrize(
    ("artist", "old"), [("Zoë 桜", b"Zo\xeb ?"), ("桜井", "桜井".encode("cp932")), ("x" * 40, b"x" * 30)]
)
def test_the_old_tag_at_the_end_is_no_second_artist(tmp_path, clip, artist, old):
    path = id3(tmp_path / "a.mp3", clip, TPE1=b"\3" + artist.encode())
    path.write_bytes(path.read_bytes() + b"TAG" + bytes(30) + old.ljust(95, b"\0"))
    assert read_tags(path, Ffmpeg()).artist == artist


def test_a_field_of_endless_values_gives_the_first_ones(tmp_path):
    names = [f"Singer {number}" for number in range(50_000)]
    (path := tmp_path / "a.flac").write_bytes(flac_of(["TITLE=Tide", *(f"ARTIST={name}" for name in names)]))
    assert read_tags(path, Ffmpeg()) == Tags("Tide", ", ".join(names)[:300])
    assert len(TinyTag.get(path, duration=False).other["artist"]) == 256


@pytest.mark.parametrize(("count", "lyrics"), [(2, "[00:01.00]la\n[00:01.00]la"), (10_000, "")])
def test_timed_lyrics_are_read_unless_they_are_endless(tmp_path, count, lyrics):
    timed = b"\0eng\2\1\0" + (b"la\0" + (1000).to_bytes(4)) * count
    (path := tmp_path / "a.mp3").write_bytes(id3_of([(b"SYLT", timed), (b"TIT2", b"\0Tide")]))
    assert read_tags(path, Ffmpeg()) == Tags("Tide", lyrics=lyrics)


@pytest.mark.parametrize(
    ("extension", "names"),
    [
        ("flac", ("TITLESORT", "ARTISTSORT")),
        ("mp3", ("TSOT", "TSOP")),
        ("mka", ("TITLESORT", "ARTISTSORT")),
        ("wma", ("WM/TitleSortOrder", "WM/ArtistSortOrder")),
    ],
)
def test_readings_and_genres_are_read_from_every_container(tmp_path, clip, extension, names):
    fields = ("title=宇宙", f"{names[0]}=そら", f"{names[1]}=Minato", "genre=J-Pop; Anime/j-pop")
    ffmpeg("-i", clip, *(word for each in fields for word in ("-metadata", each)), path := tmp_path / f"a.{extension}")
    expected = Tags("宇宙", title_reading="そら", artist_reading="Minato", genres=("J-Pop", "Anime"))
    assert read_tags(path, Ffmpeg()) == expected


def m4a_of(**fields):
    """An MP4 file with these tags and no sound. ffmpeg writes no sort tags in one."""

    def atom(name, body):
        return (len(body) + 8).to_bytes(4) + name.encode() + body

    items = b"".join(atom(name, atom("data", b"\0\0\0\1\0\0\0\0" + text.encode())) for name, text in fields.items())
    return atom("ftyp", b"M4A \0\0\0\0") + atom("moov", atom("udta", atom("meta", bytes(4) + atom("ilst", items))))


@pytest.mark.parametrize(
    ("data", "tags"),
    [
        (m4a_of(sonm="そら", soar="Minato"), Tags(title_reading="そら", artist_reading="Minato")),
        (id3_of([(b"TYER", b"\x002021"), (b"TORY", b"\x001975")]), Tags(year=1975)),
        (id3_of([(b"TDRC", b"\x002021"), (b"TDOR", b"\x001975-03-01")]), Tags(year=1975)),
        (flac_of(["DATE=2021", "ORIGINALDATE=0000", "ORIGINALYEAR=1975"]), Tags(year=1975)),
        (flac_of(["DATE=2021", "ORIGINALDATE=0000"]), Tags(year=2021)),
        (id3_of([(b"TCON", b"\0(17)\x0013\0(255)\0Other\0Enka")]), Tags(genres=("Rock", "Pop", "Enka"))),
    ],
)
def test_original_dates_numbered_genres_and_itunes_readings_are_read(tmp_path, data, tags):
    (path := tmp_path / "a").write_bytes(data)
    assert read_tags(path, Ffmpeg()) == tags
