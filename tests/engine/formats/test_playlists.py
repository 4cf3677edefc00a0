from pathlib import Path

import pytest

from engine import LimitError
from engine.formats.playlists import Playlist, read_playlist

PLACE = Path("/music/lists/Road trip.m3u")


@pytest.mark.parametrize(
    ("entry", "path"),
    [
        ("a b.mp3", "/music/lists/a b.mp3"),
        ("..\\Keepers\\a.mp3 ", "/music/Keepers/a.mp3"),
        ("/srv/a#1.mp3", "/srv/a#1.mp3"),
        ("C:\\Music\\a.mp3", "C:/Music/a.mp3"),
        ("file:///srv/%E6%B8%AF%20a.mp3", "/srv/港 a.mp3"),
        ("file://localhost/C:/Music/a.mp3", "C:/Music/a.mp3"),
        ("file://nas/music/a.mp3", "//nas/music/a.mp3"),
        ("Zo%C3%AB%20a.mp3", "/music/lists/Zoë a.mp3"),
        ("100%25 Tide.mp3", "/music/lists/100%25 Tide.mp3"),
        ("100%Decay.mp3", "/music/lists/100%Decay.mp3"),
    ],
)
def test_each_spelling_of_a_path_is_read(entry, path):
    text = f"#EXTM3U\r\n#EXTINF:12,Tide\r\n{entry}\r\n\r\nhttps://a.test/a.mp3\r\n{entry}"
    assert read_playlist(text.encode(), PLACE) == Playlist("Road trip", (Path(path),))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_a_playlist_states_its_name_in_any_encoding(encoding):
    data = "#PLAYLIST: 夜のドライブ\nソーラン節\\港.mp3".encode(encoding)
    assert read_playlist(data, PLACE) == Playlist("夜のドライブ", (Path("/music/lists/ソーラン節/港.mp3"),))


def test_the_pieces_of_a_stream_are_no_songs():
    assert read_playlist(b"#EXTM3U\n#EXT-X-TARGETDURATION:6\n0.ts", PLACE).paths == ()


@pytest.mark.parametrize(("line", "count", "limit"), [(b"ab://\n", 50_001, "50,000 entries"), (b"#", 9 << 20, "8 MiB")])
def test_a_playlist_has_limits(line, count, limit):
    with pytest.raises(LimitError, match=limit):
        read_playlist(line * count, PLACE)
