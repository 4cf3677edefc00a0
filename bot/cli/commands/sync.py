"""`sabi sync`."""

from __future__ import annotations

from collections import Counter
from contextlib import aclosing
from typing import TYPE_CHECKING, Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption
from bot.cli.commands.add import note_meaningless, show_added
from bot.cli.records import change_record
from bot.cli.session import host, with_app
from bot.wording.phrases import counted, song_name

if TYPE_CHECKING:
    from bot.app import App
    from engine.sources import Change

NO_SOURCES = "The library has no sources. Add one with `sabi source add FOLDER`, or set SABI_MUSIC."
_OF_SONG = {"missing": "Missing", "back": "Back", "removed": "Removed"}


def sync(
    prune: Annotated[bool, typer.Option("--prune", help="Remove the songs whose files are gone.")] = False,
    retry: Annotated[bool, typer.Option("--retry", help="Read the files that failed again, changed or not.")] = False,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Bring the library up to date with its sources. Exits with 1 if a file fails or a source is out of reach."""
    from bot.settings import load_settings

    async def work(app: App) -> bool:
        if not app.settings.music and not await app.library.sources.folders():
            terminal.note(NO_SOURCES)
            return True
        tally = await scan(app, prune=prune, retry=retry, as_json=as_json)
        return not (tally["failed"] or tally["unreachable"])

    with_app(work, if_missing="create" if load_settings().music else "refuse")


async def scan(app: App, *, prune: bool = False, retry: bool = False, as_json: bool) -> Counter[str]:
    """Scan every source, print what changes, and count each kind of change."""
    tally, songs = Counter[str](), list[engine.Song]()

    def waiting() -> None:
        terminal.note("Waiting for another scan to end, probably the bot's. `sabi status` shows how far it is.")

    with terminal.progress("Scanning"):
        async with aclosing(app.sources.sync(host(), prune=prune, retry=retry, on_wait=waiting)) as changes:
            async for change in changes:
                terminal.detail(f"{counted(change.left, 'file')} left" if change.left else "")
                tally[change.kind] += 1
                songs += [change.added.song] if change.added else []
                if as_json:
                    terminal.emit(change_record(change))
                else:
                    _show(change)
    if not as_json:
        counts = [f"{count:,} {kind}" for kind, count in tally.items() if kind != "known"]
        terminal.say(f"{'; '.join(counts)}." if counts else "Nothing has changed.")
        if not prune and (missing := await app.library.sources.missing()):
            terminal.note(f"Missing: {counted(missing, 'song')}. `sabi sync --prune` removes them.")
    note_meaningless(songs)
    return tally


def _show(change: Change) -> None:
    if change.error:
        terminal.note(str(change.error) if change.kind == "unreachable" else f"{change.path}: {change.error}")
    elif change.added and (change.kind != "known" or change.added.warnings):
        show_added(str(change.path), change.added)
    elif change.song and change.kind in _OF_SONG:
        terminal.say(f"{_OF_SONG[change.kind]}: {change.song.id}, {song_name(change.song)}")
