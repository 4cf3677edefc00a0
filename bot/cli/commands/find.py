"""`sabi find`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, path_of, unshielded
from bot.cli.commands.chorus import OutOption
from bot.cli.outputs import PREVIEW, write_file
from bot.cli.rankings import note_if_empty, show_ranking
from bot.cli.records import ranking_record
from bot.cli.session import host, with_app
from bot.wording.phrases import counted

if TYPE_CHECKING:
    from bot.app import App


def find(
    words: Annotated[list[str], typer.Argument(metavar="WORDS", help="A line, as well as you remember it.")],
    out: OutOption = None,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Find a song by a line of its words."""
    line = terminal.plain(" ".join(map(unshielded, words)))

    async def work(app: App) -> bool:
        await note_if_empty(app.library)
        try:
            ranking = (await app.search.line(host(), line, bare=True)).ranking
        except engine.SabiError as error:
            if not as_json:
                raise
            terminal.emit({"query": line, "error": str(error)})
            return False
        saved = {}
        if out is not None and ranking.verdict != "none":
            song, preview = await app.stations.preview(host(), ranking.matches[0].song.id)
            saved["preview"] = write_file(path_of(out) / f"song-{song.id}.preview.mp3", preview.mp3, PREVIEW)
        if as_json:
            terminal.emit({"query": line, **ranking_record(ranking), **saved})
        else:
            show_ranking(f'"{line}"', ranking)
            for file in saved.values():
                terminal.say(f"Wrote {file}")
        if ranking.verdict != "match" and (waiting := await app.library.untranscribed()):
            terminal.note(f"The words of {counted(waiting, 'song')} are not known yet. Run `sabi transcribe`.")
        return True

    with_app(work, if_missing="pretend")
