"""The controls that ask for a song and manage the wanted list, and telling people when their song arrives."""

from contextlib import suppress
from typing import Any

import aiohttp
import discord
from discord.ui import Button, Select, TextInput

from bot.chat.channels import can_post_in
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import answer_error, defer, defer_update
from bot.chat.views.control import FORM_S, Control
from bot.chat.views.markdown import bold
from bot.chat.views.wanted import arrival_card, asked_text, list_card, watching_card
from bot.service.logs import log_failure
from bot.service.schedules import Chores
from bot.wording.languages import speak, tr
from engine import EVERYWHERE, Song
from engine.wanted import LONGEST_LINK, Arrival

LONGEST_NAME = 200


class AskButton(Control[Button[Any]], template=r"wanted:ask:(?P<answer>\d+)"):
    """For anyone who sees the answer."""

    async def respond(self, interaction: Interaction) -> None:
        """Ask for the song's name."""
        await interaction.response.send_modal(_AskForm(_answer_of(interaction, self.fields)))


class _AskForm(discord.ui.Modal):
    def __init__(self, answer: int) -> None:
        super().__init__(title=tr("Ask for this song"), timeout=FORM_S)
        self._answer, self._inputs = answer, list[TextInput[_AskForm]]()
        for name, label, longest in (
            ("title", tr("Title"), LONGEST_NAME),
            ("artist", tr("Artist"), LONGEST_NAME),
            ("link", tr("Or a link to the song"), LONGEST_LINK),
        ):
            self._inputs.append(TextInput(custom_id=name, required=False, max_length=longest))
            self.add_item(discord.ui.Label(text=label, component=self._inputs[-1]))

    async def on_submit(self, interaction: Interaction) -> None:  # type: ignore[override]
        try:
            reply = await defer(interaction, private=True)
            title, artist, link = (each.value for each in self._inputs)
            asked = await interaction.client.app.wanted.ask(reply.asker, self._answer, title, artist, link)
            if isinstance(asked, Song):
                text = "{song} is in the library already. If you mean another song, give its artist too."
                await reply.say(tr(text, song=bold(asked)))
            else:
                await reply.say(asked_text(asked))
        except Exception as error:
            await answer_error(interaction, error)


class TellButton(Control[Button[Any]], template=r"wanted:tell:(?P<answer>\d+):(?P<sender>\d+)"):
    """For the clip's own sender."""

    async def respond(self, interaction: Interaction) -> None:
        """Keep the clip's features."""
        reply, answer = await defer(interaction, private=True), _answer_of(interaction, self.fields)
        days = await interaction.client.app.wanted.watch(
            reply.asker,
            answer,
            sender=int(self.fields["sender"]),
            channel=interaction.channel_id or 0,
            language=str(interaction.locale),
        )
        await reply.show(watching_card(answer, days))


class CancelButton(Control[Button[Any]], template=r"wanted:cancel:(?P<answer>\d+)"):
    """Private to whoever asked to be told."""

    async def respond(self, interaction: Interaction) -> None:
        """Delete the clip's features."""
        reply = await defer_update(interaction)
        await interaction.client.app.wanted.unwatch(reply.asker, int(self.fields["answer"]))
        await reply.say(tr("Nothing is kept of that clip now."))


class PageButton(Control[Button[Any]], template=r"wanted:page:(?P<page>\d+)"):
    """Under the list."""

    async def respond(self, interaction: Interaction) -> None:
        """Show another page."""
        reply = await defer_update(interaction)
        await reply.show(list_card(await interaction.client.app.wanted.listed(reply.asker), int(self.fields["page"])))


class DismissMenu(Control[Select[Any]], template=r"wanted:dismiss:(?P<page>\d+)"):
    """Under the list."""

    async def respond(self, interaction: Interaction) -> None:
        """Take the chosen entries off it."""
        reply, wanted = await defer_update(interaction), interaction.client.app.wanted
        for entry in self.item.values:
            await wanted.dismiss(reply.asker, int(entry))
        await reply.show(list_card(await wanted.listed(reply.asker), int(self.fields["page"])))


def _answer_of(interaction: Interaction, fields: dict[str, str]) -> int:
    return int(fields["answer"]) or (interaction.message.id if interaction.message else 0)


class Arrivals(Chores):
    """Each process tries the clips of its own shards' servers, and tells their senders."""

    def __init__(self, bot: Sabi) -> None:
        super().__init__()
        self.bot = bot
        self.repeat("Looking for wanted songs", self._tell_all, bot.timing.upkeep_s)

    async def _tell_all(self) -> None:
        wanted = self.bot.library.wanted
        for arrival in await wanted.arrivals(self.bot.serves):
            try:
                with suppress(discord.Forbidden, discord.NotFound):  # They cannot be reached, now or later.
                    await self._tell(arrival)
            except (discord.HTTPException, aiohttp.ClientError, OSError) as error:  # It comes again.
                log_failure("Telling someone of a song", error)
            else:
                await wanted.told(arrival)

    async def _tell(self, arrival: Arrival) -> None:
        """By DM, or else where they asked. Someone who has left a server is told nothing of its songs."""
        bot, person = self.bot, discord.Object(arrival.person)
        speak(arrival.language)
        if guild := bot.get_guild(arrival.scope):
            await guild.fetch_member(arrival.person)
        nonce = str(arrival.answer)  # Discord drops a repeat, as when Sabi is killed before it has noted this one.
        try:
            card, private = arrival_card(arrival, in_server=False), await bot.create_dm(person)
            await private.send(card.text, view=card.view() or discord.utils.MISSING, nonce=nonce)
        except discord.HTTPException as error:
            if error.status >= 500 or error.status == 429:
                raise
            known = guild and guild.get_channel_or_thread(arrival.channel)
            if arrival.scope != EVERYWHERE and can_post_in(known):
                card = arrival_card(arrival, in_server=True)
                await bot.get_partial_messageable(arrival.channel, guild_id=arrival.scope).send(
                    f"<@{arrival.person}> {card.text}",
                    view=card.view() or discord.utils.MISSING,
                    nonce=nonce,
                    allowed_mentions=discord.AllowedMentions(everyone=False, roles=False, users=[person]),
                )


async def setup(bot: Sabi) -> None:
    """Add the controls and the chore."""
    bot.add_dynamic_items(AskButton, TellButton, CancelButton, PageButton, DismissMenu)
    await bot.add_cog(Arrivals(bot))
