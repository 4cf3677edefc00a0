"""Runs each search on a worker: by sound first, and then by the clip's words if those could help."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from pathlib import Path

from engine.adding.inputs import check_size
from engine.audio.decoding import Sound, decode, without_silence
from engine.audio.ffmpeg import Ffmpeg
from engine.compute.whisper import Model, Whisper
from engine.compute.workers import Workers
from engine.formats.lines import Line
from engine.matchers.evidence import Budget
from engine.matchers.lyrics import Piece, prior_after
from engine.options import Limits
from engine.results import Ranking
from engine.search.asking import Search
from engine.storage.indexes import Indexes

BUDGETED_MINUTES = 5  # A longer clip gets no more time than one of this length.
NO_WORDS = "No song in the library has its words yet. They come from lyrics files, or from transcribing the songs."

OnRanking = Callable[[Ranking], Awaitable[None]]


@dataclass(frozen=True)
class _Request:
    """What a worker needs to search for someone."""

    indexes: Indexes
    scope: int
    limits: Limits
    ffmpeg: Ffmpeg

    def clip(self, path: Path, start_s: float) -> Sound:
        check_size(path, self.limits)
        sound = decode(path, self.ffmpeg, start_s=max(0.0, start_s), longest_s=self.limits.duration_s)
        return without_silence(sound)

    def search(self, clip_s: float = 0.0) -> Search:
        minutes = min(max(1.0, clip_s / 60), BUDGETED_MINUTES)
        return Search(self.indexes, self.scope, Budget(self.limits.query_s * minutes))


@dataclass(frozen=True)
class _Unsure:
    """A search that words may yet settle."""

    search: Search
    sound: Sound
    languages: dict[str, float]


class Searches:
    """The three kinds of query."""

    def __init__(self, indexes: Indexes, workers: Workers, whisper: Whisper, limits: Limits) -> None:
        self._indexes, self._workers, self._whisper, self._limits = indexes, workers, whisper, limits

    async def identify(self, path: Path, scope: int, start_s: float, on_first: OnRanking | None) -> Ranking:
        """Any clip. Before its words are transcribed, `on_first` is given the answer so far."""
        model, words_s = self._whisper.model, self._limits.words_s
        async with self._workers.guarding(path):
            ranking, unsure = await self._workers.compute(_identify, self._request(scope), path, start_s, bool(model))
            if not (unsure and model and await self._whisper.ready(words_s)):
                return ranking
            if on_first:
                await on_first(ranking)
            return await self._workers.compute(_by_words, unsure, model, words_s)

    async def hum(self, path: Path, scope: int, start_s: float) -> Ranking:
        """A tune, by its melody alone."""
        async with self._workers.guarding(path):
            return await self._workers.compute(_hum, self._request(scope), path, start_s)

    async def find(self, line: str, scope: int) -> Ranking:
        """A typed line of a song."""
        return await self._workers.compute(_find, self._request(scope), line)

    def _request(self, scope: int) -> _Request:
        return _Request(self._indexes, scope, self._limits, self._workers.ffmpeg)


def _identify(request: _Request, path: Path, start_s: float, may_listen: bool) -> tuple[Ranking, _Unsure | None]:
    sound = request.clip(path, start_s)
    search = request.search(sound.duration_s)
    search.identify(sound)
    languages = search.languages() if may_listen and not search.sure and not search.complaint else None
    return search.ranking(), None if languages is None else _Unsure(search, replace(sound, side=None), languages)


def _by_words(unsure: _Unsure, model: Model, seconds: float) -> Ranking:
    """Give a search the clip's words, a piece at a time. They live only as long as the search."""
    search, samples, transcriber = unsure.search, unsure.sound.samples, model.transcriber()
    search.allow(Budget(seconds))
    pieces: dict[int, Piece] = {}
    for number in (*range(1, transcriber.piece_count(samples)), 0):  # The opening is the likeliest to have no singing.
        if search.sure or search.budget.spent():
            break
        prior = prior_after(list(pieces.values()), unsure.languages)
        pieces[number] = transcriber.transcribe(samples, number, prior=prior)
        search.words([line for each in sorted(pieces) for line in pieces[each].lines])
    return search.ranking()


def _hum(request: _Request, path: Path, start_s: float) -> Ranking:
    sound = request.clip(path, start_s)
    search = request.search(sound.duration_s)
    search.hum(sound)
    return search.ranking()


def _find(request: _Request, line: str) -> Ranking:
    search = request.search()
    search.words([Line(line)], typed=True)
    ranking = search.ranking()
    return replace(ranking, advice=NO_WORDS) if not ranking.matches and search.languages() is None else ranking
