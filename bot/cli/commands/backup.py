"""`sabi backup`."""

from __future__ import annotations

from typing import Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, path_of
from bot.cli.session import with_library


def backup(
    target: Annotated[str, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Copy the library and verify the copy, even while the bot runs."""
    folder = path_of(target)

    async def work(library: engine.Library) -> bool:
        with terminal.progress("Copying"):
            await library.backup(folder)
        if as_json:
            terminal.emit({"library": str(library.folder), "backup": str(folder)})
        else:
            terminal.say(f"Copied the library to {folder}. `sabi restore` puts it back.")
        return True

    with_library(work, if_missing="refuse")
