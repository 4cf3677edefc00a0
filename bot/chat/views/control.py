"""The base of every button and menu."""

import re
from abc import abstractmethod
from typing import Any, Self, TypeVar, cast

import discord

from bot.chat.client import Interaction
from bot.chat.delivery import answer_error
from bot.wording.languages import speak

FORM_S = 900.0  # A form that stays open for longer is forgotten.

ItemT = TypeVar("ItemT", bound=discord.ui.Item[Any])


class Control(discord.ui.DynamicItem[ItemT], template=r"(?!)"):
    """A control whose whole state is in its `custom_id`, so that it works after a restart.

    A subclass gives a `template` and `respond`, is made from a plain button or menu, and is registered with
    `bot.add_dynamic_items`.
    """

    @classmethod
    async def from_custom_id(
        cls, interaction: discord.Interaction, item: discord.ui.Item[Any], _: re.Match[str]
    ) -> Self:
        """Wrap the item as it stands in the message."""
        return cls(cast(ItemT, item))

    @property
    def fields(self) -> dict[str, str]:
        """The template's named groups."""
        return cast(re.Match[str], self.template.fullmatch(self.custom_id)).groupdict()

    @abstractmethod
    async def respond(self, interaction: Interaction) -> None:
        """Act on a press or a choice."""

    async def callback(self, interaction: discord.Interaction[Any]) -> None:
        """Answer errors too, which discord.py would only log."""
        try:
            speak(interaction.locale)
            await interaction.client.jobs.enter()
            await self.respond(interaction)
        except Exception as error:
            await answer_error(interaction, error)
