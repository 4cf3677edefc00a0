"""`sabi transcribe`."""

from __future__ import annotations

from contextlib import aclosing

import engine
from bot.cli import terminal
from bot.cli.arguments import JsonOption, LibraryOption
from bot.cli.records import song_record
from bot.cli.session import with_library
from bot.wording.phrases import counted, song_name


def transcribe(as_json: JsonOption = False, library: LibraryOption = None) -> None:
    """Write down the words of the songs that have none. Resumes if stopped."""

    async def work(library: engine.Library) -> bool:
        done = failed = 0
        with terminal.progress("Transcribing", await library.untranscribed()) as advance:
            async with aclosing(library.transcribe()) as outcomes:
                async for song, error in outcomes:
                    if as_json:
                        terminal.emit(song_record(song) | ({"error": str(error)} if error else {}))
                    elif error:
                        terminal.note(f"{song.id}, {song_name(song)}: {error}")
                    done, failed = done + (not error), failed + bool(error)
                    advance()
        if not as_json:
            terminal.say(f"Transcribed {counted(done, 'song')}." if done or failed else "No song is waiting for words.")
        return not failed

    with_library(work, if_missing="refuse")
