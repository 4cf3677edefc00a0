"""`sabi restore`."""

from __future__ import annotations

from typing import Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, path_of
from bot.wording.phrases import counted


def restore(
    backup: Annotated[str, typer.Argument(metavar="BACKUP", help="A folder that `sabi backup` made.")],
    incomplete: Annotated[bool, typer.Option("--incomplete", help="Go on even if some of its audio is lost.")] = False,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Put a backup in the library's place, even while the bot runs. What it replaces is set aside."""
    import asyncio

    from bot.settings import load_settings

    folder, source = load_settings().library, path_of(backup)
    with terminal.progress("Restoring"):
        done = asyncio.run(engine.Library.restore(folder, source, incomplete=incomplete))
    if as_json:
        paths = {"library": str(folder), "backup": str(source), "replaced": done.replaced and str(done.replaced)}
        terminal.emit(paths | {"songs": done.songs, "set_aside": done.set_aside, "without_audio": done.without_audio})
        return
    terminal.say(f"Restored {counted(done.songs, 'song')} from {source}.")
    if done.without_audio:
        terminal.say(f"Still damaged or missing: {counted(done.without_audio, 'recording')}. `sabi check` lists them.")
    if done.set_aside:
        terminal.say(f"Set aside {counted(done.set_aside, 'recording')} that the backup does not list.")
    if done.replaced:
        terminal.say(f"The former catalogue is in {done.replaced}. To undo this, restore that folder.")
