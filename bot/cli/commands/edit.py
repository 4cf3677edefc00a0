"""`sabi edit`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, ServerOption, SongArgument
from bot.cli.records import song_record
from bot.cli.session import host, with_app
from bot.wording.phrases import song_name

if TYPE_CHECKING:
    from bot.app import App


def edit(
    song_id: SongArgument,
    title: Annotated[str | None, typer.Option(help="The new title.")] = None,
    artist: Annotated[str | None, typer.Option(help="The new artist, or '' for none.")] = None,
    original: Annotated[
        bool | None, typer.Option("--original/--not-original", help="Put it first among its versions, or stop.")
    ] = None,
    server: ServerOption = engine.EVERYWHERE,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Change a song's title or artist, or mark it as the original."""
    if title is None and artist is None and original is None:
        raise typer.BadParameter("Give --title, --artist or --original.")

    async def work(app: App) -> bool:
        try:
            song = await app.songs.edit(host(server), song_id, title=title, artist=artist, original=original)
        except engine.SabiError as error:
            report_song_failure(song_id, error, as_json=as_json)
            return False
        if as_json:
            terminal.emit(song_record(song))
        else:
            terminal.say(f"Song {song.id} is now {song_name(song)}" + ", marked as the original" * song.original)
        return True

    with_app(work, if_missing="refuse")


def report_song_failure(song_id: int, error: engine.SabiError, *, as_json: bool) -> None:
    """Name a song by its id, and say why it could not be changed."""
    if as_json:
        terminal.emit({"id": song_id, "error": str(error)})
    else:
        terminal.note(f"song {song_id}: {error}")
