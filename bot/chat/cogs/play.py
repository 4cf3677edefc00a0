"""`/play`: library songs in a voice channel, with one player for each server."""

import asyncio
from dataclasses import dataclass, field
from typing import Any, Literal, cast

import discord
from discord import app_commands
from discord.ext import commands
from discord.ui import Button

from bot.app.playlist import Playlist
from bot.chat.access import for_servers, scope_of
from bot.chat.channels import require_bot_user
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import Reply, defer, defer_update
from bot.chat.song_option import song_choices
from bot.chat.views.control import Control
from bot.chat.views.markdown import Markdown
from bot.chat.views.player import player_card
from bot.chat.voice.connecting import connect, require_room, voice_channel_of
from bot.chat.voice.player import Player, Start
from bot.errors import BusyError, RequestError
from bot.wording.languages import tr

PLAYERS_PER_WORKER = 10  # Each runs an Opus encoder, at a few hundredths of a core.
ENDED = "This player has ended. `/play` starts another."


@dataclass
class Panel:
    """The message that shows a player. `session` tells its buttons from those of earlier panels."""

    session: int
    reply: Reply
    _in_order: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def show(self, player: Player) -> None:
        """Draw the player as it is now."""
        async with self._in_order:
            await self.reply.show(await player_card(player, self.session))


class Play(commands.Cog):
    """Joins voice channels, and keeps each server's player and panel."""

    def __init__(self, bot: Sabi) -> None:
        self.bot = bot
        self.players: dict[int, Player] = {}
        self.panels: dict[int, Panel] = {}

    @app_commands.command(description="Play library songs in your voice channel")
    @for_servers
    @app_commands.describe(
        song="One song. Leave it out to play through the library",
        search="Play through the songs whose title or artist has this in it",
        start="Where each song starts",
        choruses_only="Play one chorus of each song, then go on to the next",
    )
    @app_commands.autocomplete(song=song_choices)
    async def play(
        self,
        interaction: Interaction,
        song: str | None = None,
        search: app_commands.Range[str, 1, 100] | None = None,
        start: Literal["start", "chorus"] = "start",
        choruses_only: bool = False,
    ) -> None:
        """Join the asker's channel and play."""
        require_bot_user(interaction)
        channel, scope = self._channel_to_join(interaction), scope_of(interaction)
        if scope in self.bot.joining:
            raise RequestError("Sabi is just starting to play or listen here. Try again in a moment.")
        self.bot.joining.add(scope)
        try:
            reply = await defer(interaction)
            playlist = await self.bot.app.stations.playlist(reply.asker, song, search)
            await self._start(
                channel, playlist, "only chorus" if choruses_only else start, Panel(interaction.id, reply)
            )
        finally:
            self.bot.joining.discard(scope)

    @commands.Cog.listener()
    async def on_voice_state_update(self, member: discord.Member, *_: discord.VoiceState) -> None:
        """Anyone's coming or going may leave the player alone."""
        if player := self.players.get(member.guild.id):
            player.watch()

    @commands.Cog.listener()
    async def on_guild_available(self, guild: discord.Guild) -> None:
        """Who came or went between two gateway sessions is told in no event of its own."""
        if player := self.players.get(guild.id):
            player.watch()

    async def cog_unload(self) -> None:
        """Leave every channel when the bot stops."""
        leaving = [player.leave(tr("Sabi is restarting.")) for player in self.players.values()]
        await asyncio.gather(*leaving, return_exceptions=True)

    def _channel_to_join(self, interaction: Interaction) -> discord.VoiceChannel:
        channel, player = voice_channel_of(interaction), self.players.get(scope_of(interaction))
        if channel is None:
            raise RequestError("Join a voice channel, then use `/play`.")
        if not isinstance(channel, discord.VoiceChannel):
            raise RequestError("Join a voice channel that is not a stage, then use `/play`.")
        if player and player.voice.channel == channel:
            return channel
        if player and player.state == "playing" and not player.alone:
            raise RequestError(
                "Sabi is playing for others in {channel}. Join them there.",
                channel=Markdown(player.voice.channel.mention),
            )
        allowed = channel.permissions_for(channel.guild.me)
        if not (allowed.view_channel and allowed.connect and allowed.speak):
            raise RequestError(
                "Sabi needs the View Channel, Connect and Speak permissions in {channel}.",
                channel=Markdown(channel.mention),
            )
        require_room(channel)
        if not player and len(self.players) + len(self.bot.joining) >= PLAYERS_PER_WORKER * self.bot.jobs.slots:
            raise BusyError("Sabi is playing in as many servers as it can. Try again later.")
        return channel

    async def _start(self, channel: discord.VoiceChannel, playlist: Playlist, start: Start, panel: Panel) -> None:
        scope = playlist.scope
        player = self.players.get(scope)
        if player and not (player.voice.channel == channel and player.voice.is_connected()):
            await player.leave(tr("Moved to another channel."))
        player = self.players.get(scope) or Player(
            await connect(channel),
            idle_s=self.bot.settings.voice_idle_s,
            alone_s=self.bot.timing.alone_s,
            changed=self._show,
        )
        self.players[scope], earlier = player, self.panels.get(scope)
        self.panels[scope] = panel
        try:
            await player.load(playlist, start)
        except BaseException:
            self.panels.pop(scope, None)
            if earlier and player.state != "left":
                self.panels[scope] = earlier
            else:
                await player.leave()
            raise
        if earlier:
            await earlier.reply.say(tr("A newer `/play` took over."))

    async def _show(self, player: Player) -> None:
        scope = player.voice.guild.id
        if self.players.get(scope) is not player:
            return
        panel = self.panels.get(scope)
        if player.state == "left":
            del self.players[scope]
            self.panels.pop(scope, None)
        if panel:
            await panel.show(player)


class PlayerButton(Control[Button[Any]], template=r"play:(?P<session>\d+):(?P<control>[a-z]+)"):
    """Any control of the panel."""

    async def respond(self, interaction: Interaction) -> None:
        """Pass the press on, if it comes from someone who is listening."""
        cog, scope = cast(Play, interaction.client.get_cog(Play.__name__)), scope_of(interaction)
        player, panel = cog.players.get(scope), cog.panels.get(scope)
        if not player or not panel or panel.session != int(self.fields["session"]):
            raise RequestError(ENDED)
        if voice_channel_of(interaction) != player.voice.channel:
            raise RequestError("Join {channel} to use the player.", channel=Markdown(player.voice.channel.mention))
        if self.fields["control"] != "leave":  # Each seek starts an ffmpeg.
            interaction.client.jobs.admit(interaction.user.id)
        await defer_update(interaction)
        await (player.leave() if self.fields["control"] == "leave" else player.press(self.fields["control"]))


async def setup(bot: Sabi) -> None:
    """Add the command and its controls."""
    await bot.add_cog(Play(bot))
    bot.add_dynamic_items(PlayerButton)
