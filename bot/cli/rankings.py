"""What `identify`, `hum` and `find` share: a ranking for people to read."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Sequence
from typing import TYPE_CHECKING

import engine
from bot.cli import terminal
from bot.cli.arguments import expanded
from bot.cli.batch import Report, answer_each
from bot.cli.inputs import clip_of
from bot.cli.piped import piped
from bot.cli.records import ranking_record
from bot.cli.session import with_app
from bot.wording.phrases import has_a_chance, heard, percent, song_name, span

if TYPE_CHECKING:
    from bot.app import App
    from bot.app.clips import Clip

WORTH_PLACING_S = 15.0  # With so much else in a clip, the answer says where its one song is.
EMPTY = "The library is empty. Fill it with `sabi add FOLDER`, or with `sabi add --starter` for some tunes to hum."


def search_clips(
    clips: Sequence[str],
    ask: Callable[[App, Clip], Awaitable[engine.Ranking]],
    *,
    as_json: bool,
    show: Callable[[str, engine.Ranking], None] | None = None,
) -> None:
    """Ask about each clip, and print the rankings."""
    names = expanded(clips)

    async def work(app: App) -> bool:
        async def answer(place: int) -> engine.Ranking:
            return await ask(app, clip_of(app, names[place], paths[place]))

        await note_if_empty(app.library)
        report = Report(as_json, ranking_record, show or show_ranking)
        return await answer_each(app.library, names, answer, report)

    with piped(names) as paths:
        with_app(work, if_missing="pretend")


async def note_if_empty(library: engine.Library) -> None:
    """Say how to fill a library that has no songs."""
    if not await library.songs(limit=1):
        terminal.note(EMPTY)


def show_ranking(name: str, ranking: engine.Ranking, *, most: int = 10) -> None:
    """Print the verdict and the candidates."""
    terminal.say(f"{terminal.plain(name)}: {_verdict(ranking)}")
    for part in ranking.timeline if ranking.medley or _is_only_a_part(ranking) else ():
        terminal.say(f"{span(part.clip_start_s, part.clip_end_s)}  {song_name(part.song)} ({heard(part)})", indent=2)
    if ranking.verdict != "none" and ranking.matches[0].line:
        unsure = " (as Sabi heard it in the recording)" if ranking.matches[0].line_transcribed else ""
        terminal.say(f'"{ranking.matches[0].line}"{unsure}', indent=2)
    if ranking.verdict != "none" and ranking.matches[0].versions:
        versions = "; ".join(f"{song.id}, {song_name(song)}" for song in ranking.matches[0].versions)
        terminal.say(f"Versions, the original first: {versions}", indent=2)
    if ranking.advice:
        terminal.say(ranking.advice, indent=2)
    if ranking.timed_out:
        terminal.say("The search ran out of time, so this is the best so far.", indent=2)
    if ranking.matches:
        rows = [
            (rank, percent(match.confidence), match.song.id, match.song.title, match.song.artist, _hint(match))
            for rank, match in enumerate(ranking.matches[:most], 1)
        ]
        terminal.table(("#", "Sure", "Id", "Title", "Artist", "Heard"), rows, indent=2)
    terminal.say()


def _is_only_a_part(ranking: engine.Ranking) -> bool:
    return any(ranking.clip_s - (one.clip_end_s - one.clip_start_s) >= WORTH_PLACING_S for one in ranking.timeline)


def _hint(match: engine.Match) -> str:
    return heard(match) if has_a_chance(match) else ""


def _verdict(ranking: engine.Ranking) -> str:
    if len({part.song.id for part in ranking.medley}) > 1:
        return "a medley"
    if ranking.verdict == "none":
        return "no match"
    best = ranking.matches[0]
    return f"{'' if ranking.verdict == 'match' else 'not sure, but maybe '}{song_name(best.song)} ({heard(best)})"
