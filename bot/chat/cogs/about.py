"""`/help` and `/forget-me`."""

from discord import app_commands
from discord.ext import commands

from bot.chat.auto_answers import opted_out
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import defer
from bot.chat.searching import empty_library
from bot.chat.views.guide import guide_card
from bot.wording.languages import tr
from bot.wording.phrases import counted


class About(commands.Cog):
    """What Sabi does, and what it knows about a person."""

    def __init__(self, bot: Sabi) -> None:
        self.bot = bot

    @app_commands.command(name="help")
    async def guide(self, interaction: Interaction) -> None:
        """Show what Sabi can do."""
        reply = await defer(interaction, private=True)
        songs = await self.bot.library.count(scope=reply.scope)
        await reply.show(guide_card(self.bot.settings, songs, empty_library(reply.scope)))

    @app_commands.command(name="forget-me")
    async def forget_me(self, interaction: Interaction) -> None:
        """Delete what is stored about you, tunes that you taught by singing included."""
        reply = await defer(interaction, private=True)
        was_out = await opted_out(self.bot, reply.person)
        if not (records := await self.bot.app.forget(reply.person)):
            await reply.say(tr("Nothing was stored about you."))
            return
        text = tr(
            "Forgotten, in every server ({count}). Tunes that you sang are deleted, and so are "
            "songs that came from your messages. Files that you added stay, no longer linked to "
            "you.",
            count=counted(records, "record"),
        )
        await reply.say(
            tr("{text} Your opt-out is gone too: `/listen opt-out` sets it again.", text=text) if was_out else text
        )


async def setup(bot: Sabi) -> None:
    """Add the commands."""
    await bot.add_cog(About(bot))
