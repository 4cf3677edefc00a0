"""`/server`: what a server has switched on, and what its members have reported."""

from contextlib import suppress

from discord import app_commands
from discord.ext import commands

from bot.chat.access import for_servers, require_manager
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import defer
from bot.chat.reports import reports_in
from bot.chat.server_choices import LEARN_HUMS, VOICE_PREVIEWS, chosen
from bot.chat.views.reports import summary_card, wrong_ones
from bot.wording.languages import tr
from engine import SongNotFoundError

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
        scope, lines = await require_manager(interaction), []
        for choice, value in ((LEARN_HUMS, learn_hums), (VOICE_PREVIEWS, voice_previews)):
            if value is not None:
                await bot.library.preferences.set(scope, choice, value)
            lines.append(f"{tr(CHOICES[choice])}: **{tr('on') if await chosen(bot, scope, choice) else tr('off')}**")
        await reply.say("\n".join(lines))

    @app_commands.command()
    async def reports(self, interaction: Interaction) -> None:
        """Show how often Sabi is right here, and its latest mistakes."""
        bot, reply = interaction.client, await defer(interaction, private=True)
        reports, songs = await reports_in(bot, await require_manager(interaction)), {}
        for song in {song for one in wrong_ones(reports).values() for song in (one.answered, one.meant) if song}:
            with suppress(SongNotFoundError):
                songs[song] = await bot.library.song(song, scope=reply.scope)
        await reply.show(summary_card(reports, songs, reply.scope))


async def setup(bot: Sabi) -> None:
    """Add the commands."""
    await bot.add_cog(Server())
