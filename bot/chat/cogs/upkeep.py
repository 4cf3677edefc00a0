"""Work that nobody asks for: upkeep of the library, transcribing while idle, and forgetting servers that are gone."""

import asyncio
import logging
from contextlib import aclosing
from datetime import timedelta

import discord
from discord.ext import commands

from bot.chat.client import Sabi
from bot.chat.downloads import sweep_downloads
from bot.service.schedules import Chores
from engine import EVERYWHERE, WordsOffError

_log = logging.getLogger(__name__)

REMOVED_AT = "removed at"
UPKEEP_S = 60.0
SWEEP_S = 3600.0
WORDS_RETRY = timedelta(hours=1)  # The model may only have been out of reach for a while.


class Housekeeping(Chores):
    """With the shards split over processes, each sweeps its own servers, and the one that leads does the rest."""

    def __init__(self, bot: Sabi) -> None:
        super().__init__()
        self.bot, self.library = bot, bot.library
        self._words_off: str | None = None
        self._words_due = discord.utils.utcnow()
        self._reported: set[int] = set()
        self.repeat("Looking for removed servers", self._sweep, SWEEP_S)
        self.repeat("Deleting abandoned clips", self._sweep_downloads, SWEEP_S)
        if bot.leads:
            self.repeat("Upkeep", self._maintain, UPKEEP_S)
            self.repeat("Transcribing", self._transcribe, UPKEEP_S)

    @commands.Cog.listener()
    async def on_guild_remove(self, guild: discord.Guild) -> None:
        """Start the countdown. An outage is another event, which changes nothing."""
        await self._note_removal(guild.id)

    @commands.Cog.listener()
    async def on_guild_join(self, guild: discord.Guild) -> None:
        """Invited back in time, a server has everything still."""
        await self.library.preferences.delete(guild.id, REMOVED_AT)

    async def _sweep(self) -> None:
        scopes = [scope for scope in await self.library.scopes() if scope != EVERYWHERE and self.bot.serves(scope)]
        if not scopes:
            return
        # The cache keeps a server that removed the bot while it was disconnected, so Discord is asked.
        present = {guild.id async for guild in self.bot.fetch_guilds(limit=None, with_counts=False)}
        present |= {guild.id for guild in self.bot.guilds if guild.unavailable}
        removed_at = {scope: when for scope, _, when in await self.library.preferences.all(REMOVED_AT)}
        grace_s = self.bot.settings.removal_grace_days * 86_400
        for scope in scopes:
            if scope in present:
                if scope in removed_at:
                    await self.library.preferences.delete(scope, REMOVED_AT)
            elif scope not in removed_at:
                await self._note_removal(scope)
            elif discord.utils.utcnow().timestamp() - removed_at[scope] >= grace_s:
                _log.info("Deleted the %d songs of removed server %d.", await self.library.remove_scope(scope), scope)

    async def _sweep_downloads(self) -> None:
        await asyncio.to_thread(sweep_downloads, self.bot.settings.job_timeout_s + SWEEP_S)

    async def _note_removal(self, scope: int) -> None:
        await self.library.preferences.set(scope, REMOVED_AT, discord.utils.utcnow().timestamp())

    async def _maintain(self) -> None:
        await self.library.maintain()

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
    await bot.add_cog(Housekeeping(bot))
