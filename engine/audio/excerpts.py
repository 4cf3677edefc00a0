"""Cuts a part out of a file, as an MP3 that any player opens, and makes a voice message of that."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.audio.channels import downmix_filters
from engine.audio.ffmpeg import Ffmpeg

FADE_IN_S = 0.3  # Inside a preview's lead-in, so that the first note sounds in full.
FADE_OUT_S = 1.2
BIT_RATE = "128k"
VOICE_BIT_RATE = "64k"
MOST_LEVELS, LEVEL_RATE = 256, 8000  # Discord's limit for a waveform, and the rate that it is measured at.


@dataclass(frozen=True)
class VoiceNote:
    """Mono Ogg Opus, with a byte for its level every tenth of a second, or less often in a long one."""

    ogg: bytes
    duration_s: float
    waveform: bytes


def cut(path: Path, start_s: float, end_s: float, ffmpeg: Ffmpeg, *, title: str, artist: str) -> bytes:
    """A tagged stereo MP3 with fades, from the original file."""
    length_s = end_s - start_s
    fade_out_s = min(FADE_OUT_S, length_s / 4)
    # Samples are counted, as analysis counts them. A seek goes by timestamps, which may start late or have gaps.
    trim = f"asetpts=N/SR/TB,atrim=start={start_s:.3f}:duration={length_s:.3f},asetpts=N/SR/TB"
    fades = f"afade=t=in:d={FADE_IN_S},afade=t=out:st={length_s - fade_out_s:.3f}:d={fade_out_s:.3f}"
    tags = {"metadata:g:0": f"title={title}", "metadata:g:1": f"artist={artist}", "id3v2_version": 3}
    encoding = {"acodec": "libmp3lame", "audio_bitrate": BIT_RATE, "compression_level": 7, "ac": 2, "ar": 44_100}
    filters = ",".join([trim, *downmix_filters(ffmpeg.channels(path)), fades])
    return ffmpeg.convert(path, start_s=0.0, t=f"{length_s:.3f}", af=filters, format="mp3", **encoding, **tags)


def voice_note(mp3: bytes, ffmpeg_program: str | None = None) -> VoiceNote:
    """An excerpt as a voice message. This blocks."""
    with tempfile.TemporaryDirectory(prefix="sabi-") as folder:
        (path := Path(folder, "excerpt.mp3")).write_bytes(mp3)
        ffmpeg = Ffmpeg(ffmpeg_program)
        ogg = ffmpeg.convert(path, format="ogg", acodec="libopus", audio_bitrate=VOICE_BIT_RATE, ac=1, ar=48_000)
        samples = np.frombuffer(ffmpeg.convert(path, format="f32le", ac=1, ar=LEVEL_RATE), np.float32)
    parts = np.array_split(samples, min(max(10 * len(samples) // LEVEL_RATE, 1), MOST_LEVELS))
    levels = np.array([part.std() for part in parts])
    waveform = np.rint(255 * levels / (levels.max() + 1e-9)).astype(np.uint8).tobytes()
    return VoiceNote(ogg, round(len(samples) / LEVEL_RATE, 2), waveform)
