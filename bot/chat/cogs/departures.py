"""Deletes everything of a server some time after Sabi is removed from it."""

import logging

import discord
from discord.ext import commands

from bot.chat.access import scope_of
from bot.chat.client import Interaction, Sabi
from bot.service.schedules import Chores
from engine import EVERYWHERE

_log = logging.getLogger(__name__)

REMOVED_AT = "removed at"
COMMANDS_ONLY = "commands only"
SWEEP_S = 3600.0


class Departures(Chores):
    """A server has Sabi while it has the bot user or the commands. Each process sweeps its own shards' servers."""

    def __init__(self, bot: Sabi) -> None:
        super().__init__()
        self.bot, self._preferences = bot, bot.library.preferences
        self.repeat("Looking for removed servers", self._sweep, SWEEP_S)

    @commands.Cog.listener()
    async def on_guild_remove(self, guild: discord.Guild) -> None:
        """Start the countdown. An outage is another event, which changes nothing."""
        await self._preferences.delete(guild.id, COMMANDS_ONLY)
        await self._start_countdown(guild.id)

    @commands.Cog.listener()
    async def on_guild_join(self, guild: discord.Guild) -> None:
        """Invited back in time, a server has everything still."""
        await self._call_off(guild.id)

    @commands.Cog.listener()
    async def on_interaction(self, interaction: Interaction) -> None:
        """Its use of Sabi is the only sign of a server that has installed the commands without the bot user."""
        if (scope := scope_of(interaction)) != EVERYWHERE and not self.bot.get_guild(scope):
            await self._call_off(scope)
            if not await self._preferences.get(scope, COMMANDS_ONLY):
                await self._preferences.set(scope, COMMANDS_ONLY, True)

    async def _sweep(self) -> None:
        bot = self.bot
        scopes = [scope for scope in await bot.library.scopes() if scope != EVERYWHERE and bot.serves(scope)]
        if not scopes:
            return
        # The cache keeps a server that removed the bot while it was disconnected, so Discord is asked.
        joined = {guild.id async for guild in bot.fetch_guilds(limit=None, with_counts=False)}
        joined |= {guild.id for guild in bot.guilds if guild.unavailable}
        for scope in scopes:
            if scope in joined or await self._has_commands(scope):
                await self._call_off(scope)
            elif (removed_at := await self._preferences.get(scope, REMOVED_AT)) is None:
                await self._start_countdown(scope)
            elif discord.utils.utcnow().timestamp() - removed_at >= bot.settings.removal_grace_days * 86_400:
                _log.info("Deleted the %d songs of removed server %d.", await bot.library.remove_scope(scope), scope)

    async def _has_commands(self, scope: int) -> bool:
        """Discord lists a server's own commands, even if there are none, only to an application installed there."""
        if not await self._preferences.get(scope, COMMANDS_ONLY):
            return False
        try:
            await self.bot.tree.fetch_commands(guild=discord.Object(scope))
        except (discord.Forbidden, discord.NotFound):
            return False
        return True

    async def _start_countdown(self, scope: int) -> None:
        await self._preferences.set(scope, REMOVED_AT, discord.utils.utcnow().timestamp())

    async def _call_off(self, scope: int) -> None:
        if await self._preferences.get(scope, REMOVED_AT) is not None:
            await self._preferences.delete(scope, REMOVED_AT)


async def setup(bot: Sabi) -> None:
    """Add the chore."""
    await bot.add_cog(Departures(bot))
