"""Runs the kernels once, so that no request waits for the compiler."""

import asyncio
import gc
import tempfile
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

import numpy as np

from engine.audio.composer import compose
from engine.audio.decoding import RATE, Sound
from engine.audio.spectrum import spectrum_of
from engine.audio.synthesis import wav_bytes
from engine.audio.voice.pitch import track_pitch
from engine.compute.processes import release_memory
from engine.core.evidence import Budget, Segment
from engine.matchers import harmony, vocals
from engine.matchers.harmony.shortlist import shortlist as cover_shortlist
from engine.matchers.vocals.index import shortlist as hum_shortlist
from engine.matchers.vocals.passages import passages_of
from engine.options import Limits, Options


def warm_up(open_library: Callable[[Path, Options], Awaitable[Any]], limits: Limits, ffmpeg: str | None) -> None:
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
        _shortlists(Sound(piece.hum(0, 10)))

    with tempfile.TemporaryDirectory(prefix="sabi-", ignore_cleanup_errors=True) as folder:
        asyncio.run(play(Path(folder)))
    gc.collect()
    release_memory()


def _shortlists(hum: Sound) -> None:
    """A library of one song has no use for them."""
    entries, live = np.zeros(1, np.int64), np.ones(1, np.bool_)
    song, lead = harmony.harmony_of(spectrum_of(hum.samples)), vocals.salience_of(hum)
    cover_shortlist(harmony.query_from(song), [Segment(harmony.build_index([song]), entries, live)], 1, Budget())
    for passage in passages_of(track_pitch(hum.samples)):
        hum_shortlist(passage, [Segment(vocals.build_index([lead]), entries, live)], 1, Budget())
