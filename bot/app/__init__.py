"""What Sabi does for a person, wherever it is asked. A front end reads a request, calls an `App` and shows the result.

Results are dataclasses and plain text. A method that takes an `Asker` checks their rights and takes their turn itself.
"""

from __future__ import annotations

from contextlib import AbstractAsyncContextManager, nullcontext
from typing import TYPE_CHECKING

from bot.app.choices import Choices
from bot.app.corrections import Corrections
from bot.app.feedback import Feedback
from bot.app.names import Names
from bot.app.quiz import Quiz
from bot.app.recent import RecentAnswers
from bot.app.rights import Asker, Rights
from bot.app.search import Search
from bot.app.songs import Songs
from bot.app.sources import Sources
from bot.app.stations import Stations
from bot.app.wanted import Wanted

if TYPE_CHECKING:
    from bot.service.jobs import Jobs
    from bot.settings import Settings
    from engine import Library

__all__ = ["App", "Asker"]


class App:
    """One for each process, on a library that its caller opens and closes.

    Front ends that share it share the queue and the limits of `jobs`. The terminal has none, and never waits.
    """

    def __init__(self, settings: Settings, library: Library, jobs: Jobs | None = None) -> None:
        self.settings, self.library, self.jobs = settings, library, jobs
        self.recent = RecentAnswers()
        self.rights = Rights(library)
        self.choices = Choices(library, self.rights)
        self.search = Search(self)
        self.songs = Songs(self)
        self.stations = Stations(self)
        self.corrections = Corrections(self)
        self.feedback = Feedback(self)
        self.sources = Sources(self)
        self.names = Names(self)
        self.wanted = Wanted(self)
        self.quiz = Quiz(self)

    def turn(self, asker: Asker) -> AbstractAsyncContextManager[None]:
        """A place among the running requests, for any heavy work: see `Jobs.turn`."""
        return self.jobs.turn(asker) if self.jobs else nullcontext()

    def background(self) -> AbstractAsyncContextManager[None]:
        """One step of work that no request should wait for: see `Jobs.background`."""
        return self.jobs.background() if self.jobs else nullcontext()

    async def forget(self, person: int) -> int:
        """Delete what is held or stored about a person, and count the stored records."""
        self.recent.forget(person)
        return await self.library.forget(person)
