"""`sabi edit`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, ServerOption, parse_id, path_of, unshielded
from bot.cli.records import song_record
from bot.cli.session import host, with_app
from bot.wording.phrases import counted, song_name

if TYPE_CHECKING:
    from bot.app import App

Several = list[str] | None


def edit(
    song_id: Annotated[
        int | None, typer.Argument(metavar="ID", parser=parse_id, help="A song's id: see `sabi list`.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="The new title.")] = None,
    artist: Annotated[str | None, typer.Option(help="The new artist, or '' for none.")] = None,
    album: Annotated[str | None, typer.Option(help="The new album, or '' for none.")] = None,
    year: Annotated[int | None, typer.Option(help="The new year, or 0 for none.")] = None,
    original: Annotated[
        bool | None, typer.Option("--original/--not-original", help="Put it first among its versions, or stop.")
    ] = None,
    alias: Annotated[Several, typer.Option(metavar="NAME", help="Add a name to find it by. May be repeated.")] = None,
    remove_alias: Annotated[Several, typer.Option(metavar="NAME", help="Take an alias back.")] = None,
    tag: Annotated[Several, typer.Option(metavar="NAME", help="Add a tag. May be repeated.")] = None,
    remove_tag: Annotated[Several, typer.Option(metavar="NAME", help="Take a tag back.")] = None,
    locally: Annotated[bool, typer.Option("--locally", help="Rename a shared song for --server alone.")] = False,
    hidden: Annotated[
        bool | None, typer.Option("--hide/--show", help="Hide a shared song from --server, or show it again.")
    ] = None,
    reset: Annotated[bool, typer.Option("--reset", help="Undo --locally and --hide.")] = False,
    table: Annotated[
        str | None, typer.Option("--from", metavar="FILE", help="Make the edits in a table from `sabi list --csv`.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="With --from, only say what would change.")] = False,
    server: ServerOption = engine.EVERYWHERE,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Change a song's names or tags, or those of many songs from a table."""
    from engine.names import Edit

    lists = [tuple(map(unshielded, names or ())) for names in (alias, remove_alias, tag, remove_tag)]
    wanted = Edit(title, artist, album, year, original, lists[0], lists[1], lists[2], lists[3], hidden, locally, reset)
    if table is not None:
        if song_id is not None or wanted != Edit():
            raise typer.BadParameter("Give --from, or a song and what to change, not both.")
        with_app(lambda app: _edit_from(app, table, server, dry_run=dry_run, as_json=as_json), if_missing="refuse")
        return
    if song_id is None or dry_run:
        raise typer.BadParameter("--dry-run goes with --from." if dry_run else "Give a song's id, or --from FILE.")
    if wanted == Edit(locally=locally):
        raise typer.BadParameter("Give --title, --artist or --original, or another thing to change: see --help.")

    async def work(app: App) -> bool:
        try:
            song, names = await app.names.edit(host(server), song_id, wanted)
        except engine.SabiError as error:
            report_song_failure(song_id, error, as_json=as_json)
            return False
        more = {label: list(each) for label, each in (("aliases", names.aliases), ("tags", names.tags)) if each}
        if as_json:
            terminal.emit({**song_record(song), **more})
            return True
        marks = ", marked as the original" * song.original + ", hidden from that server" * bool(hidden)
        terminal.say(f"Song {song.id} is now {song_name(song)}{marks}")
        for label, each in more.items():
            terminal.say(f"{label.capitalize()}: {terminal.plain(' | '.join(each))}", indent=2)
        return True

    with_app(work, if_missing="refuse")


def report_song_failure(song_id: int, error: engine.SabiError, *, as_json: bool) -> None:
    """Name a song by its id, and say why it could not be changed."""
    if as_json:
        terminal.emit({"id": song_id, "error": str(error)})
    else:
        terminal.note(f"song {song_id}: {error}")


async def _edit_from(app: App, file: str, server: int, *, dry_run: bool, as_json: bool) -> bool:
    from engine.names import LARGEST_TABLE

    try:
        with path_of(file).open("rb") as opened:
            data = opened.read(LARGEST_TABLE + 1)
        changes = await app.names.edit_from(host(server), data, dry_run=dry_run)
    except (engine.SabiError, OSError) as error:
        if not as_json:
            raise
        terminal.emit({"file": terminal.plain(unshielded(file)), "error": terminal.cause(error)})
        return False
    for change in changes:
        if as_json:
            cells = {column: {"from": was, "to": now} for column, (was, now) in change.cells.items()}
            terminal.emit({"id": change.song.id, "changes": cells, "dry_run": dry_run})
            continue
        for column, (was, now) in change.cells.items():
            terminal.say(terminal.plain(f'song {change.song.id}: {column} "{was}" -> "{now}"'))
    songs = counted(len(changes), "song")
    terminal.note(f"{songs} would change. Nothing was changed." if dry_run else f"Changed {songs}.")
    return True
