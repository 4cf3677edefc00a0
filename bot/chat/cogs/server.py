"""`/server`: what a server has switched on, and what its members have reported."""

from discord import app_commands
from discord.ext import commands

from bot.app.choices import LEARN_HUMS, VOICE_PREVIEWS
from bot.chat.access import for_servers
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import defer
from bot.chat.views.reports import LISTED, summary_card
from bot.wording.languages import tr

CHOICES = {
    LEARN_HUMS: "Learn from hums that their singers confirm",
    VOICE_PREVIEWS: "Follow each preview with a voice message, which plays on every phone",
}


@for_servers
class Server(commands.GroupCog, group_name="server", group_description="Sabi's settings and record in this server"):
    """For managers."""

    @app_commands.command()
    @app_commands.describe(learn_hums=CHOICES[LEARN_HUMS], voice_previews=CHOICES[VOICE_PREVIEWS])
    async def settings(
        self, interaction: Interaction, learn_hums: bool | None = None, voice_previews: bool | None = None
    ) -> None:
        """Show or change this server's settings."""
        bot, reply = interaction.client, await defer(interaction, private=True)
        lines = []
        for choice, value in ((LEARN_HUMS, learn_hums), (VOICE_PREVIEWS, voice_previews)):
            on = await bot.app.choices.choose(reply.asker, choice, value)
            lines.append(f"{tr(CHOICES[choice])}: **{tr('on') if on else tr('off')}**")
        await reply.say("\n".join(lines))

    @app_commands.command()
    async def reports(self, interaction: Interaction) -> None:
        """Show how often Sabi is right here, and its latest mistakes."""
        bot, reply = interaction.client, await defer(interaction, private=True)
        await reply.show(summary_card(await bot.app.feedback.summary(reply.asker, most_mistakes=LISTED), reply.scope))


async def setup(bot: Sabi) -> None:
    """Add the commands."""
    await bot.add_cog(Server())
