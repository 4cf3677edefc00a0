"""Correcting a song's choruses from Discord."""

from typing import Any

import discord
from discord.ui import Button, Modal, Select, TextInput

from bot.app.corrections import Draft
from bot.chat.access import asker_of
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import answer_error, defer, defer_update
from bot.chat.views.control import Control
from bot.chat.views.corrections import corrections_card
from bot.wording.languages import tr

FORM_OPEN_S = 3600  # Time to listen through a song. Discord never says that a form was dismissed.
LONGEST_INPUT = 4000
SAVED = "Saved. Previews and players use this from now on."
UNDONE = "These are the choruses that Sabi found."
CHANGED = "This song's sections have changed since. Nothing was saved, so choose again."


class CorrectionButton(Control[Button[Any]], template=r"correct:(?P<action>open|type|undo):(?P<song>\d+)"):
    """Opens the panel, opens the form, or undoes."""

    async def respond(self, interaction: Interaction) -> None:
        """Do what the button says."""
        corrections = interaction.client.app.corrections
        draft = await corrections.open(asker_of(interaction), int(self.fields["song"]))
        if self.fields["action"] == "type":
            await interaction.response.send_modal(TimesForm(draft))
        elif self.fields["action"] == "open":
            reply = await defer(interaction, private=True)
            await reply.show(await corrections_card(draft))
        else:
            reply = await defer_update(interaction)
            await reply.show(await corrections_card(await corrections.undo(reply.asker, draft.song.id), UNDONE))


class GroupMenu(Control[Select[Any]], template=r"regroup:(?P<song>\d+)"):
    """Makes another row of the map the chorus."""

    async def respond(self, interaction: Interaction) -> None:
        """Save the choice, if it still means the row that was shown."""
        reply = await defer_update(interaction)
        corrections = interaction.client.app.corrections
        draft, saved = await corrections.choose_row(reply.asker, int(self.fields["song"]), self.item.values[0])
        await reply.show(await corrections_card(draft, SAVED if saved else CHANGED))


class TimesForm(Modal):
    """Takes the choruses as typed times."""

    def __init__(self, draft: Draft) -> None:
        super().__init__(title=tr("Where are the choruses?"), timeout=FORM_OPEN_S)
        self._song_id = draft.song.id
        self._times: TextInput[Any] = TextInput(
            label=tr("The start and end of each"),
            custom_id="times",
            style=discord.TextStyle.paragraph,
            placeholder="0:48-1:10, 2:01-2:23",
            default=draft.times[:LONGEST_INPUT] or None,
        )
        self.add_item(self._times)

    async def on_submit(self, interaction: discord.Interaction[Any], /) -> None:
        """Save the times."""
        reply = await defer_update(interaction)
        draft = await interaction.client.app.corrections.type_times(reply.asker, self._song_id, self._times.value)
        await reply.show(await corrections_card(draft, SAVED))

    async def on_error(self, interaction: discord.Interaction[Any], error: Exception, /) -> None:  # type: ignore[override]
        """Say what was wrong."""
        await answer_error(interaction, error)


async def setup(bot: Sabi) -> None:
    """Add the controls."""
    bot.add_dynamic_items(CorrectionButton, GroupMenu)
