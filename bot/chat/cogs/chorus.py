"""`/chorus`, and the controls of the listening station."""

import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import discord
from discord import app_commands
from discord.ext import commands
from discord.ui import Button, Select

from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import Reply, defer, defer_update
from bot.chat.downloads import check_size, downloaded, file_name
from bot.chat.linked import LINK, given
from bot.chat.song_option import chosen_song, song_choices
from bot.chat.views.card import Card
from bot.chat.views.control import Control
from bot.chat.views.station import Station, name_at, station_card
from bot.chat.voice.jumps import required_jump
from bot.chat.voice_messages import follow_with_voice
from bot.errors import RequestError
from bot.wording.languages import tr
from engine import Section, SongNotFoundError, named_sections, with_preview_length

LENGTHS_S = (15, 30, 60)
LEAD_IN_S = 0.4  # The excerpt's fade is over before the section starts.
PICK_UP_S = 2.5  # A preview that starts up to this long before a section is of that section.
SHORTEST_EXCERPT_S = 20.0  # After a short section, the song plays on.
LONGEST_EXCERPT_S = 90.0  # 1.4 MB, and about a second of encoding.
OPENED_S = 45.0  # What is played from a place that is not a section's start.
LAST_START_S = 5.0  # Before the song's end. A later start would leave nothing to hear.
EXPIRED = "That file's audio has expired and was deleted. Attach it to `/chorus` again."
GONE = "That song is no longer in the library."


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
        bot, expires = interaction.client, 0
        if [song, file, link].count(None) != 2:
            raise RequestError("Give `/chorus` either a `song` from the library, a `file` or a `link`.")
        if file:
            check_size(file, bot.settings)
        reply = await defer(interaction)
        pointed = await given(bot, interaction, file, link) if song is None else None
        async with bot.jobs.turn(reply):
            if pointed:
                clip, people = pointed.clips[0], {"added_by": reply.person, "posted_by": pointed.poster}
                keep_s = bot.settings.keep_attachment_s
                async with downloaded(clip, bot.settings) as path:
                    chosen = await bot.library.keep(
                        path, scope=reply.scope, name=file_name(clip), keep_s=keep_s, **people
                    )
                expires = int(time.time() + keep_s)
            else:
                chosen = await chosen_song(interaction, song or "")
            structure = await bot.library.structure(chosen.id, scope=reply.scope)
            structure = with_preview_length(structure, length) if length else structure
            preview = await bot.library.preview(chosen.id, scope=reply.scope, structure=structure)
            starts_s = (section.start_s for _, section in named_sections(structure))
            start_s = next((each for each in starts_s if 0 <= each - preview.start_s <= PICK_UP_S), preview.start_s)
            playing = (name_at(structure, start_s) or tr("Chorus")) if structure.choruses else tr("Highlight")
            card = await station_card(Station(chosen, structure, expires), preview, start_s, playing, reply.scope)
        await reply.show(card)
        await follow_with_voice(bot, reply, preview)


class JumpButton(
    Control[Button[Any]],
    template=r"station:(?P<jump>open|previous|next|chorus):(?P<song>\d+):(?P<expires>\d+):(?P<tenths>\d+)",
):
    """One of the three jumps, or the button under an identification."""

    async def respond(self, interaction: Interaction) -> None:
        """Play from where the button leads."""
        jump, position_s = self.fields["jump"], int(self.fields["tenths"]) / 10
        reply = await _private_player(interaction, reuse=jump != "open")
        async with _tuned(interaction.client, reply, self.fields) as station:
            if jump == "open":
                card = await _playing(interaction.client, reply, station, Section(position_s, position_s + OPENED_S))
            else:
                section = required_jump(station.structure, jump, position_s)
                card = await _playing(interaction.client, reply, station, section)
        await reply.show(card)


class SectionMenu(Control[Select[Any]], template=r"sections:\d:(?P<song>\d+):(?P<expires>\d+)"):
    """The list of a song's sections."""

    async def respond(self, interaction: Interaction) -> None:
        """Play the chosen section, or from its time if a correction has changed it since."""
        tenths, _, name = self.item.values[0].partition(":")
        start_s = int(tenths) / 10
        reply = await _private_player(interaction, reuse=True)
        async with _tuned(interaction.client, reply, self.fields) as station:
            section = dict(named_sections(station.structure)).get(name)
            if section is None or abs(section.start_s - start_s) > 0.1:
                section = Section(start_s, start_s + OPENED_S)
            card = await _playing(interaction.client, reply, station, section)
        await reply.show(card)


async def _private_player(interaction: Interaction, *, reuse: bool) -> Reply:
    """A press on someone's own player changes it. A press anywhere else gives them one."""
    if reuse and interaction.message and interaction.message.flags.ephemeral:
        return await defer_update(interaction)
    return await defer(interaction, private=True)


@asynccontextmanager
async def _tuned(bot: Sabi, reply: Reply, fields: dict[str, str]) -> AsyncIterator[Station]:
    """A turn in the queue with a control's song, as the scope of this very press sees it."""
    song_id, expires = int(fields["song"]), int(fields["expires"])
    if 0 < expires <= time.time():
        raise RequestError(EXPIRED)
    try:
        async with bot.jobs.turn(reply):
            song = await bot.library.song(song_id, scope=reply.scope)
            yield Station(song, await bot.library.structure(song_id, scope=reply.scope), expires)
    except SongNotFoundError:
        raise RequestError(EXPIRED if expires else GONE) from None


async def _playing(bot: Sabi, reply: Reply, station: Station, section: Section) -> Card:
    structure = station.structure
    start_s = max(0.0, min(section.start_s, structure.duration_s - LAST_START_S))
    length_s = min(max(section.length_s, SHORTEST_EXCERPT_S), LONGEST_EXCERPT_S)
    end_s = min(start_s + length_s, structure.duration_s)
    excerpt = await bot.library.excerpt(station.song.id, max(0.0, start_s - LEAD_IN_S), end_s, scope=reply.scope)
    exact = (name for name, named in named_sections(structure) if named == section)
    position_s = section.start_s if (name := next(exact, None)) else start_s
    playing = name or name_at(structure, start_s) or (tr("Opening") if start_s == 0 else tr("Playing"))
    return await station_card(station, excerpt, position_s, playing, reply.scope)


async def setup(bot: Sabi) -> None:
    """Add the command and its controls."""
    await bot.add_cog(Chorus())
    bot.add_dynamic_items(JumpButton, SectionMenu)
