"""What people say of Sabi's answers in a server, and what is learnt from that. Each answer has one report."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import islice
from typing import TYPE_CHECKING

from bot.app.choices import LEARN_HUMS
from bot.app.rights import Asker
from bot.errors import RightsError
from engine import EVERYWHERE, Song, SongNotFoundError

if TYPE_CHECKING:
    from bot.app import App

REPORT = "report"


@dataclass(frozen=True)
class Report:
    """Songs are ids. `answered` is None for no match, and `meant` for a song that the library lacks."""

    channel: int
    verdict: str
    answered: int | None
    meant: int | None

    @property
    def right(self) -> bool:
        """Whether Sabi named the song. It cannot name one that the library lacks."""
        return not self.missing and self.answered == self.meant

    @property
    def missing(self) -> bool:
        """Whether the song is not in the library."""
        return self.meant is None


@dataclass(frozen=True)
class Summary:
    """Reports are by the id of their answer, the latest first."""

    reports: dict[int, Report]
    mistakes: dict[int, Report]
    songs: dict[int, Song]
    """Those that the mistakes name, less any that have been removed."""


class Feedback:
    """A server keeps its latest `most_kept` reports."""

    def __init__(self, app: App, most_kept: int = 1000) -> None:
        self._app, self._preferences, self._most_kept = app, app.library.preferences, most_kept

    async def require_reporter(self, asker: Asker, asked_by: int) -> None:
        """Raise `RightsError` unless they may report on an answer that was given to `asked_by`."""
        if asker.person != asked_by:
            try:
                await self._app.rights.require_manager(asker)
            except RightsError:
                raise RightsError("Only whoever asked, or a manager, can say if this answer is right.") from None

    async def report(self, asker: Asker, answer_id: int, report: Report, *, asked_by: int) -> str:
        """File it in place of any earlier one, and say what became of a hum: "learnt", "waiting" or "passed over".

        Outside a server nobody would read it, so it is only counted. A hum is learnt only from its own singer.
        """
        app, scope = self._app, asker.scope
        await self.require_reporter(asker, asked_by)
        if app.jobs:
            said = "right" if report.right else "missing" if report.answered == report.meant else "wrong"
            app.jobs.metrics.reports.labels(report.verdict, said).inc()
        if scope != EVERYWHERE:
            await self._preferences.set(scope, REPORT, asdict(report), answer_id, person=asker.person)
            await self._preferences.trim(scope, REPORT, self._most_kept)
        hum = app.recent.hummed_by(asker.person, answer_id)
        if not (report.meant and hum and await app.choices.chosen(scope, LEARN_HUMS)):
            return "passed over"
        async with app.turn(asker):
            return await app.library.confirm(hum, report.meant, scope=scope, person=asker.person)

    async def summary(self, asker: Asker, *, most_mistakes: int) -> Summary:
        """For a manager."""
        await self._app.rights.require_manager(asker)
        stored = await self._preferences.of(asker.scope, REPORT)
        reports, songs = {answer: Report(**fields) for answer, fields in stored.items()}, {}
        wrong = ((answer, one) for answer, one in reports.items() if one.answered != one.meant)
        mistakes = dict(islice(wrong, most_mistakes))
        for song in {song for one in mistakes.values() for song in (one.answered, one.meant) if song}:
            with suppress(SongNotFoundError):
                songs[song] = await self._app.library.song(song, scope=asker.scope)
        return Summary(reports, mistakes, songs)
