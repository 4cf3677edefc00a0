"""Writes down the words of the library's songs, a piece at a time, so that the work can pause and resume."""

import functools
import json
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence
from contextlib import aclosing
from dataclasses import asdict
from pathlib import Path

import numpy as np

from engine.adding.analysis import analyse_lyrics
from engine.adding.recordings import Recordings
from engine.audio.decoding import SLACK_S, decode
from engine.audio.ffmpeg import Ffmpeg
from engine.audio.whisper import Piece, Transcriber, language_of, prior_after
from engine.compute.whisper import Model, Whisper
from engine.compute.workers import UPKEEP, Workers
from engine.core.kernels import Floats
from engine.errors import AudioError, SabiError, WordsOffError
from engine.formats.lines import Line
from engine.options import Options
from engine.results import Song
from engine.storage.database import storage_errors
from engine.storage.store import Store

RETRY_S = 900.0  # After a song has failed while idle.

Idle = Callable[[], Awaitable[None]]


class Transcription:
    """The songs that wait for their words."""

    def __init__(
        self, store: Store, workers: Workers, recordings: Recordings, whisper: Whisper, options: Options
    ) -> None:
        self._recordings, self._transcripts = recordings, store.transcripts
        self._store, self._workers, self._whisper, self._options = store, workers, whisper, options
        self._postponed: dict[int, float] = {}

    async def hear_songs(self, idle: Idle | None) -> AsyncGenerator[tuple[Song, SabiError | None], None]:
        """Transcribe the songs that are waiting."""
        due = [
            song
            for song in await self._transcripts.waiting()
            if not idle or self._postponed.get(song, 0) <= time.monotonic()
        ]
        songs = (await self._store.catalogue.by_id(due, None)).values()
        remote = bool(self._options.cluster and self._options.lyrics_model and not idle)
        if songs and not remote and (reason := await self._whisper.why_off()):
            raise WordsOffError(reason)
        if not songs or not (model := self._whisper.model):
            return
        job = functools.partial(self._hear_song, model=model, idle=idle, remote=remote)
        width = 1 if idle else None if remote else self._workers.cores + 1
        async with aclosing(self._workers.each(job, songs, width=width)) as outcomes:
            async for song, error in outcomes:
                if isinstance(error, WordsOffError):
                    raise error
                if error:
                    self._postponed[song.id] = time.monotonic() + RETRY_S
                yield song, error

    async def _hear_song(self, song: Song, *, model: Model, idle: Idle | None, remote: bool) -> None:
        if idle:
            await idle()
        if (progress := await self._transcripts.progress(song.id)) is None:  # Another process has done it.
            return
        pieces, path = _pieces_from_json(progress), await self._recordings.path(song, UPKEEP.priority)
        longest_s = song.duration_s + SLACK_S
        try:
            if remote:
                pieces = await self._workers.analyse(hear_rest, path, model, longest_s, pieces)
            else:
                async with self._workers.guarding(path):
                    await self._hear_pieces(song, path, model, pieces, idle)
        except AudioError as error:
            if error.__cause__ is None:  # The audio is at fault, and not this machine's ffmpeg or disk.
                await self._transcripts.fail(song.id)
            raise
        await self.store_words(song, pieces)

    async def _hear_pieces(self, song: Song, path: Path, model: Model, pieces: list[Piece], idle: Idle | None) -> None:
        """The decoded song waits in a scratch file, so that no process holds it between pieces."""
        ffmpeg, need = self._workers.ffmpeg, self._workers.hearing(song.duration_s, UPKEEP.priority)
        with storage_errors(), self._store.files.draft() as samples:
            count = await self._workers.submit(need, _decode_to, samples, path, ffmpeg, song.duration_s + SLACK_S)
            while len(pieces) < count:
                if idle:
                    await idle()
                pieces.append(await self._workers.submit(self._whisper.need(UPKEEP), _next_of, model, samples, pieces))
                await self._transcripts.note(song.id, json.dumps([asdict(piece) for piece in pieces]))

    async def store_words(self, song: Song, pieces: Sequence[Piece]) -> None:
        """Make a finished transcript searchable, unless the song has been given its words meanwhile."""
        lines = [line for piece in pieces for line in piece.lines]
        lyrics = await self._workers.submit(UPKEEP, analyse_lyrics, lines, language_of(pieces))
        await self._transcripts.finish(song.id, lyrics)


def hear_rest(path: Path, ffmpeg: Ffmpeg, model: Model, longest_s: float, done: Sequence[Piece]) -> list[Piece]:
    """All of a song's pieces, given the first few. For a cluster's worker."""
    samples, pieces = decode(path, ffmpeg, longest_s=longest_s).samples, list(done)
    while len(pieces) < Transcriber.piece_count(samples):
        pieces.append(_next_piece(model, samples, pieces))
    return pieces


def _decode_to(target: Path, path: Path, ffmpeg: Ffmpeg, longest_s: float) -> int:
    samples = decode(path, ffmpeg, longest_s=longest_s).samples
    samples.tofile(target)
    return Transcriber.piece_count(samples)


def _next_of(model: Model, samples: Path, done: Sequence[Piece]) -> Piece:
    return _next_piece(model, np.memmap(samples, np.float32, "r"), done)


def _next_piece(model: Model, samples: Floats, done: Sequence[Piece]) -> Piece:
    return model.transcriber().transcribe(samples, len(done), prior=prior_after(done))


def _pieces_from_json(text: str) -> list[Piece]:
    return [Piece(**fields | {"lines": tuple(Line(**line) for line in fields["lines"])}) for fields in json.loads(text)]
