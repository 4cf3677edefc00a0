"""`sabi hum`."""

from __future__ import annotations

import asyncio
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

import engine
from bot.cli.arguments import ClipsArgument, JsonOption, LibraryOption, StartOption
from bot.cli.rankings import search_clips


def hum(
    clips: ClipsArgument,
    start_s: StartOption = 0.0,
    as_json: JsonOption = False,
    library: LibraryOption = None,
    together: Annotated[bool, typer.Option("--together", help="The clips are tries at one song: add them up.")] = False,
) -> None:
    """Name a hummed, sung or whistled tune by its melody alone."""
    answers: list[engine.Ranking] = []
    in_turn = asyncio.Lock() if together else nullcontext()

    async def ask(library: engine.Library, path: Path, from_s: float) -> engine.Ranking:
        try:
            async with in_turn:
                ranking = await library.hum(path, start_s=from_s, earlier=answers[-1] if answers else None)
                answers.extend([ranking] * together)
                return ranking
        except engine.NoTuneError as error:  # The file is sound; it just matches nothing.
            return engine.Ranking("none", (), advice=str(error))

    search_clips(clips, ask, start_s=start_s, as_json=as_json)
