import signal
import socket
import sys
import wave

import numpy as np
import psutil
import pytest

from engine import AudioError, LimitError
from engine.audio.decoding import LEVEL, RATE, decode, is_cut_short, without_silence
from engine.audio.excerpts import cut
from engine.audio.ffmpeg import Ffmpeg
from engine.audio.windows import Windows
from engine.errors import CrashError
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
    sound = decode(path)
    assert (sound.duration_s, sound.damaged) == (pytest.approx(6, abs=0.6), True)


@pytest.mark.parametrize("extension", ["mp3", "flac", "webm"])
def test_a_file_that_was_cut_short_is_told_from_a_whole_one(tmp_path, clip, extension):
    ffmpeg("-i", clip, path := tmp_path / f"song.{extension}")
    whole = decode(path)
    assert not whole.damaged
    assert not is_cut_short(path, Ffmpeg(), whole.duration_s)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    assert is_cut_short(path, Ffmpeg(), decode(path).duration_s)


def test_an_m4a_without_its_end_is_said_to_be_cut_off(tmp_path, clip):
    ffmpeg("-i", clip, path := tmp_path / "memo.m4a")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(AudioError, match="is cut off"):
        decode(path)


def tune():
    samples = part(performance(1, "verse"), 0, 6)
    return (samples - samples.mean()) / samples.std()


def recorded(path, channels):
    with wave.open(str(path), "w") as file:
        file.setparams((channels.shape[1], 2, RATE, 0, "NONE", ""))
        file.writeframes(np.rint(channels * 32767).astype("<i2").tobytes())
    return path


@pytest.mark.parametrize(
    ("times_s", "length_s", "offset"), [([3], 0.05, 0), ([0, 2.2, 4.51], 0.2, 0), ([5.999], 0.001, 0), ([1], 0.05, 0.1)]
)
def test_knocks_neither_shorten_a_quiet_clip_nor_set_its_level(tmp_path, times_s, length_s, offset):
    samples, quiet, time = 0.0007 * tune(), np.ones(6 * RATE, bool), np.arange(round(length_s * RATE)) / RATE
    for first in (round(time_s * RATE) for time_s in times_s):
        samples[first : first + len(time)] += 0.8 * np.cos(900 * time) * np.exp(-4 * time / length_s)
        quiet[max(0, first - 1600) : first + len(time) + 1600] = False
    sound = without_silence(decode(recorded(tmp_path / "knock.wav", samples[:, None] + [offset, -offset])))
    assert sound.duration_s == 6
    assert np.corrcoef(sound.samples[quiet], tune()[quiet])[0, 1] > 0.99
    assert sound.samples[quiet].std() > LEVEL / 2


def test_music_is_only_scaled_and_a_knock_in_silence_is_no_clip(tmp_path):
    assert decode(recorded(tmp_path / "a.wav", 0.1 * tune()[:, None])).samples == pytest.approx(0.1 * tune(), abs=1e-4)
    with pytest.raises(AudioError, match=r"only 0\.1 seconds of sound"):
        without_silence(decode(write(tmp_path / "knock.wav", np.pad(0.1 * tune()[-1600:], 3 * RATE))))


@pytest.mark.parametrize(("right", "offsets"), [(1, [0.05, -0.05]), (-1, [0.05, 0.05]), (1, [0.2, 0])])
def test_dc_offsets_do_not_decide_whether_channels_are_opposed(tmp_path, right, offsets):
    sound = decode(recorded(tmp_path / "clip.wav", np.outer(tune(), [0.005, 0.005 * right]) + offsets))
    assert sound.opposed == (right < 0)
    assert np.abs(sound.samples - LEVEL * tune()).max() < 1e-3


@pytest.mark.parametrize(("count", "live"), [(3, 2), (8, 3), (8, 6), (18, 17), (24, 20), (64, 41)])
def test_sound_on_one_input_of_many_is_heard_and_is_in_its_excerpt(tmp_path, count, live):
    channels = np.random.default_rng(0).normal(0, 2e-4, (4 * RATE, count))
    channels[:, live] += 0.1 * tune()[: 4 * RATE]
    path = recorded(tmp_path / "inputs.wav", channels)
    assert np.corrcoef(decode(path).samples, channels[:, live])[0, 1] > 0.99
    (mp3 := tmp_path / "excerpt.mp3").write_bytes(cut(path, 0, 4, Ffmpeg(), title="", artist=""))
    assert np.frombuffer(Ffmpeg().convert(mp3, format="f32le"), "f4").std() > channels[:, live].std() / 3


def test_too_many_channels_are_named_as_the_cause(tmp_path):
    with pytest.raises(LimitError, match="more than 64 channels"):
        decode(recorded(tmp_path / "inputs.wav", np.zeros((RATE, 70))))


@pytest.fixture(scope="module")
def long_file(tmp_path_factory):
    """Just over ten minutes, with a tone in each channel."""
    time = np.arange(610 * 500) / 500
    with wave.open(str(path := tmp_path_factory.mktemp("long") / "long.wav"), "w") as file:
        file.setparams((2, 2, 500, 0, "NONE", ""))
        file.writeframes((9000 * np.sin(2 * np.pi * np.outer(time, [50, 70]))).astype("<i2").tobytes())
    return path


def test_a_long_recording_may_be_held_in_half_the_memory(long_file):
    full, compact = decode(long_file), decode(long_file, compact=True)
    assert (compact.samples.nbytes, compact.side.nbytes) == (2 * 610 * RATE, 2 * 610 * RATE)
    assert np.abs(compact.samples[::7] - full.samples[::7]).max() < 1e-3
    assert np.abs(compact.side[::7] - full.side[::7]).max() < 1e-3
    assert compact.between(1, 2).samples.dtype == compact.between(1, 2).side.dtype == np.float32


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM"])
def test_an_ffmpeg_that_is_killed_between_windows_is_a_failure(long_file, name):
    others = psutil.Process().children()
    windows = Windows(long_file, Ffmpeg(), start_s=0, longest_s=3600)
    (child,) = (one for one in psutil.Process().children() if one not in others)
    assert windows.next().duration_s == 240
    child.send_signal(getattr(signal, name))
    with pytest.raises(CrashError, match="stopped part-way"):
        windows.next()
    windows.close()


def stand_in(folder, script):
    (program := folder / "ffmpeg").write_text(
        f'#!/bin/sh\n[ "$1" = -protocols ] && exec echo fd\nreal="{Ffmpeg().executable}"\n{script}\n'
    )
    program.chmod(0o755)
    return Ffmpeg(str(program))


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
@pytest.mark.parametrize("end", ["kill -9 $$", "exit 255", "echo Cannot allocate memory >&2"])
def test_an_ffmpeg_that_is_killed_gives_no_short_file(tmp_path, clip, end):
    program = stand_in(tmp_path, f'"$real" "$@" 2>/dev/null | head -c 300000; {end}')
    with pytest.raises(CrashError, match="stopped part-way"):
        decode(clip, program)
    with pytest.raises(CrashError, match="stopped part-way"):
        program.convert(clip, format="f32le")


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
def test_a_flood_of_complaints_does_not_hold_ffmpeg_up(tmp_path, clip):
    assert decode(clip, stand_in(tmp_path, 'head -c 1000000 /dev/zero >&2; exec "$real" "$@"')).duration_s == 6


def test_an_ffmpeg_that_takes_too_much_memory_is_stopped(clip):
    with pytest.raises(LimitError, match="over 1 MB of memory"):
        Ffmpeg(most_bytes=1 << 20).convert(clip, af="arealtime", format="u8")
