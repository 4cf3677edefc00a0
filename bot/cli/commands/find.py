"""`sabi find`."""

from __future__ import annotations

from typing import Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, path_of, unshielded
from bot.cli.commands.chorus import OutOption, write_file
from bot.cli.rankings import note_if_empty, show_ranking
from bot.cli.records import ranking_record
from bot.cli.session import with_library
from bot.wording.phrases import counted


def find(
    words: Annotated[list[str], typer.Argument(metavar="WORDS", help="A line, as well as you remember it.")],
    out: OutOption = None,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Find a song by a line of its words."""
    line = terminal.plain(" ".join(map(unshielded, words)))

    async def work(library: engine.Library) -> bool:
        await note_if_empty(library)
        try:
            ranking = await library.find(line)
        except engine.SabiError as error:
            if not as_json:
                raise
            terminal.emit({"query": line, "error": str(error)})
            return False
        saved = {}
        if out is not None and ranking.verdict != "none":
            song = ranking.matches[0].song
            preview = await library.preview(song.id)
            saved["preview"] = write_file(path_of(out) / f"song-{song.id}.preview.mp3", preview.mp3)
        if as_json:
            terminal.emit({"query": line, **ranking_record(ranking), **saved})
        else:
            show_ranking(f'"{line}"', ranking)
            for file in saved.values():
                terminal.say(f"Wrote {file}")
        if ranking.verdict != "match" and (waiting := await library.untranscribed()):
            terminal.note(f"The words of {counted(waiting, 'song')} are not known yet. Run `sabi transcribe`.")
        return True

    with_library(work, if_missing="pretend")
