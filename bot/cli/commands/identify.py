"""`sabi identify`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import ClipsArgument, JsonOption, LibraryOption, StartOption
from bot.cli.rankings import search_clips
from bot.cli.session import host
from bot.wording.phrases import clock

if TYPE_CHECKING:
    from bot.app import App
    from bot.app.clips import Clip


def identify(
    clips: ClipsArgument,
    start_s: StartOption = 0.0,
    as_json: JsonOption = False,
    library: LibraryOption = None,
    as_track_list: Annotated[bool, typer.Option("--track-list", help="Print a list to paste under a video.")] = False,
    as_cue: Annotated[bool, typer.Option("--cue", help="Print a cue sheet.")] = False,
) -> None:
    """Name the songs in any clip: a cover, karaoke, a hum, a DJ set."""
    if as_json + as_track_list + as_cue > 1:
        raise typer.BadParameter("Choose one of --json, --track-list and --cue.")

    def print_list(name: str, ranking: engine.Ranking) -> None:
        if ranking.advice:
            terminal.note(ranking.advice)
        if not ranking.timeline:
            terminal.note(f"{name}: no song was recognised, so there is nothing to list.")
            return
        text = engine.cue_sheet(ranking.timeline, Path(name).name) if as_cue else engine.track_list(ranking.timeline)
        for line in text.splitlines():
            terminal.say(line.lstrip(), indent=len(line) - len(line.lstrip()))

    async def ask(app: App, clip: Clip) -> engine.Ranking:
        answer = await app.search.clip(host(), clip, start_s=start_s or None, bare=True, on_progress=_show_progress)
        return answer.ranking

    search_clips(clips, ask, as_json=as_json, show=print_list if as_track_list or as_cue else None)


async def _show_progress(done_s: float, total_s: float | None) -> None:
    terminal.detail(f"{clock(done_s)} of {clock(total_s)}" if total_s else clock(done_s))
