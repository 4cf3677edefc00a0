"""Keeps the library up to date with its sources while the bot runs."""

import asyncio
import logging
import sys
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import aclosing, suppress
from pathlib import Path

from bot.app import App, Asker
from bot.service.logs import log_failure
from engine import SabiError, printable

_log = logging.getLogger(__name__)

WATCHER = Path(__file__).with_name("watcher.py")
WATCH_AGAIN_S = 300.0
TURN_S = 20.0  # A long scan starts afresh no sooner, to put the files that have come meanwhile first.
REST = 10  # After a scan that changed nothing, the next waits so many times as long as it took.
LONGEST_REST_S = 3600.0


class Follower:
    """Scans when a watch says so, and on a schedule, since network shares send no events."""

    def __init__(self, app: App) -> None:
        self._app = app
        self._changed = asyncio.Event()
        self._said: set[str] = set()
        self._watched: list[Path] = []
        self._watch: asyncio.Task[None] | None = None

    async def run(self) -> None:
        """For as long as there is a folder to follow."""
        try:
            while self._app.settings.music or await self._app.library.sources.folders():
                rest_s = self._app.settings.scan_s
                try:
                    await self._renew_watch()
                    rest_s = max(rest_s, await self._scan())
                except SabiError as error:
                    self._warn_once(f"The sources could not be scanned. {error}")
                except Exception as error:
                    log_failure("Scanning the sources", error)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._changed.wait(), rest_s)
                self._changed.clear()
        finally:
            self._watched = []
            await self._end_watch()

    async def _scan(self) -> float:
        """Returns the least time to rest."""
        started, tally = time.monotonic(), Counter[str]()

        def stop() -> bool:
            return self._changed.is_set() and time.monotonic() > started + TURN_S

        async with aclosing(self._app.sources.sync(Asker(is_host=True), stop=stop)) as changes:
            async for change in changes:
                if change.error:
                    self._warn_once(f"{printable(str(change.path))}: {change.error}")
                elif change.kind != "known":
                    tally[change.kind] += 1
        if not tally:
            return min(REST * (time.monotonic() - started), LONGEST_REST_S)
        _log.info("Scanned the sources: %s.", ", ".join(f"{count:,} {kind}" for kind, count in tally.items()))
        return 0

    async def _renew_watch(self) -> None:
        await self._app.sources.take_up_setting()
        folders = await self._app.library.sources.folders()
        folders = await asyncio.to_thread(lambda: [folder for folder in folders if folder.is_dir()])
        if folders != self._watched:
            await self._end_watch()
            self._watched, self._watch = folders, asyncio.create_task(self._keep_watch(folders)) if folders else None

    async def _end_watch(self) -> None:
        if self._watch:
            self._watch.cancel()
            await asyncio.wait([self._watch])

    async def _keep_watch(self, folders: Sequence[Path]) -> None:
        while True:
            try:
                reason = await self._listen(folders)
            except OSError as error:
                reason = str(error)
            every_s = self._app.settings.scan_s
            self._warn_once(f"The sources cannot be watched ({reason}). They are scanned every {every_s:g} seconds.")
            await asyncio.sleep(WATCH_AGAIN_S)

    async def _listen(self, folders: Sequence[Path]) -> str:
        """Returns the watcher's last words."""
        pipe, library = asyncio.subprocess.PIPE, await asyncio.to_thread(self._app.library.folder.resolve)
        watcher = await asyncio.create_subprocess_exec(
            *map(str, (sys.executable, "-P", WATCHER, library, *folders)),
            stdin=pipe,
            stdout=pipe,
            stderr=asyncio.subprocess.STDOUT,
            start_new_session=True,  # Ctrl-C is the bot's to handle.
        )
        assert watcher.stdout
        last = b"it ended"
        try:
            async for line in watcher.stdout:
                if line.strip():
                    last = line.strip()
                else:
                    self._changed.set()
        finally:
            with suppress(ProcessLookupError):
                watcher.kill()
            with suppress(TimeoutError):  # One that waits for a dead share cannot be killed.
                await asyncio.wait_for(watcher.communicate(), 1)
        return printable(last.decode(errors="replace"))

    def _warn_once(self, sentence: str) -> None:
        if sentence not in self._said:
            self._said.add(sentence)
            _log.warning("%s", sentence)
