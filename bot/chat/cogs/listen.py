"""`/listen`: automatic answers, by channel and by person, and listening in a voice channel."""

import discord
from discord import app_commands
from discord.ext import commands

from bot.chat.access import for_servers, require_manager
from bot.chat.auto_answers import LISTENING, NO_CONTENT_INTENT, OPTED_OUT, opted_out
from bot.chat.channels import can_post_in, permissions_in, require_admitted, require_bot_user
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import defer
from bot.chat.searching import NO_MATCH, empty_library
from bot.chat.voice.overhearing import listen_to_asker
from bot.errors import RequestError
from bot.wording.languages import tr
from engine import EVERYWHERE

Place = discord.TextChannel | discord.VoiceChannel | discord.ForumChannel | discord.Thread
WHERE = "Another channel, thread or forum than this one"
WANTED = {
    "embed_links": "Embed Links",
    "attach_files": "Attach Files",
    "add_reactions": "Add Reactions",
    "read_message_history": "Read Message History",
}


@for_servers
class Listen(
    commands.GroupCog, group_name="listen", group_description="Answers to posted clips, and to a voice channel"
):
    """Managers choose the channels, and anyone can keep out."""

    def __init__(self, bot: Sabi) -> None:
        self.bot, self.preferences = bot, bot.library.preferences

    @app_commands.command()
    @app_commands.describe(channel=WHERE)
    async def on(self, interaction: Interaction, channel: Place | None = None) -> None:
        """Answer every clip that is posted in a channel."""
        reply, scope = await defer(interaction, private=True), await require_manager(interaction)
        place = channel or interaction.channel
        require_bot_user(interaction)
        if not self.bot.intents.message_content:
            raise RequestError(NO_CONTENT_INTENT)
        if place is None or not can_post_in(place):
            raise RequestError("Sabi needs the View Channel and Send Messages permissions there first.")
        await require_admitted(place)
        await self.preferences.set(scope, LISTENING, True, place.id)
        lines = [
            tr(
                "Sabi now answers clips posted in <#{place}>. When it finds nothing, it only reacts with {no_match}.",
                place=place.id,
                no_match=NO_MATCH,
            )
        ]
        if missing := [tr(name) for flag, name in WANTED.items() if not getattr(permissions_in(place), flag)]:
            lines.append(
                tr("For whole answers, give it these permissions there: {missing}.", missing=", ".join(missing))
            )
        if isinstance(place, discord.VoiceChannel) and not permissions_in(place).connect:
            lines.append(tr("In a voice channel's chat, Read Message History works only together with Connect."))
        if not await self.bot.library.count(scope=scope):
            lines.append(empty_library(scope))
        await reply.say("\n".join(lines))

    @app_commands.command()
    @app_commands.describe(channel=WHERE)
    async def off(self, interaction: Interaction, channel: Place | None = None) -> None:
        """Answer in a channel only when asked."""
        reply, scope = await defer(interaction, private=True), await require_manager(interaction)
        place = channel.id if channel else interaction.channel_id or 0
        await self.preferences.set(scope, LISTENING, False, place)
        await reply.say(tr("In <#{place}>, Sabi now answers only when it is asked.", place=place))

    @app_commands.command()
    async def now(self, interaction: Interaction) -> None:
        """Name what you sing or play in your voice channel in the next 20 seconds."""
        require_bot_user(interaction)
        await listen_to_asker(self.bot, interaction)

    @app_commands.command(name="opt-out")
    async def opt_out(self, interaction: Interaction) -> None:
        """Keep your own posts out of automatic answers."""
        reply = await defer(interaction, private=True)
        await self.preferences.set(EVERYWHERE, OPTED_OUT, True, reply.person, person=reply.person)
        await reply.say(
            tr("Sabi no longer answers or imports your posts by itself, in any server. You can still ask it.")
        )

    @app_commands.command(name="opt-in")
    async def opt_in(self, interaction: Interaction) -> None:
        """Get automatic answers to your posts again."""
        reply = await defer(interaction, private=True)
        await self.preferences.delete(EVERYWHERE, OPTED_OUT, reply.person)
        await reply.say(tr("Sabi answers your clips in listening channels again."))

    @app_commands.command()
    async def status(self, interaction: Interaction) -> None:
        """Show where Sabi listens, and whether you have opted out."""
        reply = await defer(interaction, private=True)
        rows = await self.preferences.all(LISTENING)
        places = [f"<#{place}>" for scope, place, listening in rows if scope == reply.scope and listening]
        lines = [
            tr("You have opted out.") if await opted_out(self.bot, reply.person) else tr("You have not opted out.")
        ]
        if not self.bot.intents.message_content:
            lines.append(tr(NO_CONTENT_INTENT))
        lines.append(tr("Sabi listens in {places}.", places=", ".join(places) or tr("no channel here")))
        await reply.say("\n".join(lines))

    @commands.Cog.listener()
    async def on_guild_channel_delete(self, channel: discord.abc.GuildChannel) -> None:
        """Forget a channel that is gone."""
        await self.preferences.delete(channel.guild.id, LISTENING, channel.id)

    @commands.Cog.listener()
    async def on_raw_thread_delete(self, event: discord.RawThreadDeleteEvent) -> None:
        """Forget a thread that is gone."""
        await self.preferences.delete(event.guild_id, LISTENING, event.thread_id)


async def setup(bot: Sabi) -> None:
    """Add the commands."""
    await bot.add_cog(Listen(bot))
