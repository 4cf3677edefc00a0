"""`sabi remove`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, ServerOption, parse_id
from bot.cli.commands.edit import report_song_failure
from bot.cli.records import song_record
from bot.cli.session import host, with_app
from bot.wording.phrases import song_name

if TYPE_CHECKING:
    from bot.app import App


def remove(
    song_ids: Annotated[list[int], typer.Argument(metavar="ID", parser=parse_id, help="See `sabi list`.")],
    server: ServerOption = engine.EVERYWHERE,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Remove songs from the library. Your own files are not touched."""

    async def work(app: App) -> bool:
        succeeded = True
        for song_id in song_ids:
            try:
                song = await app.songs.remove(host(server), song_id)
            except engine.SabiError as error:
                report_song_failure(song_id, error, as_json=as_json)
                succeeded = False
                continue
            if as_json:
                terminal.emit(song_record(song) | {"removed": True})
            else:
                terminal.say(f"Removed {song.id}, {song_name(song)}")
        return succeeded

    with_app(work, if_missing="refuse")
