"""The music of the bot's tests: two shared songs, and others that are in no library until a test adds them."""

import functools
import subprocess

import imageio_ffmpeg

from engine import Library, Options, compose, wav_bytes
from engine.audio.decoding import RATE

SHARED = {1: "The Owls - Night Ferry", 2: "Marta - Paper Kites"}
"""File names by seed. Their ids in the library are their seeds."""
WORDS = "[00:02.00]The harbour lanterns shiver on the tide\n[00:20.00]Carry me over on the midnight ferry\n"


@functools.cache
def piece(seed):
    return compose(seed, "verse chorus bridge chorus" if seed in SHARED else "chorus")


@functools.cache
def _samples(seed):
    return piece(seed).render()


@functools.cache
def recording(seed):
    return wav_bytes(_samples(seed))


def clip(seed=1, start_s=20, length_s=6):
    return wav_bytes(_samples(seed)[start_s * RATE : (start_s + length_s) * RATE])


def unknown_clip():
    return clip(99, 0, 4)


@functools.cache
def hum(seed=1, start_s=0, length_s=14):
    return wav_bytes(piece(seed).hum(start_s, length_s))


@functools.cache
def ffmpeg(data, *output):
    """Convert bytes with the shipped ffmpeg."""
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-loglevel", "error", "-i", "pipe:0", *output, "pipe:1"]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout


def as_opus(wav):
    """As Discord's apps record a voice message."""
    return ffmpeg(wav, "-ac", "1", "-ar", "48000", "-c:a", "libopus", "-b:a", "32k", "-f", "ogg")


def playing_time_s(audio):
    return len(ffmpeg(audio, "-ac", "1", "-ar", "8000", "-f", "u8")) / 8000


async def stock(folder):
    (folder / f"{SHARED[1]}.lrc").write_text(WORDS)
    async with await Library.open(folder / "library", Options(lyrics_model=None)) as library:
        for seed, name in SHARED.items():
            (path := folder / f"{name}.wav").write_bytes(recording(seed))
            await library.add(path)
    return folder / "library"
