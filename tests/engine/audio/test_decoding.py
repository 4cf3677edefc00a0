import socket
import sys

import numpy as np
import pytest

from engine import AudioError, LimitError
from engine.audio.decoding import RATE, decode, without_silence
from engine.audio.ffmpeg import Ffmpeg
from tests.support.music import ffmpeg, part, performance, write


@pytest.fixture
def clip(tmp_path):
    return write(tmp_path / "clip.wav", part(performance(1, "verse"), 0, 6))


@pytest.mark.parametrize(
    ("content", "sentence"),
    [(None, "no such file"), (b"", "is empty"), (b"Dear diary,\n" * 200, "no audio in it")],
    ids=["missing", "empty", "text"],
)
def test_a_file_with_no_sound_gets_a_sentence(tmp_path, content, sentence):
    path = tmp_path / "song.mp3"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(AudioError, match=sentence):
        decode(path)


def test_a_mute_video_has_no_audio(tmp_path):
    ffmpeg("-f", "lavfi", "-i", "color=s=16x16:d=4:r=2", video := tmp_path / "mute.mp4")
    with pytest.raises(AudioError, match=r"^This file has no audio in it\.$"):
        decode(video)


def test_silence_and_a_short_clip_are_told_apart(tmp_path):
    with pytest.raises(AudioError, match="silent"):
        decode(write(tmp_path / "silent.wav", np.zeros(5 * RATE, "f4")))
    with pytest.raises(AudioError, match=r"1\.2 seconds long\. Send at least 3 seconds\."):
        decode(write(tmp_path / "short.wav", part(performance(1, "verse"), 0, 1.2)))


def test_silence_around_a_clip_is_dropped_and_counted(tmp_path):
    padded = write(tmp_path / "padded.wav", np.pad(part(performance(1, "verse"), 1, 5), (9 * RATE, 2 * RATE)))
    sound = without_silence(decode(padded, start_s=2))
    assert (sound.start_s, sound.duration_s) == pytest.approx((9, 5), abs=0.06)


@pytest.mark.parametrize(
    "playlist",
    [
        "ffconcat version 1.0\nfile clip.wav\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\n{clip}\n#EXT-X-ENDLIST\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\nhttp://127.0.0.1:{port}/a.ts\n#EXT-X-ENDLIST\n",
    ],
    ids=["concat", "file", "url"],
)
def test_a_playlist_opens_no_other_file_and_no_url(tmp_path, monkeypatch, clip, playlist):
    monkeypatch.chdir(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as server:
        (path := tmp_path / "list.m3u8").write_text(playlist.format(clip=clip, port=server.getsockname()[1]))
        with pytest.raises(AudioError, match="no audio in it"):
            decode(path)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_tiny_file_of_ten_hours_is_refused_at_the_limit(tmp_path):
    ffmpeg("-f", "lavfi", "-i", "anullsrc=r=100:cl=mono:d=36000", path := tmp_path / "long.flac")
    assert path.stat().st_size < 200_000
    with pytest.raises(LimitError, match="limit of 2 minutes"):
        decode(path, longest_s=120)


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
def test_an_ffmpeg_that_hangs_is_stopped(tmp_path, clip):
    (program := tmp_path / "ffmpeg").write_text('#!/bin/sh\n[ "$1" = -protocols ] || exec sleep 600\n')
    program.chmod(0o755)
    with pytest.raises(LimitError, match=r"over 0\.1 seconds"):
        decode(clip, Ffmpeg(str(program), time_limit_s=0.1))


def test_a_missing_ffmpeg_is_named(clip):
    with pytest.raises(AudioError, match=r"ffmpeg \(no-such-program\) cannot be run"):
        decode(clip, Ffmpeg("no-such-program"))


@pytest.mark.parametrize("extension", ["mp3", "flac", "m4a"])
def test_damage_in_the_middle_costs_only_the_damaged_part(tmp_path, clip, extension):
    ffmpeg("-i", clip, path := tmp_path / f"damaged.{extension}")
    data = bytearray(path.read_bytes())
    data[len(data) // 3 : len(data) // 3 + 600] = np.random.default_rng(0).bytes(600)
    path.write_bytes(data)
    assert decode(path).duration_s == pytest.approx(6, abs=0.6)
