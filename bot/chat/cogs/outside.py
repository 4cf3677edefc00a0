"""The button that sends a clip that matched nothing to AudD."""

import re
from typing import Any

from discord.ui import Button

from bot.app.audd import Found
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import defer
from bot.chat.views.control import Control
from bot.chat.views.markdown import escape
from bot.errors import RightsError
from bot.wording.languages import tr


class OutsideButton(Control[Button[Any]], template=r"outside:(?P<asker>\d+)"):
    """Offered only for a person's own clip, and each can be sent once."""

    async def respond(self, interaction: Interaction) -> None:
        """Send part of the clip, with no name or tags, and show what comes back."""
        bot, answer = interaction.client, interaction.message.id if interaction.message else 0
        if interaction.user.id != int(self.fields["asker"]):
            raise RightsError("Only whoever gave Sabi this clip can send it to AudD.")
        reply = await defer(interaction)
        found = await bot.app.search.outside(reply.asker, answer)
        await reply.say(_sentence(found) if found else tr("AudD does not know it either."))


def _sentence(found: Found) -> str:
    about = [f"**{escape(found.title or tr('a song with no title'))}**", escape(found.artist), escape(found.album)]
    link = f"\n<{found.song_link}>" if re.fullmatch(r"https://[\w./%?=&-]{1,300}", found.song_link) else ""
    return tr("AudD says that it is {about}.{link}", about=" · ".join(filter(None, about)), link=link)


async def setup(bot: Sabi) -> None:
    """Add the control."""
    bot.add_dynamic_items(OutsideButton)
