"""`/identify`, `/hum`, `/find` and the message menus that name a song."""

import discord
from discord import app_commands
from discord.ext import commands

from bot.chat.attachments import required_clips
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import defer
from bot.chat.linked import LINK, given, links_of, pointed_by
from bot.chat.searching import AnswerMessage, answer_clips
from bot.chat.views.ranking import PreviewMenu
from bot.wording.text import parse_clock

START = "Where in the file to start listening, such as 1:30"
Start = app_commands.Range[str, 1, 16]


class Search(commands.Cog):
    """Questions that are asked outright."""

    def __init__(self, bot: Sabi) -> None:
        self.bot = bot

    @app_commands.command()
    @app_commands.describe(clip="An audio or video file: a cover, karaoke, or the song itself", start=START, link=LINK)
    async def identify(
        self,
        interaction: Interaction,
        clip: discord.Attachment | None = None,
        start: Start | None = None,
        link: str | None = None,
    ) -> None:
        """Name the song in a clip."""
        await _ask(interaction, clip, link, start, hum=False)

    @app_commands.command()
    @app_commands.describe(clip="A recording of humming, singing or whistling", start=START, link=LINK)
    async def hum(
        self,
        interaction: Interaction,
        clip: discord.Attachment | None = None,
        start: Start | None = None,
        link: str | None = None,
    ) -> None:
        """Name a tune by its melody alone."""
        await _ask(interaction, clip, link, start, hum=True)

    @app_commands.command()
    @app_commands.describe(line="The words, as well as you remember them")
    async def find(self, interaction: Interaction, line: app_commands.Range[str, 2, 300]) -> None:
        """Find a song by one line of its words."""
        await AnswerMessage(self.bot, await defer(interaction)).to_line(line)


async def _ask(
    interaction: Interaction, clip: discord.Attachment | None, link: str | None, start: str | None, *, hum: bool
) -> None:
    start_s = None if start is None else parse_clock(start)
    bot, reply = interaction.client, await defer(interaction)
    pointed = await given(bot, interaction, clip, link)
    await AnswerMessage(bot, reply, poster=pointed.poster).to_clip(pointed.clips[0], hum=hum, start_s=start_s)


async def _ask_about(interaction: Interaction, message: discord.Message, *, hum: bool) -> None:
    if not links_of(message):
        required_clips(message)  # So that the refusal is private from the start.
    bot, reply = interaction.client, await defer(interaction)
    pointed = await pointed_by(bot, interaction, message)
    await answer_clips(bot, reply, pointed.clips, hum=hum, poster=pointed.poster)


async def _identify_message(interaction: Interaction, message: discord.Message) -> None:
    await _ask_about(interaction, message, hum=False)


async def _hum_message(interaction: Interaction, message: discord.Message) -> None:
    await _ask_about(interaction, message, hum=True)


async def setup(bot: Sabi) -> None:
    """Add the commands, the menus and the previews' control."""
    await bot.add_cog(Search(bot))
    bot.tree.add_command(app_commands.ContextMenu(name="Identify song", callback=_identify_message))
    bot.tree.add_command(app_commands.ContextMenu(name="Identify hum", callback=_hum_message))
    bot.add_dynamic_items(PreviewMenu)
