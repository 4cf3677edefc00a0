"""`sabi info`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, ServerOption, SongArgument
from bot.cli.records import info_record
from bot.cli.session import host, with_app
from bot.wording.holdings import song_facts
from bot.wording.phrases import song_name

if TYPE_CHECKING:
    from bot.app import App


def info(
    song_id: SongArgument,
    server: ServerOption = engine.EVERYWHERE,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Show all that is known of one song."""

    async def work(app: App) -> bool:
        known, names = await app.sources.info(host(server), song_id)
        if as_json:
            terminal.emit(info_record(known, names))
            return True
        facts = song_facts(known, names) + ([("Post", known.song.post)] if known.song.post else [])
        for file in known.holdings.files:
            notes = [f"part {file.part}"] * bool(file.part) + ["missing"] * (file.state == "missing")
            facts.append(("File", f"{file.path} ({', '.join(notes)})" if notes else str(file.path)))
        terminal.say(f"{known.song.id}, {song_name(known.song)}")
        for label, value in facts:
            terminal.say(f"{label}: {value}", indent=2)
        return True

    with_app(work, if_missing="refuse")
