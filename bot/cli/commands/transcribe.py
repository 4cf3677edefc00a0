"""`sabi transcribe`."""

from __future__ import annotations

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption
from bot.cli.batch import follow_songs
from bot.cli.session import with_library
from bot.wording.phrases import counted


def transcribe(as_json: JsonOption = False, library: LibraryOption = None) -> None:
    """Write down the words of the songs that have none. Resumes if stopped."""

    async def work(library: engine.Library) -> bool:
        waiting = await library.untranscribed()
        done, failed = await follow_songs("Transcribing", waiting, library.transcribe(), as_json=as_json)
        if not as_json:
            terminal.say(f"Transcribed {counted(done, 'song')}." if done or failed else "No song is waiting for words.")
        return not failed

    with_library(work, if_missing="refuse")
