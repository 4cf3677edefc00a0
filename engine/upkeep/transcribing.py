"""When words are transcribed: songs a piece at a time, resumably, and clips until the answer is sure."""

import asyncio
import functools
import json
import logging
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Mapping, Sequence
from contextlib import aclosing
from dataclasses import asdict
from pathlib import Path

from engine.adding.analysis import analyse_lyrics
from engine.audio.decoding import SLACK_S, Sound, decode
from engine.audio.ffmpeg import Ffmpeg
from engine.compute.workers import Workers, usable_cores
from engine.errors import AudioError, SabiError, WordsOffError
from engine.formats.lines import Line
from engine.matchers.evidence import Budget
from engine.matchers.lyrics import Piece, Transcriber, language_of, prior_after
from engine.options import Options
from engine.results import Song
from engine.search.asking import Search
from engine.storage.records import put_lyrics
from engine.storage.store import Store

log = logging.getLogger(__name__)

RETRY_S = 900.0  # After the model has failed to load, as it does with no network, or a song has failed while idle.

Idle = Callable[[], Awaitable[None]]


class Transcription:
    """The model, loaded when it is first needed, and the work that it does."""

    def __init__(self, store: Store, workers: Workers, options: Options) -> None:
        self._store, self._workers, self._options = store, workers, options
        self._loading: asyncio.Task[Transcriber | WordsOffError] | None = None
        self._retry_at = 0.0
        self._postponed: dict[int, float] = {}
        self._said: str | None = None

    async def why_off(self) -> str | None:
        """The sentence on why there is no model, if there is none."""
        try:
            await self._model()
        except WordsOffError as error:
            return str(error)
        return None

    async def languages_to_hear(self, search: Search) -> dict[str, float] | None:
        """The library's languages, if the clip's words could help and the model is at hand."""
        if search.sure or search.complaint or not self._options.lyrics_model:
            return None
        languages = await self._workers.run(search.languages)
        if languages is None:
            return None
        try:  # A download that outlasts one query goes on for the next.
            reason = await asyncio.wait_for(self.why_off(), self._options.limits.words_s)
        except TimeoutError:
            return None
        if reason and reason != self._said:
            log.warning("%s", reason)
        self._said = reason
        return None if reason else languages

    async def hear_clip(self, search: Search, sound: Sound, languages: Mapping[str, float]) -> None:
        """Give a search the clip's words, a piece at a time. They live only as long as the search."""
        model = await self._model()
        search.allow(Budget(self._options.limits.words_s))
        count = model.piece_count(sound.samples)
        pieces: dict[int, Piece] = {}
        for number in (*range(1, count), 0):  # A long clip's opening is the likeliest piece to have no singing.
            if search.sure or search.budget.spent():
                return
            prior = prior_after(list(pieces.values()), languages)
            pieces[number] = await self._workers.run(model.transcribe, sound.samples, number, prior=prior)
            await self._workers.run(search.words, [line for each in sorted(pieces) for line in pieces[each].lines])

    async def waiting(self) -> list[int]:
        """The songs that have no words yet."""
        return [song for (song,) in await self._store.database.read("SELECT song FROM lyrics WHERE state = 'waiting'")]

    async def hear_songs(self, idle: Idle | None) -> AsyncGenerator[tuple[Song, SabiError | None], None]:
        """Transcribe the songs that are waiting."""
        due = [song for song in await self.waiting() if not idle or self._postponed.get(song, 0) <= time.monotonic()]
        songs = (await self._store.catalogue.by_id(due, None)).values()
        remote = bool(self._options.cluster and self._options.lyrics_model and not idle)
        if songs and not remote:
            await self._model()
        job = functools.partial(self._hear_song, idle=idle, remote=remote)
        width = 1 if idle else None if remote else self._workers.cores + 1
        async with aclosing(self._workers.each(job, songs, width=width)) as outcomes:
            async for song, error in outcomes:
                if isinstance(error, WordsOffError):
                    raise error
                if error:
                    self._postponed[song.id] = time.monotonic() + RETRY_S
                yield song, error

    async def _hear_song(self, song: Song, *, idle: Idle | None, remote: bool) -> None:
        if idle:
            await idle()
        rows = await self._store.database.read(
            "SELECT pieces FROM lyrics WHERE song = ? AND state = 'waiting'", song.id
        )
        if not rows:  # Another process has done it, or it has been removed.
            return
        pieces, path = _pieces_from_json(rows[0][0]), await self._store.catalogue.audio_path(song)
        longest_s = song.duration_s + SLACK_S
        try:
            if remote:
                pieces = await self._workers.analyse(
                    hear_rest, path, str(self._options.lyrics_model), longest_s, pieces
                )
            else:
                sound = await self._workers.run(decode, path, self._workers.ffmpeg, longest_s=longest_s)
                await self._hear_pieces(song, sound, pieces, idle)
        except AudioError as error:
            if error.__cause__ is None:  # The audio is at fault, and not this machine's ffmpeg or disk.
                await self._update(song, "state", "failed")
            raise
        await self.store_words(song, pieces)

    async def _hear_pieces(self, song: Song, sound: Sound, pieces: list[Piece], idle: Idle | None) -> None:
        model = await self._model()
        for number in range(len(pieces), model.piece_count(sound.samples)):
            if idle:
                await idle()
            pieces.append(await self._workers.run(model.transcribe, sound.samples, number, prior=prior_after(pieces)))
            await self._update(song, "pieces", json.dumps([asdict(piece) for piece in pieces]))

    async def store_words(self, song: Song, pieces: Sequence[Piece]) -> None:
        """Make a finished transcript searchable, unless the song has been given its words meanwhile."""
        lines = [line for piece in pieces for line in piece.lines]
        lyrics = await self._workers.run(analyse_lyrics, lines, language_of(pieces))
        async with self._store.database.transaction() as connection:
            if await connection.execute_fetchall(
                "SELECT 1 FROM lyrics WHERE song = ? AND state = 'waiting'", [song.id]
            ):
                await put_lyrics(connection, song.id, lyrics, "heard")

    async def _update(self, song: Song, column: str, value: str) -> None:
        statement = f"UPDATE lyrics SET {column} = ? WHERE song = ? AND state = 'waiting'"
        await self._store.database.write(statement, value, song.id)

    async def _model(self) -> Transcriber:
        if not self._options.lyrics_model:
            raise WordsOffError("Words are off because no lyrics model is set.")
        if self._loading is None or 0 < self._retry_at < time.monotonic():
            self._loading, self._retry_at = asyncio.create_task(self._load(self._options.lyrics_model)), 0.0
        loaded = await asyncio.shield(self._loading)
        if isinstance(loaded, WordsOffError):
            raise WordsOffError(str(loaded))
        return loaded

    async def _load(self, name: str) -> Transcriber | WordsOffError:
        try:
            return await self._workers.run(Transcriber.load, name, workers=self._workers.cores)
        except WordsOffError as error:
            self._retry_at = time.monotonic() + RETRY_S
            return error


def hear_rest(path: Path, ffmpeg: Ffmpeg, model: str, longest_s: float, done: Sequence[Piece]) -> list[Piece]:
    """All of a song's pieces, given the first few. For a cluster's worker."""
    transcriber, samples, pieces = _worker_model(model), decode(path, ffmpeg, longest_s=longest_s).samples, list(done)
    for number in range(len(pieces), transcriber.piece_count(samples)):
        pieces.append(transcriber.transcribe(samples, number, prior=prior_after(pieces)))
    return pieces


@functools.lru_cache(maxsize=1)
def _worker_model(name: str) -> Transcriber:
    return Transcriber.load(name, workers=usable_cores())


def _pieces_from_json(text: str) -> list[Piece]:
    return [Piece(**fields | {"lines": tuple(Line(**line) for line in fields["lines"])}) for fields in json.loads(text)]
