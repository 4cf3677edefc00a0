"""`sabi status`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, ServerOption
from bot.cli.commands.source import show_sources
from bot.cli.records import status_record
from bot.cli.session import host, with_app
from bot.wording.holdings import size, status_facts
from bot.wording.phrases import song_name

if TYPE_CHECKING:
    from bot.app import App

MOST_FAILURES = 20


def status(
    server: ServerOption = engine.EVERYWHERE, as_json: JsonOption = False, library: LibraryOption = None
) -> None:
    """Show the songs, the sources, what is waiting, what failed and why, and the disk that is used."""

    async def work(app: App) -> bool:
        now = await app.sources.status(host(server))
        if as_json:
            terminal.emit({"library": str(app.library.folder)} | status_record(now))
            return True
        disk = now.disk_bytes or {"audio": now.counts.audio_bytes}
        used = ", ".join(f"{name} {size(count)}" for name, count in disk.items())
        used += "" if now.free_bytes is None else f"; {size(now.free_bytes)} free"
        for label, value in [("Library", app.library.folder), *status_facts(now), ("Disk", used)]:
            terminal.say(f"{label}: {value}")
        if now.sources:
            terminal.say()
            show_sources(now.sources)
        failures = [f"{one.path}: {one.reason}{' It will be tried again.' * one.retried}" for one in now.failed]
        failures += [
            f"{song.id}, {song_name(song)}: Its audio could not be transcribed." for song in now.untranscribable
        ]
        if failures:
            terminal.say()
            terminal.say(f"Failed: {len(failures):,}")
        for line in failures[:MOST_FAILURES]:
            terminal.say(line, indent=2)
        if failures[MOST_FAILURES:]:
            terminal.say("`sabi status --json` lists them all.", indent=2)
        return True

    with_app(work, if_missing="refuse")
