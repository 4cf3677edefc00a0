"""The controls that confirm an answer or name the right song."""

from collections.abc import Mapping
from typing import Any

import discord
from discord.ui import Button, Select

from bot.app.feedback import Report
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import Reply, answer_error, defer, defer_update
from bot.chat.views.card import Card
from bot.chat.views.control import FORM_S, Control
from bot.chat.views.markdown import bold
from bot.chat.views.reports import ABSENT, TYPED, picking_card
from bot.chat.views.wanted import wanted_buttons
from bot.wording.languages import tr
from engine import Song

STATE = r"(?P<state>(?P<asker>\d+):(?P<verdict>match|maybe|none):(?P<answered>\d+))"
LESSONS = {
    "learnt": " Sabi now knows that song by your hum too. It keeps the notes and not the sound, until `/forget-me`.",
    "waiting": " Sabi learns your hum once someone else's agrees. It keeps the notes alone, until `/forget-me`.",
    "passed over": "",
}


class ReportButton(Control[Button[Any]], template=rf"report:(?P<said>right|wrong):{STATE}"):
    """Under an answer."""

    async def respond(self, interaction: Interaction) -> None:
        """File the report, or ask which song it was."""
        reply, answer, answered = await defer(interaction, private=True), interaction.message, self.fields["answered"]
        assert answer is not None
        await interaction.client.app.feedback.require_reporter(reply.asker, int(self.fields["asker"]))
        if self.fields["said"] == "wrong":
            await reply.show(picking_card(answer, self.fields["state"], int(answered)))
        else:
            song = await interaction.client.library.song(int(answered), scope=reply.scope) if int(answered) else None
            await _settle(interaction, reply, {**self.fields, "answer": str(answer.id)}, song)


class MeantMenu(Control[Select[Any]], template=rf"meant:(?P<answer>\d+):{STATE}"):
    """Private to whoever pressed the button."""

    async def respond(self, interaction: Interaction) -> None:
        """File the report, or ask for the song's name."""
        if (choice := self.item.values[0]) == TYPED:
            await interaction.response.send_modal(_SongForm(self.fields))
            return
        reply = await defer_update(interaction)
        song = None if choice == ABSENT else await interaction.client.library.song(int(choice), scope=reply.scope)
        await _settle(interaction, reply, self.fields, song)


class _SongForm(discord.ui.Modal):
    def __init__(self, fields: Mapping[str, str]) -> None:
        super().__init__(title=tr("Which song is it?"), timeout=FORM_S)
        self._fields, self._song = fields, discord.ui.TextInput[_SongForm](custom_id="song", max_length=100)
        self.add_item(discord.ui.Label(text=tr("Its title in the library"), component=self._song))

    async def on_submit(self, interaction: Interaction) -> None:  # type: ignore[override]
        try:
            reply = await defer(interaction, private=True)
            song = await interaction.client.app.songs.chosen(reply.scope, self._song.value)
            await _settle(interaction, reply, self._fields, song)
        except Exception as error:
            await answer_error(interaction, error)


async def _settle(interaction: Interaction, reply: Reply, fields: Mapping[str, str], meant: Song | None) -> None:
    songs = int(fields["answered"]) or None, meant.id if meant else None
    report = Report(interaction.channel_id or 0, fields["verdict"], *songs)
    app, answer = interaction.client.app, int(fields["answer"])
    lesson = await app.feedback.report(reply.asker, answer, report, asked_by=int(fields["asker"]))
    text = tr(
        "Thank you. Noted that it is {song}.{lesson}",
        song=bold(meant) if meant else tr("not in the library"),
        lesson=tr(LESSONS[lesson]),
    )
    sender = reply.person if app.recent.searched_by(reply.person, answer) else None
    await reply.show(Card(text, items=[] if meant else wanted_buttons(answer, sender)))


async def setup(bot: Sabi) -> None:
    """Add the controls."""
    bot.add_dynamic_items(ReportButton, MeantMenu)
