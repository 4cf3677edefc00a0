"""`/library status` and `/library info`."""

from discord.ext import commands

from bot.chat.client import Sabi


class StatusCommands(commands.Cog):
    """Part of the `/library` group."""

    bot: Sabi
