"""`/library wanted`."""

from discord.ext import commands

from bot.chat.client import Sabi


class WantedCommands(commands.Cog):
    """Part of the `/library` group."""

    bot: Sabi
