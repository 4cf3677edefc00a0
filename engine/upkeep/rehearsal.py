"""Runs every kernel once, so that no request waits for the compiler."""

import asyncio
import ctypes
import gc
import platform
import tempfile
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from engine.audio.composer import compose
from engine.audio.decoding import RATE
from engine.audio.synthesis import wav_bytes
from engine.options import Limits, Options


def rehearse(open_library: Callable[[Path, Options], Awaitable[Any]], limits: Limits, ffmpeg: str | None) -> None:
    """In a scratch library: a song, a cover that only the last of the matchers explains, and a hum."""

    async def play(folder: Path) -> None:
        piece = compose(0, "verse chorus verse chorus bridge chorus")
        song, cover, hum = (folder / name for name in ("song.wav", "cover.wav", "hum.wav"))
        song.write_bytes(wav_bytes(piece.render()))
        cover.write_bytes(wav_bytes(piece.render(band="piano", key=3, tempo=0.7)[: 12 * RATE]))
        hum.write_bytes(wav_bytes(piece.hum(0, 10)))
        async with await open_library(folder / "library", Options(ffmpeg, lyrics_model=None, limits=limits)) as scratch:
            await scratch.add(song)
            await scratch.teach(hum, title="Tune")
            await scratch.identify(cover)
            await scratch.hum(hum)
            await scratch.find("a line of a song")

    with tempfile.TemporaryDirectory(prefix="sabi-", ignore_cleanup_errors=True) as folder:
        asyncio.run(play(Path(folder)))
    gc.collect()
    if platform.libc_ver()[0] == "glibc":  # Which would keep for good the memory that analysing a song took.
        ctypes.CDLL(None).malloc_trim(0)
