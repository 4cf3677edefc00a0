"""`sabi list`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, ServerOption, unshielded
from bot.cli.rankings import EMPTY
from bot.cli.records import song_record
from bot.cli.session import host, with_app
from bot.wording.phrases import clock, counted

if TYPE_CHECKING:
    from bot.app import App


def list_songs(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="WORDS", help="Part of a title or of an artist's name.")
    ] = None,
    versions: Annotated[
        int | None, typer.Option(metavar="ID", help="List that song's versions, the original first.")
    ] = None,
    tag: Annotated[str, typer.Option(metavar="NAME", show_default=False, help="Only the songs with this tag.")] = "",
    changed: Annotated[
        bool, typer.Option("--changed", help="List the shared songs that --server has renamed or hidden.")
    ] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print a table of names, for `sabi edit --from`.")] = False,
    server: ServerOption = engine.EVERYWHERE,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """List the library's songs, or search them by name."""
    query = terminal.plain(" ".join(map(unshielded, words or [])))
    if query and versions is not None:
        raise typer.BadParameter("Give words or --versions, not both.")
    if as_csv and (as_json or changed):
        raise typer.BadParameter("--csv goes with neither --json nor --changed.")
    if sum(map(bool, (tag, changed, versions is not None))) > 1:
        raise typer.BadParameter("Give only one of --tag, --changed and --versions.")
    tag = unshielded(tag)

    async def work(app: App) -> bool:
        if versions is not None:
            songs = await app.songs.versions(host(server), versions)
        elif changed:
            songs = await app.library.names.changed(query, scope=server)
        elif (
            as_json or as_csv
        ):  # With no similar names: a program that gets a song would take it for the one that it named.
            songs = await app.library.songs(query, scope=server, own=True, tag=tag)
        else:
            songs = (page := await app.songs.page(server, query, own=True, tag=await app.names.tag(server, tag))).songs
            if songs and not page.total:
                terminal.note(f'No title or artist has "{query}" in it. These are close:')
        if as_csv:
            sys.stdout.buffer.write(await app.library.names.table(songs))
        elif as_json:
            for song in songs:
                terminal.emit(song_record(song))
        elif songs:
            rows = [(song.id, song.title, song.artist, clock(song.duration_s), song.source) for song in songs]
            terminal.table(("Id", "Title", "Artist", "Length", "Source"), rows)
            terminal.note(counted(len(songs), "song"))
        elif tag or changed:
            terminal.note("No song fits.")
        elif query:
            terminal.note(f'No title or artist has "{query}" in it.')
        else:
            terminal.note("That server has no songs of its own." if server else EMPTY)
        return True

    with_app(work, if_missing="pretend")
