"""`sabi label`: a song's sections to and from Audacity's label files."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, ServerOption, SongArgument, path_of, unshielded
from bot.cli.batch import Report
from bot.cli.commands.chorus import Shape, show_shape
from bot.cli.outputs import LABELS, write_file
from bot.cli.records import structure_record
from bot.cli.session import with_library

LARGEST_FILE = 1 << 20  # Bytes: thousands of labels. More is surely the wrong file.

app = typer.Typer(no_args_is_help=True, help="Correct a song's sections with Audacity's label files.")


@app.callback()
def label(library: LibraryOption = None) -> None:
    """Correct a song's sections with Audacity's label files."""


@app.command("export")
def export_labels(
    song_id: SongArgument,
    file: Annotated[str | None, typer.Argument(metavar="FILE", help="By default, standard output.")] = None,
    server: ServerOption = engine.EVERYWHERE,
    library: LibraryOption = None,
) -> None:
    """Write a song's sections as labels."""

    async def work(library: engine.Library) -> bool:
        text = engine.write_labels(await library.structure(song_id, scope=server))
        if file is None:
            print(text, end="", flush=True)
        else:
            terminal.say(f"Wrote {write_file(path_of(file), text.encode(), LABELS)}")
        return True

    with_library(work, if_missing="refuse")


@app.command("import")
def import_labels(
    song_id: SongArgument,
    file: Annotated[str, typer.Argument(metavar="FILE", help='Labels, with the choruses named "Chorus".')],
    server: ServerOption = engine.EVERYWHERE,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Replace a song's sections with those in a label file."""

    async def work(library: engine.Library) -> bool:
        report = Report(as_json, lambda shape: {"id": song_id} | structure_record(shape.structure), show_shape)
        try:
            found = await library.structure(song_id, scope=server)
            labelled = engine.read_labels(_read(path_of(file)), found.duration_s)
            return report.print(unshielded(file), Shape(await library.correct(song_id, labelled, scope=server)))
        except engine.SabiError as error:
            return report.print(unshielded(file), error)

    with_library(work, if_missing="refuse")


@app.command()
def undo(
    song_id: SongArgument,
    server: ServerOption = engine.EVERYWHERE,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Drop a correction, and go back to the sections that Sabi found."""

    async def work(library: engine.Library) -> bool:
        structure = await library.uncorrect(song_id, scope=server)
        if as_json:
            terminal.emit({"id": song_id} | structure_record(structure))
        else:
            show_shape(f"song {song_id}", Shape(structure))
        return True

    with_library(work, if_missing="refuse")


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise engine.LabelError("This file cannot be read: {cause}.", cause=error.strerror) from error
    if len(data) > LARGEST_FILE:
        raise engine.LabelError("This file is too large to be labels. In Audacity, use File > Export > Labels.")
    return engine.decode_text(data)
