"""The songs that people want, and telling them when one arrives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from bot.app.rights import Asker
from bot.errors import RequestError, RightsError

if TYPE_CHECKING:
    from bot.app import App
    from engine import Song
    from engine.wanted import Entry

DAY_S = 86_400
GONE = "That clip is no longer at hand. Ask about it again, and then press this."


@dataclass(frozen=True)
class WantedList:
    """The most wanted first."""

    entries: list[Entry]
    unnamed: int
    """How many clips wait whose senders gave no name."""


class Wanted:
    """`App.wanted`. What is asked outside a server goes on the list of the shared songs, which is the host's."""

    def __init__(self, app: App) -> None:
        self._app, self._wanted = app, app.library.wanted

    async def ask(self, asker: Asker, answer_id: int, title: str, artist: str, link: str) -> Entry | Song:
        """Put a song on the list, or give the song of that name if there is one. Anyone may."""
        async with self._app.turn(asker):
            return await self._wanted.ask(title, artist, link, scope=asker.scope, person=asker.person, answer=answer_id)

    async def watch(self, asker: Asker, answer_id: int, *, sender: int, channel: int, language: str) -> float:
        """Keep the features of the clip that `sender` was given an answer to, and say for how many days."""
        app = self._app
        if asker.person != sender:
            raise RightsError("Only whoever sent this clip can have Sabi keep its features.")
        if not (searched := app.recent.searched_by(asker.person, answer_id)):
            raise RequestError(GONE, code="expired")
        async with app.turn(asker), searched.clip.opened(app) as path:
            await self._wanted.watch(
                path,
                scope=asker.scope,
                person=asker.person,
                answer=answer_id,
                keep_s=app.settings.wanted_days * DAY_S,
                since=searched.mark,
                start_s=searched.start_s,
                length_s=searched.length_s,
                hum=searched.hum,
                rejected=searched.named,
                channel=channel,
                language=language,
            )
        if not app.recent.searched_by(asker.person, answer_id):  # They were forgotten meanwhile.
            await self.unwatch(asker, answer_id)
            raise RequestError(GONE, code="expired")
        return app.settings.wanted_days

    async def unwatch(self, asker: Asker, answer_id: int) -> None:
        """Delete the features of their own clip."""
        await self._wanted.unwatch(scope=asker.scope, person=asker.person, answer=answer_id)

    async def listed(self, asker: Asker, *, everywhere: bool = False) -> WantedList:
        """For a manager. With `everywhere`, the host gets every server's list."""
        await self._app.rights.require_manager(asker)
        scope = None if everywhere and asker.is_host else asker.scope
        return WantedList(await self._wanted.entries(scope), await self._wanted.unnamed(scope))

    async def dismiss(self, asker: Asker, entry: int, *, everywhere: bool = False) -> bool:
        """Likewise. False if the entry was not on the list."""
        await self._app.rights.require_manager(asker)
        return await self._wanted.dismiss(entry, None if everywhere and asker.is_host else asker.scope)
