"""`sabi teach`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, expanded, parse_id
from bot.cli.batch import Report
from bot.cli.records import added_record
from bot.cli.session import host, with_app
from bot.wording.phrases import song_name

if TYPE_CHECKING:
    from bot.app import App


def teach(
    takes: Annotated[list[str], typer.Argument(metavar="FILE", help="One tune, sung or hummed alone.")],
    title: Annotated[str | None, typer.Option(help="The title of a new song.")] = None,
    artist: Annotated[str, typer.Option(show_default=False, help="The artist of a new song.")] = "",
    song_id: Annotated[
        int | None, typer.Option("--song", metavar="ID", parser=parse_id, help="A song that the library has.")
    ] = None,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Teach a tune by singing it. It becomes a new song, or another melody of one."""
    if (title is None) == (song_id is None):
        raise typer.BadParameter("Give either --title, for a new song, or --song ID, for one that exists.")
    if artist and title is None:
        raise typer.BadParameter("--artist goes with --title. To change a song's artist, use `sabi edit`.")

    async def work(app: App) -> bool:
        from bot.app.clips import LocalFile

        report, song, succeeded = Report(as_json, added_record, _show), song_id, True
        for name in expanded(takes):
            outcome: engine.Added | engine.SabiError
            try:
                outcome = await app.songs.teach(host(), LocalFile(Path(name)), song_id=song, title=title, artist=artist)
                song = outcome.song.id  # Further takes are melodies of the same song.
            except engine.SabiError as error:
                outcome = error
            succeeded &= report.print(name, outcome)
        return succeeded

    with_app(work, if_missing="create" if song_id is None else "refuse")


def _show(name: str, added: engine.Added) -> None:
    state = "learnt as" if added.new else "already known as"
    terminal.say(f"{terminal.plain(name)}: {state} a melody of {added.song.id}, {song_name(added.song)}")
