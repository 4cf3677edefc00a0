"""`sabi upgrade`."""

from __future__ import annotations

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption
from bot.cli.batch import follow_songs
from bot.cli.session import with_library
from bot.wording.phrases import counted


def upgrade(as_json: JsonOption = False, library: LibraryOption = None) -> None:
    """Analyse again the songs that an earlier release stored. Resumes if stopped."""

    async def work(library: engine.Library) -> bool:
        done, failed = await follow_songs("Analysing", await library.outdated(), library.upgrade(), as_json=as_json)
        if done:
            with terminal.progress("Indexing"):
                await library.maintain()
        if not as_json:
            terminal.say(f"Analysed {counted(done, 'song')} again." if done or failed else "Every song is up to date.")
            if failed:
                terminal.say(f"Still searched by the earlier analysis: {counted(failed, 'song')}.")
        return not failed

    with_library(work, if_missing="refuse", processes=True)
