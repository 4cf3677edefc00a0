"""`sabi add`."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import aclosing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption, expanded
from bot.cli.batch import Report, report_failure
from bot.cli.inputs import clip_of, is_link
from bot.cli.records import added_record
from bot.cli.session import host, with_app
from bot.wording.phrases import counted, song_name

if TYPE_CHECKING:
    from bot.app import App

MOST_NAMED = 5


def add(
    paths: Annotated[
        list[str] | None, typer.Argument(metavar="PATH", help="Recordings, MIDI and UltraStar files, folders or links.")
    ] = None,
    link: Annotated[bool, typer.Option("--link", help="Keep no copy: play the files from where they are.")] = False,
    starter: Annotated[bool, typer.Option("--starter", help="Add the built-in public-domain tunes.")] = False,
    as_json: JsonOption = False,
    library: LibraryOption = None,
) -> None:
    """Add songs to the library, skipping those that it has."""
    names = expanded(paths or [])
    if not names and not starter:
        raise typer.BadParameter("Name files or folders to add, or use --starter.")

    links, names = [name for name in names if is_link(name)], [name for name in names if not is_link(name)]
    if links and link:
        raise typer.BadParameter("--link plays files from where they are on this machine, so it takes no web address.")

    async def work(app: App) -> bool:
        tally: Counter[str] = Counter()
        songs: list[engine.Song] = []
        report = Report(as_json, added_record, show_added)

        def tell(name: str, outcome: engine.Added | engine.SabiError) -> None:
            report.print(name, outcome)
            tally["failed" if isinstance(outcome, Exception) else _state(outcome)] += 1
            if isinstance(outcome, engine.Added):
                songs.append(outcome.song)

        if starter:
            with terminal.progress("Adding the built-in tunes"):
                for added in await app.library.add_starter():
                    tell(added.song.source, added)
        for name in links:
            tell(name, await _add_linked(app, name))
        files = engine.find_inputs([Path(name) for name in names])
        for name in _barren(names, files):
            report_failure(name, engine.SabiError("This folder has no songs in it."), as_json=as_json)
            tally["failed"] += 1
        typed = {Path(name): name for name in names}
        with terminal.progress("Adding", len(files)) as advance:
            last = None
            async with aclosing(app.library.add_many(files, link=link)) as outcomes:
                async for path, outcome in outcomes:
                    tell(typed.get(path, str(path)), outcome)
                    if path != last:  # An album has an outcome for each track.
                        advance()
                    last = path
        if not as_json and tally.total() > 1:
            terminal.say(_summary(tally))
        note_meaningless(songs)
        return not tally["failed"]

    with_app(work, if_missing="create")


def show_added(name: str, added: engine.Added) -> None:
    """Print the song that a file became."""
    state = {"new": "added as", "updated": "updated", "moved": "now the file of", "known": "already there as"}
    terminal.say(f"{terminal.plain(name)}: {state[_state(added)]} {added.song.id}, {song_name(added.song)}")
    if copy := added.copy_of:
        known = f"This recording is already there as {copy.id}, from {terminal.plain(copy.source)}."
        advice = f"This file is no better. To keep only that, run `sabi remove {added.song.id}`."
        if added.better:
            advice = f"This file is the better copy. To keep only this, run `sabi remove {copy.id}`."
        terminal.note(f"{terminal.plain(name)}: {known} {advice}")
    for warning in added.warnings:
        terminal.note(f"{terminal.plain(name)}: {warning}")


def note_meaningless(songs: Iterable[engine.Song]) -> None:
    """Say which titles name no song, and how to mend them all at once."""
    titles = {song.id: song.title for song in songs}
    if vague := [f"{song} ({title})" for song, title in titles.items() if engine.is_meaningless(title)]:
        more = f" and {len(vague) - MOST_NAMED:,} more" if vague[MOST_NAMED:] else ""
        terminal.note(f"No real title for {counted(len(vague), 'song')}: {', '.join(vague[:MOST_NAMED])}{more}.")
        terminal.note("To name them all: `sabi list --csv > names.csv`, edit that, then `sabi edit --from names.csv`.")


async def _add_linked(app: App, name: str) -> engine.Added | engine.SabiError:
    try:
        with terminal.progress("Fetching"):
            return await app.songs.add(host(), clip_of(app, name))
    except engine.SabiError as error:
        return error


def _state(added: engine.Added) -> str:
    return "updated" if added.updated else "moved" if added.moved else "new" if added.new else "known"


def _barren(names: Sequence[str], files: Sequence[Path]) -> list[str]:
    """The named folders in which nothing was found."""
    fruitful = {folder for parent in {file.parent for file in files} for folder in (parent, *parent.parents)}
    folders = [name for name in names if Path(name) not in fruitful and os.path.isdir(name)]  # noqa: PTH112
    return [name for name in folders if not engine.find_inputs([Path(name)])]  # Not if it was only named twice.


def _summary(tally: Counter[str]) -> str:
    parts = [f"Added {counted(tally['new'], 'song')}"]
    labels = {"updated": "updated", "moved": "moved", "known": "already there", "failed": "failed"}
    parts += [f"{tally[state]:,} {label}" for state, label in labels.items() if tally[state]]
    return "; ".join(parts) + "."
