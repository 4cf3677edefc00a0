"""Keeps within Discord's daily allowance of gateway logins. Past it, Discord resets the bot's token.

Discord counts for every process and every start, so nothing needs to be remembered here.
"""

import asyncio
import logging

import discord

from engine import SabiError

_log = logging.getLogger(__name__)

RESERVED_SHARE = 0.1  # Never used: other shards and processes may be logging in at the same moment.
FREE_SHARE = 0.5  # Only a restart loop uses more than this.
USED_UP = (
    "Sabi has had to log in to Discord so often today that its token would soon be reset. "
    "Start it again, and it waits until that is safe."
)


def login_delay_s(limits: discord.SessionStartLimits, shards: int) -> float:
    """How long to wait so that, if every start went as this one, the logins would last until they are renewed."""
    if limits.total - limits.remaining <= FREE_SHARE * limits.total:
        return 0.0
    return limits.reset_after / 1000 / max(_spare(limits) // shards, 1)


async def wait_for_logins(bot: discord.AutoShardedClient) -> None:
    """Back off before connecting, if many of the day's logins are gone."""
    shards = len(bot.shard_ids or ()) or bot.shard_count or 1
    while True:
        limits = await bot.fetch_session_start_limits()
        if delay_s := login_delay_s(limits, shards):
            _log.warning(
                "Only %d of today's %d logins to Discord are left, so Sabi waits %.0f s before it connects. "
                "Is something restarting it?",
                *(limits.remaining, limits.total, delay_s),
            )
        enough = _spare(limits) >= shards
        await asyncio.sleep(delay_s if enough else delay_s + 1)
        if enough:
            return


async def require_login(bot: discord.AutoShardedClient) -> None:
    """Raise `SabiError` rather than let a shard that keeps losing its session use the reserve."""
    if _spare(await bot.fetch_session_start_limits()) < 1:
        raise SabiError(USED_UP)


def _spare(limits: discord.SessionStartLimits) -> int:
    return limits.remaining - int(RESERVED_SHARE * limits.total)
