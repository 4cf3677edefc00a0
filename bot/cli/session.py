"""Opens the library for one command, and closes it however the command ends."""

from __future__ import annotations

import tempfile
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import typer

import engine

if TYPE_CHECKING:
    from bot.app import App, Asker

IfMissing = Literal["create", "pretend", "refuse"]
"""What to do when there is no library yet. To pretend is to use an empty one and leave nothing behind."""


def host(scope: int = engine.EVERYWHERE) -> Asker:
    """Whoever is at the terminal, working on the shared songs or on a server's."""
    from bot.app import Asker

    return Asker(scope=scope, is_host=True)


def with_app(work: Callable[[App], Awaitable[bool]], *, if_missing: IfMissing) -> None:
    """Do a command's work, which returns whether all of it succeeded, and exit with 1 if not."""
    from bot.app import App
    from bot.settings import load_settings

    settings = load_settings()
    with_library(lambda library: work(App(settings, library)), if_missing=if_missing)


def with_library(
    work: Callable[[engine.Library], Awaitable[bool]], *, if_missing: IfMissing, processes: bool = False
) -> None:
    """As `with_app`, for upkeep, which only the host does."""
    from bot.settings import load_settings

    settings = load_settings()
    with ExitStack() as stack:
        folder = settings.library
        if if_missing != "create" and not _exists(folder):
            if if_missing == "refuse":
                raise engine.LibraryError(
                    "There is no library at {folder}. Make one with `sabi add`.", code="no_library", folder=folder
                )
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sabi-")), "library")
        work_in(folder, replace(settings.options(), processes=processes), work)


def work_in(folder: Path, options: engine.Options, work: Callable[[engine.Library], Awaitable[bool]]) -> None:
    """As `with_library`, in a given folder."""
    import asyncio

    async def opened() -> bool:
        async with await engine.Library.open(folder, options) as library:
            return await work(library)

    if not asyncio.run(opened()):
        raise typer.Exit(1)


def _exists(folder: Path) -> bool:
    """Whether the path has a catalogue, or is no folder at all, which opening it then explains."""
    return (folder / "catalogue.sqlite").exists() if folder.is_dir() else folder.exists()
