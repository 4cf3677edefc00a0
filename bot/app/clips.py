"""Sound that a person gives, wherever it lies. It is fetched only in their turn, and is gone once they are answered."""

from __future__ import annotations

import asyncio
import re
import shutil
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bot.app import App
    from bot.links.parsing import Link

_FOLDER_PREFIX = "sabi-clip-"


class Clip:
    """A front end adds a kind of its own by giving `name` and `save`, and `check` if it knows a size beforehand."""

    name = ""
    """What its sender calls it. Empty for one of the host's files, whose path says that."""
    start_s = 0.0
    may_keep = True
    """Whether anything of it may be held after its answer."""

    def check(self, app: App) -> None:
        """Refuse it, if that can be done before anything waits for it."""

    async def save(self, path: Path, app: App) -> None:
        """Write it to a file."""
        raise NotImplementedError

    @asynccontextmanager
    async def opened(self, app: App) -> AsyncIterator[Path]:
        """It as a file: under a fixed name, alone in a private folder."""
        self.check(app)
        folder = tempfile.TemporaryDirectory(prefix=_FOLDER_PREFIX, ignore_cleanup_errors=True)
        try:
            await self.save(path := Path(folder.name) / "clip", app)
            yield path
        finally:
            await asyncio.shield(asyncio.to_thread(folder.cleanup))


class LocalFile(Clip):
    """One of the host's files."""

    def __init__(self, path: Path) -> None:
        self._path = path

    @asynccontextmanager
    async def opened(self, app: App) -> AsyncIterator[Path]:
        """The file where it is."""
        yield self._path


class Recorded(Clip):
    """What Sabi heard live, of which it keeps nothing."""

    may_keep = False

    def __init__(self, data: bytes, name: str) -> None:
        self._data, self.name = data, name

    async def save(self, path: Path, app: App) -> None:
        """Write it out."""
        await asyncio.to_thread(path.write_bytes, self._data)


class Linked(Clip):
    """What a link leads to. Its real name is known once it has been fetched."""

    def __init__(self, link: Link) -> None:
        self._link, self.name, self.start_s = link, link.name, link.start_s

    def check(self, app: App) -> None:
        """Refuse a site that is not listed."""
        from bot.links.guards import require_listed

        require_listed(self._link.url, app.settings.link_sites)

    async def save(self, path: Path, app: App) -> None:
        """Download it."""
        from bot.links.fetching import fetch  # aiohttp takes as long to import as a query does to answer.
        from bot.links.videos import Pages

        await fetch(self._link, path, app.settings, Pages(app.library))
        self.name = self._link.name


class NamedLink(Linked):
    """The same, as a file of its real name, from which a preview of it takes its tags."""

    @asynccontextmanager
    async def opened(self, app: App) -> AsyncIterator[Path]:
        """Under as much of its name as any file system takes."""
        async with super().opened(app) as path:
            safe = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", self.name).strip(". ").encode()[-200:].decode(errors="ignore")
            self.name = safe or "download"
            yield await asyncio.to_thread(path.rename, path.with_name(self.name))


def sweep_clips(older_than_s: float) -> None:
    """Delete the clips that a killed process left behind. It blocks."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_FOLDER_PREFIX}*"):
        with suppress(OSError):
            if folder.stat().st_mtime < time.time() - older_than_s:
                shutil.rmtree(folder)
