"""The button that sends a clip that matched nothing to AudD."""

import asyncio
import re
from typing import Any

from discord.ui import Button

from bot.chat.audd import Found, recognise
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import defer
from bot.chat.downloads import downloaded
from bot.chat.views.control import Control
from bot.chat.views.markdown import escape
from bot.errors import RequestError
from bot.wording.languages import tr
from engine import Section, Structure, voice_note

SENT_S = 12.0  # AudD listens to no more.
LATEST_S = 60.0  # Into the clip.


class OutsideButton(Control[Button[Any]], template=r"outside:(?P<asker>\d+)"):
    """Offered only for a person's own clip, and each can be sent once."""

    async def respond(self, interaction: Interaction) -> None:
        """Send part of the clip, with no name or tags, and show what comes back."""
        bot, answer = interaction.client, interaction.message.id if interaction.message else 0
        if interaction.user.id != int(self.fields["asker"]):
            raise RequestError("Only whoever gave Sabi this clip can send it to AudD.")
        if not bot.settings.audd_token or not (unknown := bot.recent.take_unknown(answer)):
            raise RequestError("That clip has been sent already, or is no longer at hand. Ask about it again.")
        try:
            reply = await defer(interaction)
            start_s = unknown.start_s + min(max(0.0, (unknown.length_s - SENT_S) / 2), LATEST_S)
            part = Structure(start_s + SENT_S, (), (), Section(start_s, start_s + SENT_S))
            async with bot.jobs.turn(reply), downloaded(unknown.clip, bot.settings) as path:
                excerpt = await bot.library.preview(path, structure=part)
                sound = await asyncio.to_thread(voice_note, excerpt.mp3, bot.library.ffmpeg_program)
            found = await recognise(sound.ogg, bot.settings)
        except Exception:
            bot.recent.keep_unknown(answer, interaction.user.id, unknown)
            raise
        await reply.say(_sentence(found) if found else tr("AudD does not know it either."))


def _sentence(found: Found) -> str:
    about = [f"**{escape(found.title or tr('a song with no title'))}**", escape(found.artist), escape(found.album)]
    link = f"\n<{found.song_link}>" if re.fullmatch(r"https://[\w./%?=&-]{1,300}", found.song_link) else ""
    return tr("AudD says that it is {about}.{link}", about=" · ".join(filter(None, about)), link=link)


async def setup(bot: Sabi) -> None:
    """Add the control."""
    bot.add_dynamic_items(OutsideButton)
