import io
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import AudioError
from engine.audio.decoding import RATE, decode
from engine.audio.excerpts import cut
from engine.audio.ffmpeg import Ffmpeg
from engine.audio.ogg import Link, links_of
from engine.audio.spectrum import spectrum_of
from engine.audio.windows import Windows
from tests.support.music import ffmpeg

LINKS = {
    250: "-c:a libvorbis -ar 44100 -ac 2",
    500: "-c:a libvorbis -ar 22050 -ac 1",
    750: "-c:a libopus -ac 2",
    1000: "-c:a libopus -ac 1",
}


@pytest.fixture(scope="module")
def links(tmp_path_factory):
    """Four seconds of each tone. All have one serial number, as some servers give them."""
    folder = tmp_path_factory.mktemp("links")
    for hz, coding in LINKS.items():
        ffmpeg("-f", "lavfi", "-i", f"sine={hz}:d=4", *coding.split(), "-fflags", "+bitexact", folder / f"{hz}.ogg")
    return [(folder / f"{hz}.ogg").read_bytes() for hz in LINKS]


def saved(folder, *parts):
    (path := folder / "radio.ogg").write_bytes(b"".join(parts))
    return path


def tones(sound):
    """The pitch in the middle of each second."""
    spectrum = spectrum_of(sound.samples)
    return [round(hz / 250) * 250 for hz in spectrum.frequencies[spectrum.magnitude[5::10].argmax(axis=1)]]


def pages(link):
    return [b"OggS" + page for page in link.split(b"OggS")[1:]]


def test_every_link_is_read_whatever_its_codec_rate_and_channels(links, tmp_path):
    sound = decode(path := saved(tmp_path, *links))
    assert tones(sound) == [250] * 4 + [500] * 4 + [750] * 4 + [1000] * 4
    assert (sound.duration_s, Ffmpeg().listing(path).duration_s) == pytest.approx((16, 16), abs=0.05)
    assert not sound.damaged


def test_a_start_time_a_window_and_an_excerpt_count_from_the_first_link(links, tmp_path):
    path = saved(tmp_path, *links)
    assert tones(decode(path, start_s=11)) == [750] + [1000] * 4
    windows = Windows(path, Ffmpeg(), start_s=3, longest_s=6)
    assert (tones(windows.next()), windows.next(), windows.goes_on) == ([250] + [500] * 4 + [750], None, True)
    windows.close()
    (mp3 := tmp_path / "excerpt.mp3").write_bytes(cut(path, 6, 10, Ffmpeg(), title="", artist=""))
    assert tones(decode(mp3)) == [500, 500, 750, 750]
    with pytest.raises(AudioError, match="left after that start time"):
        decode(path, start_s=20)


def test_a_capture_may_start_break_off_and_end_in_the_middle_of_a_page(links, tmp_path):
    broken = b"".join(pages(links[2])[:4]) + pages(links[2])[4][:100]  # Two pages of headers, and two of a second.
    path = saved(tmp_path, links[0][-3000:], links[1], broken, links[0], broken)
    assert tones(decode(path)) == [500] * 4 + [750] * 2 + [250] * 4 + [750] * 2
    assert Ffmpeg().listing(path).duration_s == pytest.approx(12, abs=0.1)
    assert tones(decode(path, start_s=8)) == [250, 250, 750, 750]


def test_a_song_that_was_joined_part_way_counts_for_what_was_heard_of_it(links, tmp_path):
    joined = pages(links[2])[:2] + pages(links[2])[4:]  # A server sends the headers, and then what is playing.
    path = saved(tmp_path, *joined, links[0], *joined, links[1])
    assert Ffmpeg().listing(path).duration_s == pytest.approx(12, abs=0.1)
    assert tones(decode(path, start_s=7)) == [750] + [500] * 4


def test_a_track_of_a_chain_can_be_cut_out_for_a_cue_sheet(links, tmp_path):
    track = Ffmpeg().convert(saved(tmp_path, *links), start_s=7, t=3, acodec="copy", format="matroska")
    assert tones(decode(saved(tmp_path, track))) == [500, 750, 750]


def page(flags, granule, number, body):
    return struct.pack("<5sBqIIIBB", b"OggS", flags, granule, 7, number, 0, 1, len(body)) + body


def made_up(seconds):
    header = page(2, 0, 0, b"\x01vorbis" + struct.pack("<IBI", 0, 2, RATE))
    return header + b"".join(page(4 * (n == seconds), n * RATE, n, bytes(9)) for n in range(1, seconds + 1))


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.binary(max_size=50), st.lists(st.integers(1, 20), min_size=2, max_size=6))
def test_links_are_found_at_their_bytes_with_their_lengths(junk, lengths):
    streams = [made_up(seconds) for seconds in lengths]
    edges = np.cumsum([len(junk), *map(len, streams)]).tolist()
    expected = tuple(map(Link, edges, edges[1:], [None, *lengths[1:]]))
    assert links_of(io.BytesIO(junk + b"".join(streams))) == expected
    assert links_of(io.BytesIO(streams[0])) == ()


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.binary(max_size=30) | st.builds(lambda a, b: made_up(3)[a:b], st.integers(0, 60), st.integers(0))))
def test_the_links_of_any_bytes_lie_end_to_end_within_them(parts):
    found = links_of(io.BytesIO(data := b"".join(parts)))
    assert [link.end for link in found] == [*(link.start for link in found), len(data)][1:]
    assert all(data.startswith(b"OggS", link.start) and link.start < link.end for link in found)
