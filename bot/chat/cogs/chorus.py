"""`/chorus`, and the controls of the listening station."""

from typing import Any

import discord
from discord import app_commands
from discord.ext import commands
from discord.ui import Button, Select

from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import Reply, defer, defer_update
from bot.chat.downloads import Attached
from bot.chat.linked import LINK, given
from bot.chat.song_option import song_choices
from bot.chat.views.control import Control
from bot.chat.views.station import station_card
from bot.chat.voice_messages import follow_with_voice
from bot.errors import RequestError

LENGTHS_S = (15, 30, 60)


class Chorus(commands.Cog):
    """Opens the station for everyone in a channel."""

    @app_commands.command(description="Play a song's chorus, and show its map")
    @app_commands.describe(
        song="A song in the library",
        file="Or any audio or video file",
        length="For a story, a short video or a ringtone",
        link=LINK,
    )
    @app_commands.choices(length=[app_commands.Choice(name=f"{length} seconds", value=length) for length in LENGTHS_S])
    @app_commands.autocomplete(song=song_choices)
    async def chorus(
        self,
        interaction: Interaction,
        song: str | None = None,
        file: discord.Attachment | None = None,
        length: int | None = None,
        link: str | None = None,
    ) -> None:
        """Reply with the preview, the map and the jumps."""
        bot = interaction.client
        if [song, file, link].count(None) != 2:
            raise RequestError("Give `/chorus` either a `song` from the library, a `file` or a `link`.")
        if file:
            Attached(file).check(bot.app)  # So that the refusal is private from the start.
        reply = await defer(interaction)
        if song is None:
            pointed = await given(bot, interaction, file, link)
            station = await bot.app.stations.open(reply.asker, pointed.clips[0], length_s=length, poster=pointed.poster)
        else:
            station = await bot.app.stations.open(reply.asker, song, length_s=length)
        await reply.show(await station_card(station, reply.scope))
        await follow_with_voice(bot, reply, station.excerpt)


class JumpButton(
    Control[Button[Any]],
    template=r"station:(?P<jump>open|previous|next|chorus):(?P<song>\d+):(?P<expires>\d+):(?P<tenths>\d+)",
):
    """One of the three jumps, or the button under an identification."""

    async def respond(self, interaction: Interaction) -> None:
        """Play from where the button leads."""
        jump, position_s = self.fields["jump"], int(self.fields["tenths"]) / 10
        reply = await _private_player(interaction, reuse=jump != "open")
        stations, song, expires = interaction.client.app.stations, int(self.fields["song"]), int(self.fields["expires"])
        if jump == "open":
            station = await stations.go_to(reply.asker, song, position_s, expires=expires)
        else:
            station = await stations.jump(reply.asker, song, jump, position_s, expires=expires)
        await reply.show(await station_card(station, reply.scope))


class SectionMenu(Control[Select[Any]], template=r"sections:\d:(?P<song>\d+):(?P<expires>\d+)"):
    """The list of a song's sections."""

    async def respond(self, interaction: Interaction) -> None:
        """Play the chosen section, or from its time if a correction has changed it since."""
        tenths, _, name = self.item.values[0].partition(":")
        song, expires = int(self.fields["song"]), int(self.fields["expires"])
        reply = await _private_player(interaction, reuse=True)
        station = await interaction.client.app.stations.go_to(
            reply.asker, song, int(tenths) / 10, name, expires=expires
        )
        await reply.show(await station_card(station, reply.scope))


async def _private_player(interaction: Interaction, *, reuse: bool) -> Reply:
    """A press on someone's own player changes it. A press anywhere else gives them one."""
    if reuse and interaction.message and interaction.message.flags.ephemeral:
        return await defer_update(interaction)
    return await defer(interaction, private=True)


async def setup(bot: Sabi) -> None:
    """Add the command and its controls."""
    await bot.add_cog(Chorus())
    bot.add_dynamic_items(JumpButton, SectionMenu)
