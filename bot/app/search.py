"""From a clip or a typed line to its answer."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from bot.app.clips import Clip
from bot.app.recent import Searched, Unknown
from bot.app.rights import Asker
from bot.errors import RequestError
from bot.wording.tips import Asked
from engine import EVERYWHERE, Excerpt, Message, Ranking, SabiError, Section, Structure

if TYPE_CHECKING:
    from bot.app import App
    from bot.app.audd import Found

CROWD_PER_SLOT = 2  # With more than this waiting for each slot, a minute spent on one clip's words is unfair.
AUDD_S = 12.0  # AudD listens to no more.
AUDD_LATEST_S = 60.0  # Into the clip.


@dataclass(frozen=True)
class Answer:
    """A ranking, and what is shown with it. The preview and the cover are the best song's."""

    ranking: Ranking
    preview: Excerpt | None = None
    no_preview: Message | None = None
    """Why a song that was named has none."""
    cover: bytes | None = None
    asked: Asked = field(default_factory=Asked)
    library_is_empty: bool = False
    poster: int = 0
    may_keep: bool = True
    unknown: Unknown | None = None
    """Set if the asker may send the clip to AudD."""
    searched: Searched | None = None
    """Set if the clip is the asker's own, so that they may ask to be told when its song arrives."""


class _EnoughError(Exception):
    """Ends a search at its first answer."""

    def __init__(self, ranking: Ranking) -> None:
        self.ranking = ranking


class Search:
    """With `bare`, an answer has only its ranking, and nothing is cut or encoded for it."""

    def __init__(self, app: App) -> None:
        self._app = app

    async def clip(
        self,
        asker: Asker,
        clip: Clip,
        *,
        hum: bool = False,
        start_s: float | None = None,
        earlier: Ranking | None = None,
        poster: int | None = None,
        bare: bool = False,
        on_first: Callable[[Answer], Awaitable[None]] | None = None,
        on_progress: Callable[[float, float | None], Awaitable[None]] | None = None,
    ) -> Answer:
        """Name the song in a clip, or with `hum` by its melody alone. A hum adds to the evidence of an `earlier` one.

        `poster` is whose message the clip came from, if it is not the asker's own. `on_first` is given the answer so
        far before words are transcribed, and `on_progress` the seconds done of a long recording, and its length.
        """
        app, jobs, poster = self._app, self._app.jobs, poster or asker.person
        from_s = clip.start_s if start_s is None else start_s
        is_own, mark = clip.may_keep and poster == asker.person, 0
        may_send = app.settings.audd_token and is_own and not hum  # AudD names only recordings.

        async def answer_of(ranking: Ranking) -> Answer:
            offered = may_send and ranking.verdict != "match" and not ranking.lone_voice
            unknown = Unknown(clip, from_s, ranking.clip_s) if offered else None
            answer = Answer(ranking, poster=poster, may_keep=clip.may_keep, unknown=unknown)
            if is_own and not bare and not (ranking.lone_voice and ranking.advice):  # Talk is no song.
                named = ranking.matches[0].song.id if ranking.verdict != "none" else 0
                answer = replace(answer, searched=Searched(clip, from_s, ranking.clip_s, hum, mark, named))
            return answer if bare else await self._completed(answer, asker.scope)

        async def first(ranking: Ranking) -> None:
            if jobs and (jobs.closing or jobs.waiting > CROWD_PER_SLOT * jobs.slots):
                raise _EnoughError(ranking)
            if on_first:
                await on_first(await answer_of(ranking))

        async def progress(done_s: float, total_s: float | None) -> None:
            if jobs:
                jobs.renew()
            if on_progress:
                await on_progress(done_s, total_s)

        clip.check(app)
        async with app.turn(asker):
            mark = 0 if bare else await app.library.wanted.mark()
            async with clip.opened(app) as path:
                try:
                    if hum:
                        ranking = await app.library.hum(path, scope=asker.scope, start_s=from_s, earlier=earlier)
                    else:
                        ranking = await app.library.identify(
                            path,
                            scope=asker.scope,
                            start_s=from_s,
                            on_first=first if jobs or on_first else None,
                            on_progress=progress,
                            earlier=earlier,
                        )
                except _EnoughError as enough:
                    ranking = replace(enough.ranking, timed_out=True)
            return self._counted(await answer_of(ranking))

    async def line(self, asker: Asker, line: str, *, bare: bool = False) -> Answer:
        """Name the song that has these words."""
        async with self._app.turn(asker):
            answer = Answer(await self._app.library.find(line, scope=asker.scope), poster=asker.person)
            return self._counted(answer if bare else await self._completed(answer, asker.scope, line))

    def remember(self, answer_id: int, answer: Answer) -> None:
        """Hold what a second try, a confirmation or `outside` needs of an answer that has been shown."""
        if answer.may_keep and (held := answer.unknown or (answer.ranking.hummed and answer.ranking)):
            self._app.recent.keep(answer_id, answer.poster, held)

    async def outside(self, asker: Asker, answer_id: int) -> Found | None:
        """Send part of the asker's own unknown clip to AudD, with no name or tags. Each can be sent once."""
        from bot.app.audd import recognise

        app = self._app
        if not app.settings.audd_token or not (unknown := app.recent.take_unknown(asker.person, answer_id)):
            raise RequestError(
                "That clip has been sent already, or is no longer at hand. Ask about it again.", code="expired"
            )
        try:
            start_s = unknown.start_s + min(max(0.0, (unknown.length_s - AUDD_S) / 2), AUDD_LATEST_S)
            part = Structure(start_s + AUDD_S, (), (), Section(start_s, start_s + AUDD_S))
            async with app.turn(asker), unknown.clip.opened(app) as path:
                sound = await app.stations.as_voice(await app.library.preview(path, structure=part))
            return await recognise(sound.ogg, app.settings)
        except Exception:
            app.recent.keep(answer_id, asker.person, unknown)
            raise

    async def _completed(self, answer: Answer, scope: int, line: str | None = None) -> Answer:
        library, ranking = self._app.library, answer.ranking
        if not ranking.matches and not await library.count(scope=scope):
            return replace(answer, library_is_empty=True)
        if ranking.matches and ranking.verdict != "none":
            try:
                answer = replace(answer, cover=await library.cover_art(ranking.matches[0].song.id, scope=scope))
                answer = replace(answer, preview=await library.preview(ranking.matches[0].song.id, scope=scope))
            except SabiError as error:
                answer = replace(answer, no_preview=error.message)
        return replace(answer, asked=Asked(line, scope == EVERYWHERE, bool(await library.recordings(scope=scope))))

    def _counted(self, answer: Answer) -> Answer:
        if self._app.jobs:
            self._app.jobs.metrics.verdicts.labels(answer.ranking.verdict).inc()
        return answer
