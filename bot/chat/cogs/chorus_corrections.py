"""Correcting a song's choruses from Discord. Every action checks again that the person is a manager."""

from dataclasses import replace
from typing import Any

import discord
from discord.ui import Button, Modal, Select, TextInput

from bot.chat.access import require_manager
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import answer_error, defer, defer_update
from bot.chat.views.control import Control
from bot.chat.views.corrections import corrections_card, group_key, other_rows, typed_times
from bot.errors import RequestError
from bot.wording.languages import tr
from engine import Section, Song, Structure, parse_times, with_choruses, with_group_as_chorus

FORM_OPEN_S = 3600  # Time to listen through a song. Discord never says that a form was dismissed.
LONGEST_INPUT = 4000
SAME_CHORUS_S = 4.0  # A typed chorus that starts this near a known one is that one, in its key.
SAVED = "Saved. Previews and players use this from now on."
UNDONE = "These are the choruses that Sabi found."
CHANGED = "This song's sections have changed since. Nothing was saved, so choose again."


class CorrectionButton(Control[Button[Any]], template=r"correct:(?P<action>open|type|undo):(?P<song>\d+)"):
    """Opens the panel, opens the form, or undoes."""

    async def respond(self, interaction: Interaction) -> None:
        """Do what the button says."""
        song, structure = await _own_song(interaction, int(self.fields["song"]))
        if self.fields["action"] == "type":
            await interaction.response.send_modal(TimesForm(song.id, structure))
        elif self.fields["action"] == "open":
            reply = await defer(interaction, private=True)
            await reply.show(await corrections_card(song, structure))
        else:
            reply = await defer_update(interaction)
            structure = await interaction.client.library.uncorrect(song.id, scope=song.scope)
            await reply.show(await corrections_card(song, structure, UNDONE))


class GroupMenu(Control[Select[Any]], template=r"regroup:(?P<song>\d+)"):
    """Makes another row of the map the chorus."""

    async def respond(self, interaction: Interaction) -> None:
        """Save the choice, if it still means the row that was shown."""
        reply = await defer_update(interaction)
        song, structure = await _own_song(interaction, int(self.fields["song"]))
        rows = {group_key(index, group): group for index, group in enumerate(other_rows(structure).values())}
        if row := rows.get(self.item.values[0]):
            if row in structure.repeats:
                chosen = with_group_as_chorus(structure, structure.repeats.index(row))
            else:
                chosen = with_choruses(structure, row)
            structure = await interaction.client.library.correct(song.id, chosen, scope=song.scope)
        await reply.show(await corrections_card(song, structure, SAVED if row else CHANGED))


class TimesForm(Modal):
    """Takes the choruses as typed times."""

    def __init__(self, song_id: int, structure: Structure) -> None:
        super().__init__(title=tr("Where are the choruses?"), timeout=FORM_OPEN_S)
        self._song_id = song_id
        self._times: TextInput[Any] = TextInput(
            label=tr("The start and end of each"),
            custom_id="times",
            style=discord.TextStyle.paragraph,
            placeholder="0:48-1:10, 2:01-2:23",
            default=typed_times(structure)[:LONGEST_INPUT] or None,
        )
        self.add_item(self._times)

    async def on_submit(self, interaction: discord.Interaction[Any], /) -> None:
        """Save the times."""
        reply = await defer_update(interaction)
        song, structure = await _own_song(interaction, self._song_id)
        typed = [_in_key(section, structure) for section in parse_times(self._times.value, structure.duration_s)]
        structure = await interaction.client.library.correct(song.id, with_choruses(structure, typed), scope=song.scope)
        await reply.show(await corrections_card(song, structure, SAVED))

    async def on_error(self, interaction: discord.Interaction[Any], error: Exception, /) -> None:  # type: ignore[override]
        """Say what was wrong."""
        await answer_error(interaction, error)


async def _own_song(interaction: Interaction, song_id: int) -> tuple[Song, Structure]:
    """A song that this person may correct."""
    library, scope = interaction.client.library, await require_manager(interaction)
    song = await library.song(song_id, scope=scope)
    if song.scope != scope:
        raise RequestError(
            f"Every server shares this song, so only Sabi's host can correct it, with `sabi label export {song.id}` "
            "and `sabi label import`."
        )
    return song, await library.structure(song_id, scope=scope)


def _in_key(section: Section, structure: Structure) -> Section:
    same = (known for known in structure.choruses if abs(known.start_s - section.start_s) <= SAME_CHORUS_S)
    return replace(section, key_shift=next(same, section).key_shift)


async def setup(bot: Sabi) -> None:
    """Add the controls."""
    bot.add_dynamic_items(CorrectionButton, GroupMenu)
