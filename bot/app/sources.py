"""The host's folders, and how the library stands."""

from __future__ import annotations

from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from pathlib import Path
from typing import TYPE_CHECKING

from bot.app.rights import Asker
from bot.errors import RightsError
from engine import EVERYWHERE, SabiError
from engine.names import SongNames
from engine.sources import Change, Info, Source, Status

if TYPE_CHECKING:
    from bot.app import App

DAY_S = 86_400


class Sources:
    """`App.sources`. Only the host has sources, and only the host is shown a path."""

    def __init__(self, app: App) -> None:
        self._settings, self._library = app.settings, app.library

    async def add(self, asker: Asker, folder: Path, *, link: bool) -> Source:
        """Follow a folder from the next scan on."""
        _require_host(asker)
        return await self._library.sources.add(folder, link=link)

    async def remove(self, asker: Asker, folder: Path) -> Source:
        """Stop following a folder. Its songs stay."""
        _require_host(asker)
        return await self._library.sources.remove(folder)

    async def all(self, asker: Asker) -> list[Source]:
        """The folders that are followed."""
        _require_host(asker)
        return await self._library.sources.all()

    async def take_up_setting(self) -> list[Change]:
        """Follow the folders of `SABI_MUSIC`, and list those that cannot be. One that is a source stays as it is."""
        followed, failures = await self._library.sources.folders(), []
        for folder in self._settings.music:
            try:
                if not any(map(folder.is_relative_to, followed)):
                    await self._library.sources.add(folder, link=self._settings.music_link, again=False)
            except SabiError as error:
                if error.code != "nested_source":
                    failures.append(Change("unreachable", folder, error=error))
        return failures

    async def sync(
        self,
        asker: Asker,
        *,
        prune: bool = False,
        retry: bool = False,
        stop: Callable[[], bool] = bool,
        on_wait: Callable[[], object] = bool,
    ) -> AsyncGenerator[Change, None]:
        """Scan every source. Missing songs go if they are to be pruned, or their time is up."""
        _require_host(asker)
        for failure in await self.take_up_setting():
            yield failure
        days = 0 if prune else self._settings.missing_days
        after_s = None if days is None else days * DAY_S
        scan = self._library.sources.scan(prune_after_s=after_s, retry=retry, stop=stop, on_wait=on_wait)
        async with aclosing(scan) as changes:
            async for change in changes:
                yield change

    async def status(self, asker: Asker) -> Status:
        """The whole library for the host, unless they ask as a server. Anyone else sees their server's figures."""
        is_whole = asker.is_host and asker.scope == EVERYWHERE
        return await self._library.sources.status(scope=None if is_whole else asker.scope)

    async def info(self, asker: Asker, song_id: int) -> tuple[Info, SongNames]:
        """All that the asker may know of a song."""
        info = await self._library.sources.info(song_id, scope=asker.scope, paths=asker.is_host)
        return info, await self._library.names.of(song_id, scope=asker.scope)


def _require_host(asker: Asker) -> None:
    if not asker.is_host:
        raise RightsError("Only the bot's host can work with its folders.")
