"""`sabi source`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, path_of
from bot.cli.commands.sync import NO_SOURCES, scan
from bot.cli.records import source_record
from bot.cli.session import host, with_app
from bot.wording.phrases import counted

if TYPE_CHECKING:
    from bot.app import App
    from engine.sources import Source

app = typer.Typer(no_args_is_help=True, help="Follow folders of music, so that the library keeps up with them.")


@app.callback()
def source(library: LibraryOption = None) -> None:
    """The commands below."""


@app.command()
def add(
    folder: Annotated[str, typer.Argument(metavar="FOLDER")],
    link: Annotated[bool, typer.Option("--link", help="Keep no copies: play the files from where they are.")] = False,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Follow a folder, and add its songs. Sabi never writes to it."""
    if not folder:
        raise typer.BadParameter("Name a folder.")

    async def work(app: App) -> bool:
        before = await app.library.sources.folders()
        added = await app.sources.add(host(), path_of(folder), link=link)
        terminal.note(f"Following {added.folder}.")
        for inner in before:
            if inner != added.folder and inner.is_relative_to(added.folder):
                terminal.note(f"It takes the place of the source {inner}, which is inside it.")
        return not (await scan(app, as_json=as_json))["failed"]

    with_app(work, if_missing="create")


@app.command("list")
def list_sources(as_json: JsonOption = False, library: LibraryOption = None) -> None:
    """List the folders that are followed."""

    async def work(app: App) -> bool:
        sources = await app.sources.all(host())
        if as_json:
            for one in sources:
                terminal.emit(source_record(one))
        elif sources:
            show_sources(sources)
        else:
            terminal.note(NO_SOURCES)
        return True

    with_app(work, if_missing="pretend")


@app.command()
def remove(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="Or its id in `sabi source list`.")],
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Stop following a folder. Its songs stay in the library."""

    async def work(app: App) -> bool:
        by_id = {str(one.id): one.folder for one in await app.sources.all(host()) if not path_of(folder).exists()}
        removed = await app.sources.remove(host(), by_id.get(folder) or path_of(folder))
        if as_json:
            terminal.emit(source_record(removed) | {"removed": True})
        else:
            terminal.say(f"No longer following {removed.folder}. Kept {counted(removed.songs, 'song')}.")
        if removed.folder in [each.resolve() for each in app.settings.music]:
            terminal.note("SABI_MUSIC names it, so the next scan follows it again unless you change that.")
        return True

    with_app(work, if_missing="refuse")


def show_sources(sources: Sequence[Source]) -> None:
    """A table of sources, and why any is out of reach."""
    from datetime import datetime

    def scanned(one: Source) -> str:
        return f"{datetime.fromtimestamp(one.scanned_at).astimezone():%Y-%m-%d %H:%M}" if one.scanned_at else "not yet"

    rows = [
        (one.id, one.folder, "linked" if one.link else "copied", one.songs, one.waiting, one.failed, scanned(one))
        for one in sources
    ]
    terminal.table(("Id", "Folder", "Audio", "Songs", "Waiting", "Failed", "Scanned"), rows)
    for one in sources:
        if one.fault:
            terminal.say(one.fault)
