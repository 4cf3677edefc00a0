"""`sabi demo`."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import LibraryOption, path_of
from bot.cli.commands.chorus import find_shape, show_shape
from bot.cli.outputs import DEMO_SOUND, write_file
from bot.cli.rankings import show_ranking
from bot.cli.session import work_in
from bot.wording.phrases import clock, span

if TYPE_CHECKING:
    from bot.app import App

TITLES = ("Paper Lanterns", "Night Ferry", "Salt and Static", "The Long Way Round")
ARTIST = "The Sine Waves"
COVERED, HUMMED, MAPPED = 1, 2, 0  # Which song each job is tried on.
COVER_KEY = -2
CLIP_S = 12
QUERY_S = 3600.0  # So that a slow or busy machine gives the same answers.
SHOWN = 3  # Candidates.


def demo(
    out: Annotated[
        str | None, typer.Option("--out", metavar="FOLDER", help="Keep the songs, clips, preview and map there.")
    ] = None,
    library: LibraryOption = None,
) -> None:
    """Try all three jobs on made-up music. Needs no token, and leaves your library alone."""
    from bot.app import App
    from bot.settings import load_settings

    settings, keep = load_settings(), out is not None
    options = replace(settings.options(), cluster=None, lyrics_model=None, limits=engine.Limits(query_s=QUERY_S))
    with tempfile.TemporaryDirectory(prefix="sabi-demo-") as scratch:
        folder = Path(scratch) if out is None else path_of(out)
        folder.mkdir(parents=True, exist_ok=True)
        work_in(Path(scratch, "library"), options, lambda library: _perform(App(settings, library), folder, keep=keep))


async def _perform(app: App, folder: Path, *, keep: bool) -> bool:
    library = app.library
    terminal.say(f"Making up {len(TITLES)} songs and adding them to a scratch library. A first run also compiles.")
    pieces = [engine.compose(seed) for seed in range(len(TITLES))]
    songs = []
    with terminal.progress("Adding", len(TITLES)) as advance:
        for title, piece in zip(TITLES, pieces, strict=True):
            path = folder / f"{ARTIST} - {title}.wav"
            write_file(path, engine.wav_bytes(piece.render()), DEMO_SOUND)
            songs.append((await library.add(path)).song)
            advance()
    terminal.say()

    start_s = int(next(part.start_s for part in pieces[COVERED].sections if part.name == "bridge")) + 1.5
    terminal.say(f'1. Identify. The karaoke track of "{TITLES[COVERED]}", from {clock(start_s)}, 2 semitones down.')
    take = pieces[COVERED].render(key=COVER_KEY, voice=0)
    rate = round(len(take) / pieces[COVERED].duration_s, -3)
    cover = folder / "cover.wav"
    write_file(cover, engine.wav_bytes(take[int(start_s * rate) : int((start_s + CLIP_S) * rate)]), DEMO_SOUND)
    named = await library.identify(cover)
    show_ranking(cover.name, named, most=SHOWN)

    terminal.say(f'2. Hum. Someone hums the chorus of "{TITLES[HUMMED]}", lower and slower.')
    hum = folder / "hum.wav"
    write_file(
        hum, engine.wav_bytes(pieces[HUMMED].hum(pieces[HUMMED].sections[1].start_s, CLIP_S, tempo=0.9)), DEMO_SOUND
    )
    hummed = await library.hum(hum)
    show_ranking(hum.name, hummed, most=SHOWN)

    written = [part for part in pieces[MAPPED].sections if part.name == "chorus"]
    times = ", ".join(span(part.start_s, part.end_s) for part in written)
    terminal.say(f'3. Chorus. "{TITLES[MAPPED]}" was written with choruses at {times}, the last in a higher key.')
    shape = await find_shape(app, songs[MAPPED].id, folder, TITLES[MAPPED])
    show_shape(TITLES[MAPPED], shape if keep else replace(shape, preview_file=None))

    middle_s = (shape.structure.preview.start_s + shape.structure.preview.end_s) / 2
    right = (
        [match.song for match in named.matches[:1]] == [songs[COVERED]]
        and [match.song for match in hummed.matches[:1]] == [songs[HUMMED]]
        and any(part.start_s < middle_s < part.end_s for part in written)
    )
    if right:
        terminal.say("All three are right. Now try your own music: `sabi add FOLDER`, then `sabi identify CLIP`.")
    else:
        terminal.note("At least one of those answers is wrong, which means a fault in Sabi. Please report it.")
    return right
