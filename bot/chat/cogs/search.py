"""`/identify`, `/hum`, `/find` and the message menus that name a song."""

import discord
from discord import app_commands
from discord.ext import commands

from bot.chat.attachments import required_clips
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import defer
from bot.chat.searching import Answer, answer_clips
from bot.chat.views.markdown import parse_clock
from bot.chat.views.ranking import PreviewMenu

START = "Where in the file to start listening, such as 1:30"
Start = app_commands.Range[str, 1, 16]


class Search(commands.Cog):
    """Questions that are asked outright."""

    def __init__(self, bot: Sabi) -> None:
        self.bot = bot

    @app_commands.command()
    @app_commands.describe(clip="An audio or video file: a cover, karaoke, or the song itself", start=START)
    async def identify(self, interaction: Interaction, clip: discord.Attachment, start: Start = "0") -> None:
        """Name the song in a clip."""
        start_s = parse_clock(start)
        await Answer(self.bot, await defer(interaction)).to_clip(clip, start_s=start_s)

    @app_commands.command()
    @app_commands.describe(clip="A recording of humming, singing or whistling", start=START)
    async def hum(self, interaction: Interaction, clip: discord.Attachment, start: Start = "0") -> None:
        """Name a tune by its melody alone."""
        start_s = parse_clock(start)
        await Answer(self.bot, await defer(interaction)).to_clip(clip, hum=True, start_s=start_s)

    @app_commands.command()
    @app_commands.describe(line="The words, as well as you remember them")
    async def find(self, interaction: Interaction, line: app_commands.Range[str, 2, 300]) -> None:
        """Find a song by one line of its words."""
        await Answer(self.bot, await defer(interaction)).to_line(line)


async def _identify_message(interaction: Interaction, message: discord.Message) -> None:
    clips = required_clips(message)
    await answer_clips(interaction.client, await defer(interaction), clips)


async def _hum_message(interaction: Interaction, message: discord.Message) -> None:
    clips = required_clips(message)
    await answer_clips(interaction.client, await defer(interaction), clips, hum=True)


async def setup(bot: Sabi) -> None:
    """Add the commands, the menus and the previews' control."""
    await bot.add_cog(Search(bot))
    bot.tree.add_command(app_commands.ContextMenu(name="Identify song", callback=_identify_message))
    bot.tree.add_command(app_commands.ContextMenu(name="Identify hum", callback=_hum_message))
    bot.add_dynamic_items(PreviewMenu)
