"""Work that nobody asks for: following the sources, upkeep, and analysing again and transcribing while idle."""

import asyncio
import logging
from contextlib import aclosing
from datetime import timedelta

import discord

from bot.app.clips import sweep_clips
from bot.chat.client import Sabi
from bot.service.following import Follower
from bot.service.schedules import Chores
from bot.wording.phrases import counted
from engine import ClusterError, WordsOffError

_log = logging.getLogger(__name__)

SWEEP_S = 3600.0
WORDS_RETRY = timedelta(hours=1)  # The model may only have been out of reach for a while.


class Upkeep(Chores):
    """With the shards split over processes, only the one that leads works on the library."""

    def __init__(self, bot: Sabi) -> None:
        super().__init__()
        self.bot, self.library = bot, bot.library
        self._words_off: str | None = None
        self._words_due = discord.utils.utcnow()
        self._reported: set[int] = set()
        self.repeat("Deleting abandoned clips", self._sweep_downloads, SWEEP_S)
        self.repeat("Forgetting recent hums", self._expire_hums, bot.timing.upkeep_s)
        if bot.leads:
            self.repeat("Following the sources", Follower(bot.app).run, bot.timing.upkeep_s / 3)
            self.repeat("Analysing songs again", self._upgrade, bot.timing.upkeep_s)
            self.repeat("Upkeep", self._maintain, bot.timing.upkeep_s)
            self.repeat("Transcribing", self._transcribe, bot.timing.upkeep_s)

    async def _sweep_downloads(self) -> None:
        await asyncio.to_thread(sweep_clips, self.bot.settings.job_timeout_s + SWEEP_S)

    async def _expire_hums(self) -> None:
        self.bot.app.recent.expire()

    async def _maintain(self) -> None:
        await self.library.maintain()

    async def _upgrade(self) -> None:
        done = 0
        try:
            async with aclosing(self.library.upgrade(idle=self.bot.jobs.idle)) as outcomes:
                async for song, failure in outcomes:
                    done += not failure
                    if failure:
                        _log.warning("Song %d could not be analysed again: %s", song.id, failure)
        except ClusterError as error:
            _log.warning("%s", error)
        if done:
            _log.info("Analysed %s again after the upgrade.", counted(done, "song"))

    async def _transcribe(self) -> None:
        if discord.utils.utcnow() < self._words_due or not await self.library.untranscribed():
            return
        try:
            async with aclosing(self.library.transcribe(idle=self.bot.jobs.idle)) as outcomes:
                async for song, failure in outcomes:
                    if failure and song.id not in self._reported:  # One whose file is away is tried every time.
                        self._reported.add(song.id)
                        _log.warning("Song %d could not be transcribed: %s", song.id, failure)
        except WordsOffError as error:
            self._words_due = discord.utils.utcnow() + WORDS_RETRY
            if str(error) != self._words_off:
                self._words_off = str(error)
                _log.warning("%s", error)


async def setup(bot: Sabi) -> None:
    """Add the chores."""
    await bot.add_cog(Upkeep(bot))
