"""Work that repeats for as long as the bot runs."""

from collections.abc import Awaitable, Callable
from typing import Any

from discord.ext import commands, tasks

from bot.service.logs import log_failure


class Chores(commands.Cog):
    """A cog whose chores start once the servers are known, and outlive their own failures."""

    def __init__(self) -> None:
        self._loops: list[tasks.Loop[Any]] = []

    def repeat(self, doing: str, chore: Callable[[], Awaitable[None]], every_s: float) -> None:
        """Add a chore. `doing` names it in the log."""

        @tasks.loop(seconds=every_s)
        async def loop() -> None:
            try:
                await chore()
            except Exception as error:
                log_failure(doing, error)

        self._loops.append(loop)

    @commands.Cog.listener()
    async def on_ready(self) -> None:
        """Start. This comes again after some reconnections."""
        for loop in self._loops:
            if not loop.is_running():
                loop.start()

    async def cog_unload(self) -> None:
        """Stop."""
        for loop in self._loops:
            loop.cancel()
