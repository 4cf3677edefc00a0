"""Runs each search on a worker: by sound first, and then by the clip's words if those could help."""

import functools
from collections.abc import Awaitable, Callable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from engine.adding.inputs import check_size
from engine.audio.decoding import SILENT, Sound, decode_opening, too_long, without_silence
from engine.audio.ffmpeg import Ffmpeg
from engine.audio.windows import Windows
from engine.compute.processes import report
from engine.compute.whisper import Whisper
from engine.compute.workers import Workers
from engine.core.contract import Matcher
from engine.core.evidence import Budget
from engine.errors import AudioError, Message, NoTuneError
from engine.formats.lines import Line
from engine.options import Limits
from engine.results import Hummed, Ranking, Song
from engine.search.cascade import Search
from engine.search.corpus import Corpus
from engine.search.timeline import Detection, with_timeline
from engine.search.titles import with_titles
from engine.search.versions import versions_of, with_versions
from engine.search.words import by_words, has_words, words_could_help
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

    corpus: Corpus
    limits: Limits
    ffmpeg: Ffmpeg
    start_s: float = 0.0
    earlier: Hummed | None = None
    may_listen: bool = False
    """Whether there is a model to hear words with."""

    def opening(self, path: Path, longest_s: float) -> tuple[Sound | None, bool]:
        check_size(path, self.limits.for_clips())
        return decode_opening(path, self.ffmpeg, start_s=self.start_s, longest_s=longest_s)

    def search(self, clip_s: float = 0.0) -> Search:
        minutes = min(max(1.0, clip_s / 60), BUDGETED_MINUTES)
        return Search(self.corpus, Budget(self.limits.query_s * minutes), self.earlier)


@dataclass(frozen=True)
class _Answer:
    """To a clip, or to one window of it."""

    ranking: Ranking
    detections: list[Detection]
    unsure: Search | None = None
    """A search that words may yet settle."""

    @property
    def confidence(self) -> float:
        return self.ranking.matches[0].confidence if self.ranking.matches else 0.0


class Searches:
    """The kinds of query."""

    def __init__(
        self, indexes: Indexes, matchers: tuple[Matcher, ...], workers: Workers, whisper: Whisper, limits: Limits
    ) -> None:
        self._corpus = functools.partial(Corpus, indexes, matchers=matchers)
        self._workers, self._whisper, self._limits = workers, whisper, limits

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
        request = replace(self._request(scope, start_s, earlier), may_listen=bool(model))

        async def progress(seconds: tuple[float, float | None]) -> None:
            if on_progress:
                await on_progress(*seconds)

        async with self._workers.guarding(path):
            need = await self._workers.hearing_file(path, AT_ONCE_S, searching=True)
            job = functools.partial(_best_track, _identify_file, request, path)
            answer = await self._workers.follow(need, job, progress)
            if not (answer.unsure and model and await self._whisper.ready(words_s)):
                return answer.ranking
            if on_first:
                await on_first(answer.ranking)
            need = self._whisper.need(self._workers.hearing(answer.unsure.query.sound.duration_s))
            ranking = await self._workers.submit(need, by_words, answer.unsure, model, words_s)
            ranking = await self._workers.compute(with_versions, ranking, request.corpus)
            return replace(ranking, clip_s=answer.ranking.clip_s)

    async def hum(self, path: Path, scope: int, start_s: float, earlier: Hummed | None) -> Ranking:
        """A tune, by its melody alone."""
        async with self._workers.guarding(path):
            need = await self._workers.hearing_file(path, AT_ONCE_S, searching=True)
            request = self._request(scope, start_s, earlier)
            return (await self._workers.submit(need, _best_track, _hum, request, path)).ranking

    async def find(self, line: str, scope: int) -> Ranking:
        """A typed line of a song."""
        return await self._workers.compute(_find, self._request(scope), line)

    async def versions(self, song: Song, scope: int) -> list[Song]:
        """A song and its versions."""
        need = self._workers.hearing(song.duration_s)
        return await self._workers.submit(need, versions_of, self._corpus(scope), song, 3 * self._limits.query_s)

    def _request(self, scope: int, start_s: float = 0.0, earlier: Hummed | None = None) -> _Request:
        return _Request(self._corpus(scope), self._limits, self._workers.ffmpeg, max(0.0, start_s), earlier)


