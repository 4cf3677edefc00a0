"""The button that sends a preview as a voice message."""

from contextlib import suppress
from typing import Any

import discord
from discord.ui import Button

from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import defer
from bot.chat.views.control import Control
from bot.chat.voice_messages import send_voice
from bot.errors import RequestError
from bot.wording.languages import tr
from engine import EVERYWHERE

NOWHERE = "Sabi may not send a voice message here, and your DMs are closed to it. The MP3 has the same sound."


class VoiceButton(Control[Button[Any]], template=r"voice:(?P<song>\d+):(?P<start>\d+):(?P<end>\d+)"):
    """Times are in tenths of a second."""

    async def respond(self, interaction: Interaction) -> None:
        """Send it under a public preview. Where that cannot be, or the preview is private, send it by DM."""
        bot, reply, message = interaction.client, await defer(interaction, private=True), interaction.message
        song, start, end = (int(self.fields[name]) for name in ("song", "start", "end"))
        assert message is not None
        here = not message.flags.ephemeral and (reply.scope != EVERYWHERE or not interaction.guild_id)
        note = await bot.app.stations.voice(reply.asker, song, start / 10, end / 10)
        if here and await send_voice(bot, interaction.channel, note, answering=message.id):
            await reply.say(tr("Sent as a voice message, below."))
            return
        with suppress(discord.HTTPException):
            if await send_voice(bot, await interaction.user.create_dm(), note):
                await reply.say(tr("Sent to you as a voice message, by DM."))
                return
        raise RequestError(NOWHERE)


async def setup(bot: Sabi) -> None:
    """Add the control."""
    bot.add_dynamic_items(VoiceButton)
