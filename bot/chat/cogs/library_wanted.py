"""`/library wanted`."""

from discord import app_commands
from discord.ext import commands

from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import defer
from bot.chat.views.wanted import list_card


class WantedCommands(commands.Cog):
    """Part of the `/library` group."""

    bot: Sabi

    @app_commands.command()
    async def wanted(self, interaction: Interaction) -> None:
        """Show the songs that members asked for and the library lacks."""
        reply = await defer(interaction, private=True)
        await reply.show(list_card(await self.bot.app.wanted.listed(reply.asker), 0))
