"""Many inputs, one outcome each, in order. One that fails does not stop the others."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable, Mapping, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from typing import Generic, TypeVar

import engine
from bot.cli import terminal
from bot.cli.records import song_record
from bot.wording.phrases import song_name

T = TypeVar("T")

LOOK_AHEAD = 16  # Answers for each worker that may wait behind a slow one, so that no core idles.


@dataclass(frozen=True)
class Report(Generic[T]):
    """How to print an outcome: as the JSON fields of `record`, or for people by `show`."""

    as_json: bool
    record: Callable[[T], Mapping[str, object]]
    show: Callable[[str, T], None]

    def print(self, name: str, outcome: T | Exception) -> bool:
        """Print what became of one input, and return whether it succeeded."""
        if isinstance(outcome, Exception):
            report_failure(name, outcome, as_json=self.as_json)
            return False
        if self.as_json:
            terminal.emit({"file": name, **self.record(outcome)})
        else:
            self.show(name, outcome)
        return True


def report_failure(name: str, error: Exception, *, as_json: bool) -> None:
    """Name a file and why it failed."""
    crashed = not isinstance(error, engine.SabiError) or type(error) is engine.SabiError
    if terminal.debugging() and crashed:
        raise error.__cause__ or error
    if as_json:
        terminal.emit({"file": name, "error": terminal.cause(error)})
    else:
        terminal.note(f"{terminal.plain(name)}: {terminal.cause(error)}")


async def answer_each(
    library: engine.Library, names: Sequence[str], answer: Callable[[int], Awaitable[T]], report: Report[T]
) -> bool:
    """Answer inputs, by their place in `names`, on every core. Returns whether all succeeded."""
    import asyncio

    # No more at once than there are workers: a query's time budget must not run while it waits for a core.
    workers = library.options.workers or engine.usable_cores()
    turn = asyncio.Semaphore(workers)

    async def attempt(place: int) -> T | Exception:
        async with turn:
            try:
                return await answer(place)
            except Exception as error:
                return error

    started = (asyncio.create_task(attempt(place)) for place in range(len(names)))
    running = deque(itertools.islice(started, LOOK_AHEAD * workers))
    succeeded = True
    try:
        with terminal.progress("Listening", len(names)) as advance:
            for name in names:
                succeeded &= report.print(name, await running.popleft())
                running.extend(itertools.islice(started, 1))
                advance()
    finally:
        for task in running:
            task.cancel()
        await asyncio.gather(*running, return_exceptions=True)
    return succeeded


async def follow_songs(
    doing: str,
    total: int,
    outcomes: AsyncGenerator[tuple[engine.Song, engine.SabiError | None], None],
    *,
    as_json: bool,
) -> tuple[int, int]:
    """Show the progress of work on the library's songs. Counts those done and those that failed."""
    done = failed = 0
    with terminal.progress(doing, total) as advance:
        async with aclosing(outcomes):
            async for song, error in outcomes:
                if as_json:
                    terminal.emit(song_record(song) | ({"error": str(error)} if error else {}))
                elif error:
                    terminal.note(f"{song.id}, {song_name(song)}: {error}")
                done, failed = done + (not error), failed + bool(error)
                advance()
    return done, failed
