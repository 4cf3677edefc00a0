"""Cuts a part out of a file, as an MP3 that any player opens."""

from pathlib import Path

from engine.audio.ffmpeg import Ffmpeg

FADE_IN_S = 0.3  # Inside a preview's lead-in, so that the first note sounds in full.
FADE_OUT_S = 1.2
BIT_RATE = "128k"


def cut(path: Path, start_s: float, end_s: float, ffmpeg: Ffmpeg, *, title: str, artist: str) -> bytes:
    """A tagged stereo MP3 with fades, from the original file."""
    length_s = end_s - start_s
    fade_out_s = min(FADE_OUT_S, length_s / 4)
    # Samples are counted, as analysis counts them. A seek goes by timestamps, which may start late or have gaps.
    trim = f"asetpts=N/SR/TB,atrim=start={start_s:.3f}:duration={length_s:.3f},asetpts=N/SR/TB"
    fades = f"afade=t=in:d={FADE_IN_S},afade=t=out:st={length_s - fade_out_s:.3f}:d={fade_out_s:.3f}"
    tags = {"metadata:g:0": f"title={title}", "metadata:g:1": f"artist={artist}", "id3v2_version": 3}
    encoding = {"acodec": "libmp3lame", "audio_bitrate": BIT_RATE, "compression_level": 7, "ac": 2, "ar": 44_100}
    return ffmpeg.convert(
        path, start_s=0.0, t=f"{length_s:.3f}", af=f"{trim},{fades}", format="mp3", **encoding, **tags
    )
