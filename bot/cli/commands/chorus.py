"""`sabi chorus`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, expanded, parse_id, path_of
from bot.cli.batch import Report, answer_each
from bot.cli.inputs import clip_of, is_link
from bot.cli.outputs import PICTURE, PREVIEW, write_file
from bot.cli.records import Record, structure_record
from bot.cli.session import host, with_app
from bot.wording.phrases import clock, counted, span
from bot.wording.sections import tempo_and_key, timed

if TYPE_CHECKING:
    from bot.app import App
    from bot.app.clips import Clip

LONGEST_STEM = 200  # Bytes. File systems allow 255 for the whole name.

OutOption = Annotated[str | None, typer.Option("--out", metavar="FOLDER", help="Write the preview in this folder.")]


@dataclass(frozen=True)
class Shape:
    """A song's structure, and the files that were written of it."""

    structure: engine.Structure
    song_id: int | None = None
    preview_file: str | None = None
    map_file: str | None = None


def chorus(
    files: Annotated[list[str] | None, typer.Argument(metavar="FILE", help="Songs, or links to them.")] = None,
    song_ids: Annotated[
        list[int] | None,
        typer.Option("--song", metavar="ID", parser=parse_id, help="A library song. May be repeated."),
    ] = None,
    out: Annotated[
        str | None, typer.Option("--out", metavar="FOLDER", help="Write the preview and the music map there.")
    ] = None,
    length: Annotated[
        int | None,
        typer.Option("--length", metavar="SECONDS", min=5, max=120, help="The preview's length, such as 15, 30 or 60."),
    ] = None,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Find the choruses, the other sections, the tempo and the key."""
    typed, ids = expanded(files or []), song_ids or []
    if not typed and not ids:
        raise typer.BadParameter("Name a file, or a library song with --song ID.")
    names = typed + [f"song {song_id}" for song_id in ids]
    stems = _distinct(
        [Path(name.partition("?")[0] if is_link(name) else name).stem for name in typed]
        + [f"song-{song_id}" for song_id in ids]
    )

    async def work(app: App) -> bool:
        async def answer(place: int) -> Shape:
            folder = None if out is None else path_of(out)
            song = clip_of(app, typed[place]) if place < len(typed) else ids[place - len(typed)]
            return await find_shape(app, song, folder, stems[place], length)

        return await answer_each(app.library, names, answer, Report(as_json, _record, show_shape))

    with_app(work, if_missing="pretend")


async def find_shape(
    app: App, song: Clip | int, folder: Path | None, stem: str, length_s: float | None = None
) -> Shape:
    """A song's structure. Given a folder, its preview and music map are written there, named after `stem`."""
    structure, preview = await app.stations.analyse(host(), song, length_s=length_s, bare=folder is None)
    song_id = song if isinstance(song, int) else None
    if folder is None or preview is None:
        return Shape(structure, song_id)
    from bot.pictures.music_map import music_map

    preview_file = write_file(folder / f"{stem}.preview.mp3", preview.mp3, PREVIEW)
    map_file = write_file(folder / f"{stem}.map.png", music_map(structure, structure.preview.start_s), PICTURE)
    return Shape(structure, song_id, preview_file, map_file)


def show_shape(name: str, shape: Shape) -> None:
    """Print each group of sections on a line."""
    structure = shape.structure
    found = counted(len(structure.choruses), "chorus") if structure.choruses else "no chorus"
    corrected = " (corrected)" if structure.corrected else ""
    facts = [clock(structure.duration_s), found + corrected, *tempo_and_key(structure)]
    terminal.say(f"{terminal.plain(name)}: {', '.join(facts)}")
    rows = {row: [timed(each) for each in group] for row, group in engine.section_rows(structure).items() if group}
    rows["Preview" if structure.choruses else "Highlight"] = [span(structure.preview.start_s, structure.preview.end_s)]
    if shape.preview_file and shape.map_file:
        rows["Wrote"] = [terminal.plain(shape.preview_file), terminal.plain(shape.map_file)]
    for group, entries in rows.items():
        terminal.say(f"{group:10} {', '.join(entries)}", indent=2)
    terminal.say()


def _record(shape: Shape) -> Record:
    extras = {"id": shape.song_id, "map": shape.map_file}
    return structure_record(shape.structure, shape.preview_file) | {
        key: value for key, value in extras.items() if value
    }


def _distinct(stems: Iterable[str]) -> list[str]:
    """Names for outputs, so that a/song.mp3 and b/Song.flac do not write over each other's."""
    taken: dict[str, str] = {}
    for whole in stems:
        stem = name = terminal.plain(whole).encode()[:LONGEST_STEM].decode(errors="ignore")
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{stem}-{number}"
        taken[name.casefold()] = name
    return list(taken.values())