def _best_track(ask: Callable[[_Request, Path], _Answer], request: _Request, path: Path) -> _Answer:
    """The answer to the track that a player would play, unless that is unsure and another track does better."""
    answers, errors = [], []
    for track in request.ffmpeg.tracks(path):
        try:
            answers.append(ask(replace(request, ffmpeg=replace(request.ffmpeg, track=track)), path))
        except (AudioError, NoTuneError) as error:
            errors.append(error)
        if answers and answers[-1].detections:
            break
    if not answers:
        raise errors[0]
    best = max(answers, key=lambda answer: (bool(answer.detections), answer.confidence))
    return replace(best, ranking=with_versions(best.ranking, request.corpus))


def _identify_file(request: _Request, path: Path) -> _Answer:
    longest_s = request.limits.longest_clip_s
    sound, goes_on = request.opening(path, min(AT_ONCE_S, longest_s))
    if goes_on and longest_s <= AT_ONCE_S and not request.start_s:
        raise too_long(longest_s)
    if goes_on or sound is None:
        del sound
        return _identify_long(request, path)
    sound = without_silence(sound)
    return _identify(request, sound)


def _identify_long(request: _Request, path: Path) -> _Answer:
    """Words are asked of one window at most: the likeliest, if none is sure."""
    start_s, longest_s = request.start_s, request.limits.longest_clip_s
    duration_s = request.ffmpeg.listing(path).duration_s
    total_s = None if duration_s is None else min(duration_s - start_s, longest_s)
    rankings, detections, likeliest = [], [], None
    with closing(Windows(path, request.ffmpeg, start_s=start_s, longest_s=longest_s)) as windows:
        while sound := windows.next():
            if answer := _identify_window(request, sound):
                rankings.append(answer.ranking)
                detections += answer.detections
                likeliest = answer if not likeliest or answer.confidence > likeliest.confidence else likeliest
            del sound, answer
            report((windows.end_s - start_s, total_s and max(total_s, windows.end_s - start_s)))
    if not likeliest:
        raise AudioError(SILENT, code="silent")
    ranking = replace(with_timeline(rankings, detections, by_time=bool(start_s)), clip_s=windows.end_s - start_s)
    if windows.goes_on:
        ranking = replace(ranking, advice=_only_a_part(longest_s))
    return _Answer(ranking, detections, None if detections else likeliest.unsure)


def _identify_window(request: _Request, sound: Sound) -> _Answer | None:
    try:
        sound = without_silence(sound)
    except AudioError:  # A moment of sound in minutes of silence.
        return None
    return _identify(request, sound)


def _identify(request: _Request, sound: Sound) -> _Answer:
    search = request.search(sound.duration_s)
    search.identify(sound)
    listens = request.may_listen and not search.sure and not search.complaint
    listens = listens and words_could_help(search.corpus, [one.song for one in search.fusion.judgement.candidates])
    detections = search.detections()
    ranking = with_timeline([search.ranking()], detections, by_time=bool(request.start_s))
    return _Answer(ranking, detections, search if listens else None)


def _hum(request: _Request, path: Path) -> _Answer:
    longest_s = request.limits.duration_s
    sound, goes_on = request.opening(path, min(AT_ONCE_S, longest_s))
    stated_s = (request.ffmpeg.listing(path).duration_s or 0) if goes_on else 0
    if goes_on and not request.start_s and (longest_s <= AT_ONCE_S or stated_s > longest_s):
        raise too_long(longest_s)
    if sound is None:
        raise AudioError(SILENT, code="silent")
    past_the_limit = goes_on and (longest_s <= AT_ONCE_S or stated_s - request.start_s > longest_s)
    sound = without_silence(sound.between(0, HUM_IN_A_LONG_FILE_S) if past_the_limit else sound)
    search = request.search(sound.duration_s)
    search.hum(sound)
    advice = _only_a_part(AT_ONCE_S) if goes_on and not past_the_limit else None
    return _Answer(replace(search.ranking(), advice=advice), search.detections())


def _only_a_part(seconds: float) -> Message:
    advice = "Only {minutes:g} minutes of this file were searched. Give a later start time for the rest."
    return Message(advice, minutes=seconds / 60)


def _find(request: _Request, line: str) -> Ranking:
    search = request.search()
    search.words([Line(line)], typed=True)
    ranking = with_titles(search.ranking(), request.corpus.indexes, line, request.corpus.scope)
    if not ranking.matches and not has_words(request.corpus):
        return replace(ranking, advice=NO_WORDS)
    return with_versions(ranking, request.corpus)
