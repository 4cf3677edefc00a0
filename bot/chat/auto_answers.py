"""Where Sabi answers without being asked, and whom it leaves alone."""

import discord

from bot.chat.client import Sabi
from engine import EVERYWHERE

LISTENING = "listening"
OPTED_OUT = "opted out"
NO_CONTENT_INTENT = (
    "Sabi cannot see what is posted in channels: its host has not turned on the Message Content intent. "
    "Commands and the message menus (**Apps** on any message) work without it."
)


async def listens_in(bot: Sabi, scope: int, channel: discord.abc.Snowflake) -> bool:
    """A thread follows its channel or forum, unless it has been set itself."""
    listening = await bot.library.preferences.get(scope, LISTENING, channel.id)
    if listening is None and isinstance(channel, discord.Thread):
        listening = await bot.library.preferences.get(scope, LISTENING, channel.parent_id)
    return bool(listening)


async def opted_out(bot: Sabi, person: int) -> bool:
    """Whether their posts are to be left alone, in every server."""
    return bool(await bot.library.preferences.get(EVERYWHERE, OPTED_OUT, person))
