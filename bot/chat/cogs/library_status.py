"""`/library status` and `/library info`."""

import discord
from discord import app_commands
from discord.ext import commands

from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import defer
from bot.chat.song_option import song_choices
from bot.chat.views.card import LONGEST_TITLE, Card
from bot.chat.views.markdown import escape
from bot.wording.holdings import Facts, size, song_facts, status_facts
from bot.wording.languages import tr
from bot.wording.phrases import song_name

LONGEST_FACT = 400  # So that all of them fit in one embed.
SHORT_FACT = 30


class StatusCommands(commands.Cog):
    """Part of the `/library` group."""

    bot: Sabi

    @app_commands.command(name="status")
    async def show_status(self, interaction: Interaction) -> None:
        """Show how this server's songs stand."""
        reply = await defer(interaction, private=True)
        status, limits = await self.bot.app.sources.status(reply.asker), self.bot.library.options.limits
        used = tr("{used} of {most}", used=size(status.counts.audio_bytes), most=size(limits.bytes_per_scope))
        facts = [*status_facts(status), (tr("Audio"), used), (tr("Shared songs"), f"{status.shared:,}")]
        if status.untranscribable:
            facts.append((tr("Could not be transcribed"), tr(", ").join(map(song_name, status.untranscribable))))
        await reply.show(Card(embed=_embed(tr("This server's songs"), facts)))

    @app_commands.command(name="info")
    @app_commands.describe(song="Any song that can be found here")
    @app_commands.autocomplete(song=song_choices)
    async def show_info(self, interaction: Interaction, song: str) -> None:
        """Show all that is known of a song."""
        reply = await defer(interaction, private=True)
        chosen = await self.bot.app.songs.chosen(reply.scope, song)
        info, names = await self.bot.app.sources.info(reply.asker, chosen.id)
        embed = _embed(escape(song_name(info.song), LONGEST_TITLE), song_facts(info, names))
        if info.song.post and info.song.scope == reply.scope:
            embed.add_field(name=tr("Post"), value=info.song.post, inline=False)
        shared = "" if info.song.scope == reply.scope else f" · {tr('shared')}"
        await reply.show(Card(embed=embed.set_footer(text=f"#{info.song.id}{shared}")))


def _embed(title: str, facts: Facts) -> discord.Embed:
    embed = discord.Embed(title=title)
    for label, value in facts:
        embed.add_field(name=label, value=escape(value, LONGEST_FACT), inline=len(value) <= SHORT_FACT)
    return embed
