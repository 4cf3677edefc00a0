"""Runs each search on a worker: by sound first, and then by the clip's words if those could help."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from pathlib import Path

from engine.adding.inputs import check_size
from engine.audio.decoding import SILENT, Sound, decode_opening, too_long, without_silence
from engine.audio.ffmpeg import Ffmpeg
from engine.audio.windows import Windows
from engine.compute.whisper import Model, Whisper
from engine.compute.workers import Workers
from engine.core.evidence import Budget
from engine.errors import AudioError, NoTuneError
from engine.formats.lines import Line
from engine.matchers.lyrics import Piece, prior_after
from engine.options import Limits
from engine.results import Hummed, Ranking
from engine.search.asking import Search
from engine.search.timeline import Spot, with_timeline
from engine.search.titles import with_titles
from engine.search.versions import with_versions
from engine.storage.indexes import Indexes

AT_ONCE_S = 480.0  # A longer recording is searched a window at a time.
HUM_IN_A_LONG_FILE_S = 60.0
BUDGETED_MINUTES = 5  # A longer clip gets no more time than one of this length.
NO_WORDS = "No song in the library has its words yet. They come from lyrics files, or from transcribing the songs."

OnRanking = Callable[[Ranking], Awaitable[None]]
OnProgress = Callable[[float, float | None], Awaitable[None]]


@dataclass(frozen=True)
class _Request:
    """What a worker needs to search for someone."""

    indexes: Indexes
    scope: int
    limits: Limits
    ffmpeg: Ffmpeg
    start_s: float = 0.0
    may_listen: bool = False
    """Whether there is a model to hear words with."""
    earlier: Hummed | None = None

    def opening(self, path: Path, longest_s: float) -> tuple[Sound | None, bool]:
        check_size(path, self.limits.for_clips())
        return decode_opening(path, self.ffmpeg, start_s=self.start_s, longest_s=longest_s)

    def search(self, clip_s: float = 0.0) -> Search:
        minutes = min(max(1.0, clip_s / 60), BUDGETED_MINUTES)
        return Search(self.indexes, self.scope, Budget(self.limits.query_s * minutes), self.earlier)


@dataclass(frozen=True)
class _Unsure:
    """A search that words may yet settle."""

    search: Search
    sound: Sound
    languages: dict[str, float]


@dataclass(frozen=True)
class _Answer:
    """To a clip, or to one window of it."""

    ranking: Ranking
    spots: list[Spot]
    unsure: _Unsure | None = None

    @property
    def confidence(self) -> float:
        return self.ranking.matches[0].confidence if self.ranking.matches else 0.0


class Searches:
    """The three kinds of query."""

    def __init__(self, indexes: Indexes, workers: Workers, whisper: Whisper, limits: Limits) -> None:
        self._indexes, self._workers, self._whisper, self._limits = indexes, workers, whisper, limits

    async def identify(
        self,
        path: Path,
        scope: int,
        start_s: float,
        on_first: OnRanking | None,
        on_progress: OnProgress | None,
        earlier: Hummed | None,
    ) -> Ranking:
        """Any clip. Before its words are transcribed, `on_first` is given the answer so far."""
        model, words_s = self._whisper.model, self._limits.words_s

        async def by_sound(request: _Request) -> _Answer:
            answer = await self._workers.compute(_identify_file, request, path)
            return answer or await self._identify_long(request, path, on_progress)

        async with self._workers.guarding(path):
            answer = await self._best_track(
                path, replace(self._request(scope, start_s), may_listen=bool(model), earlier=earlier), by_sound
            )
            if not (answer.unsure and model and await self._whisper.ready(words_s)):
                return await self._finished(answer.ranking, scope)
            if on_first:
                await on_first(await self._finished(answer.ranking, scope))
            ranking = await self._workers.compute(_by_words, answer.unsure, model, words_s)
            return await self._finished(replace(ranking, clip_s=answer.ranking.clip_s), scope)

    async def hum(self, path: Path, scope: int, start_s: float, earlier: Hummed | None) -> Ranking:
        """A tune, by its melody alone."""

        async def by_melody(request: _Request) -> _Answer:
            return await self._workers.compute(_hum, request, path)

        async with self._workers.guarding(path):
            answer = await self._best_track(path, replace(self._request(scope, start_s), earlier=earlier), by_melody)
            return await self._finished(answer.ranking, scope)

    async def find(self, line: str, scope: int) -> Ranking:
        """A typed line of a song."""
        return await self._finished(await self._workers.compute(_find, self._request(scope), line), scope)

    async def _finished(self, ranking: Ranking, scope: int) -> Ranking:
        return await self._workers.compute(with_versions, ranking, self._indexes, scope)

    async def _best_track(
        self, path: Path, request: _Request, ask: Callable[[_Request], Awaitable[_Answer]]
    ) -> _Answer:
        """The answer to the track that a player would play, unless that is unsure and another track does better."""
        answers, errors = [], []
        for track in await self._workers.run(request.ffmpeg.tracks, path):
            try:
                answers.append(await ask(replace(request, ffmpeg=replace(request.ffmpeg, track=track))))
            except (AudioError, NoTuneError) as error:
                errors.append(error)
            if answers and answers[-1].spots:
                return answers[-1]
        if not answers:
            raise errors[0]
        return max(answers, key=lambda answer: answer.confidence)

    async def _identify_long(self, request: _Request, path: Path, on_progress: OnProgress | None) -> _Answer:
        """Words are asked of one window at most: the likeliest, if none is sure."""
        start_s, longest_s = request.start_s, self._limits.longest_clip_s
        duration_s = (await self._workers.run(request.ffmpeg.listing, path)).duration_s
        total_s = None if duration_s is None else min(duration_s - start_s, longest_s)
        rankings, spots, likeliest = [], [], None
        windows = await self._workers.run(Windows, path, request.ffmpeg, start_s=start_s, longest_s=longest_s)
        try:
            while sound := await self._workers.run(windows.next):
                if answer := await self._workers.compute(_identify_window, request, sound):
                    rankings.append(answer.ranking)
                    spots += answer.spots
                    likeliest = answer if not likeliest or answer.confidence > likeliest.confidence else likeliest
                if on_progress:
                    await on_progress(windows.end_s - start_s, total_s and max(total_s, windows.end_s - start_s))
        finally:
            await asyncio.shield(asyncio.to_thread(windows.close))
        if not likeliest:
            raise AudioError(SILENT)
        ranking = replace(with_timeline(rankings, spots, by_time=bool(start_s)), clip_s=windows.end_s - start_s)
        if windows.goes_on:
            ranking = replace(ranking, advice=_only_a_part(longest_s))
        return _Answer(ranking, spots, None if spots else likeliest.unsure)

    def _request(self, scope: int, start_s: float = 0.0) -> _Request:
        return _Request(self._indexes, scope, self._limits, self._workers.ffmpeg, max(0.0, start_s))


def _identify_file(request: _Request, path: Path) -> _Answer | None:
    """None if the file is too long to search at once."""
    longest_s = request.limits.longest_clip_s
    sound, goes_on = request.opening(path, min(AT_ONCE_S, longest_s))
    if goes_on and longest_s <= AT_ONCE_S and not request.start_s:
        raise too_long(longest_s)
    return None if goes_on or sound is None else _identify(request, without_silence(sound))


def _identify_window(request: _Request, sound: Sound) -> _Answer | None:
    try:
        sound = without_silence(sound)
    except AudioError:  # A moment of sound in minutes of silence.
        return None
    return _identify(request, sound)


def _identify(request: _Request, sound: Sound) -> _Answer:
    search = request.search(sound.duration_s)
    search.identify(sound)
    listens = request.may_listen and not search.sure and not search.complaint and search.words_could_help()
    languages = search.languages() if listens else None
    spots = search.spots()
    ranking = with_timeline([search.ranking()], spots, by_time=bool(request.start_s))
    return _Answer(ranking, spots, None if languages is None else _Unsure(search, replace(sound, side=None), languages))


def _only_a_part(longest_s: float) -> str:
    return f"Only {longest_s / 60:g} minutes of this file were searched. Give a later start time for the rest."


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


def _hum(request: _Request, path: Path) -> _Answer:
    sound, goes_on = request.opening(path, request.limits.duration_s)
    if goes_on and not request.start_s:
        raise too_long(request.limits.duration_s)
    if sound is None:
        raise AudioError(SILENT)
    sound = without_silence(sound.between(0, HUM_IN_A_LONG_FILE_S) if goes_on else sound)
    search = request.search(sound.duration_s)
    search.hum(sound)
    return _Answer(search.ranking(), search.spots())


def _find(request: _Request, line: str) -> Ranking:
    search = request.search()
    search.words([Line(line)], typed=True)
    ranking = with_titles(search.ranking(), request.indexes, line, request.scope)
    return replace(ranking, advice=NO_WORDS) if not ranking.matches and search.languages() is None else ranking
