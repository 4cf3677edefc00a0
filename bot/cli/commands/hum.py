"""`sabi hum`."""

from __future__ import annotations

import asyncio
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated

import typer

import engine
from bot.cli.arguments import ClipsArgument, JsonOption, LibraryOption, StartOption
from bot.cli.rankings import search_clips
from bot.cli.session import host

if TYPE_CHECKING:
    from bot.app import App
    from bot.app.clips import Clip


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

    async def ask(app: App, clip: Clip) -> engine.Ranking:
        try:
            async with in_turn:
                earlier = answers[-1] if answers else None
                answer = await app.search.clip(
                    host(), clip, hum=True, start_s=start_s or None, earlier=earlier, bare=True
                )
                answers.extend([answer.ranking] * together)
                return answer.ranking
        except engine.NoTuneError as error:  # The file is sound; it just matches nothing.
            return engine.Ranking("none", (), advice=str(error))

    search_clips(clips, ask, as_json=as_json)
