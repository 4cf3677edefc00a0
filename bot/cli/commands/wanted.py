"""`sabi wanted`: the songs that members asked for and the library lacks."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, parse_id
from bot.cli.session import host, with_app
from bot.wording.phrases import counted

if TYPE_CHECKING:
    from bot.app import App
    from engine.wanted import Entry


def wanted(
    dismiss: Annotated[
        list[int] | None, typer.Option(metavar="ID", parser=parse_id, help="First take that entry off its list.")
    ] = None,
    server: Annotated[
        int | None, typer.Option(metavar="ID", parser=parse_id, help="Only that Discord server's list, or 0 for DMs'.")
    ] = None,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """List the songs that members asked for and the library lacks."""

    async def work(app: App) -> bool:
        asker, everywhere = host(server or 0), server is None
        unknown = [
            entry for entry in dismiss or () if not await app.wanted.dismiss(asker, entry, everywhere=everywhere)
        ]
        for entry in unknown:
            terminal.note(f"There is no entry {entry} on the wanted list.")
        listed = await app.wanted.listed(asker, everywhere=everywhere)
        if as_json:
            for each in listed.entries:
                terminal.emit(_record(each))
            return not unknown
        if listed.entries:
            rows = [(one.id, one.askers, one.title, one.artist, one.scope or "DMs", one.link) for one in listed.entries]
            terminal.table(("Id", "Askers", "Title", "Artist", "Server", "Link"), rows)
        terminal.note(counted(len(listed.entries), "song") if listed.entries else "No song is on the wanted list.")
        if listed.unnamed:
            terminal.note(f"Clips that wait with no name: {listed.unnamed:,}.")
        return not unknown

    with_app(work, if_missing="pretend")


def _record(entry: Entry) -> dict[str, object]:
    return {
        "id": entry.id,
        "server": entry.scope,
        "title": entry.title,
        "artist": entry.artist,
        "link": entry.link,
        "askers": entry.askers,
        "asked_at": datetime.fromtimestamp(entry.asked_at, UTC).isoformat(timespec="seconds"),
    }
