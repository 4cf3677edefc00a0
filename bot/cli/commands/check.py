"""`sabi check`."""

from __future__ import annotations

from dataclasses import asdict
from typing import Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption
from bot.cli.session import with_library
from bot.wording.phrases import counted


def check(
    repair: Annotated[bool, typer.Option("--repair", help="Mend what can be mended.")] = False,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Look for damage in the library, and for copies of one recording. Exits with 1 if any damage is left."""

    async def work(library: engine.Library) -> bool:
        with terminal.progress("Checking"):
            problems = await library.check(repair=repair)
            copies = await library.copies() if all(problem.repaired for problem in problems) else []
            best = [await library.sources.best_copy(group) for group in copies]
        left = sum(not problem.repaired for problem in problems)
        outdated = await library.outdated()
        if as_json:
            found = [asdict(problem) for problem in problems]
            notes = {"outdated": outdated, "copies": [[song.id for song in group] for group in copies]}
            notes["best_copies"] = [song.id for song in best]
            terminal.emit({"library": str(library.folder), "ok": not left, "problems": found} | notes)
            return not left
        for problem in problems:
            terminal.say(f"{'Repaired' if problem.repaired else 'Damage'}: {problem.description}")
        if not left:
            terminal.say(f"The library at {library.folder} is sound.")
        elif repair:
            terminal.say(f"{counted(left, 'problem')} could not be mended.")
        else:
            advice = " Run `sabi check --repair`." * any(problem.repairable for problem in problems)
            terminal.say(f"Found {counted(left, 'problem')}.{advice}")
        for group, kept in zip(copies, best, strict=True):
            files = ", ".join(f"{song.id} ({terminal.plain(song.source)})" for song in group)
            others = [f"--server {kept.scope}"] * bool(kept.scope) + [str(song.id) for song in group if song != kept]
            advice = f"To keep only the best, {kept.id}, run `sabi remove {' '.join(others)}`."
            terminal.say(f"One recording in {len(group)} files: {files}. {advice}")
        if outdated:
            terminal.say(
                f"Still to analyse again after an upgrade: {counted(outdated, 'song')}. Searches find them meanwhile. "
                "The bot does it when idle, or run `sabi upgrade`."
            )
        return not left

    with_library(work, if_missing="refuse")
