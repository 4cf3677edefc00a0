"""`sabi hum`."""

from __future__ import annotations

from pathlib import Path

import engine
from bot.cli.arguments import ClipsArgument, JsonOption, LibraryOption, StartOption
from bot.cli.rankings import search_clips


def hum(
    clips: ClipsArgument, start_s: StartOption = 0.0, as_json: JsonOption = False, library: LibraryOption = None
) -> None:
    """Name a hummed, sung or whistled tune by its melody alone."""

    async def ask(library: engine.Library, path: Path) -> engine.Ranking:
        try:
            return await library.hum(path, start_s=start_s)
        except engine.NoTuneError as error:  # The file is sound; it just matches nothing.
            return engine.Ranking("none", (), advice=str(error))

    search_clips(clips, ask, as_json=as_json)
