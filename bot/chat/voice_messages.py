"""A preview as a voice message. Phones may only offer to download an MP3, and they all play these."""

import base64
import io
import logging
from typing import Any

import discord
from discord.http import handle_message_parameters

from bot.app.choices import VOICE_PREVIEWS
from bot.chat.channels import can_post_in, permissions_in
from bot.chat.client import Sabi
from bot.chat.delivery import Reply
from engine import Excerpt, VoiceNote

_log = logging.getLogger(__name__)


class _VoiceFile(discord.File):
    def __init__(self, note: VoiceNote) -> None:
        super().__init__(io.BytesIO(note.ogg), "voice-message.ogg")
        self._note = note

    def to_dict(self, index: int) -> dict[str, Any]:
        waveform = base64.b64encode(self._note.waveform).decode()
        return super().to_dict(index) | {"duration_secs": self._note.duration_s, "waveform": waveform}


async def send_voice(bot: Sabi, channel: object, note: VoiceNote, *, answering: int | None = None) -> bool:
    """Post it, in reply to a message if that is allowed. False if the channel does not take one."""
    allowed = permissions_in(channel)
    may_send = can_post_in(channel) and allowed.attach_files and allowed.send_voice_messages
    if not may_send or not isinstance(channel, discord.abc.GuildChannel | discord.Thread | discord.DMChannel):
        return False
    file = _VoiceFile(note)
    reference: Any = discord.utils.MISSING
    if answering and allowed.read_message_history:
        reference = {"message_id": answering, "fail_if_not_exists": False}
    flags = discord.MessageFlags._from_value(discord.MessageFlags.voice.flag)
    # discord.py's own `send` can set neither the flag nor the file's type.
    with handle_message_parameters(file=file, flags=flags, message_reference=reference) as parameters:
        assert parameters.multipart is not None
        parameters.multipart[-1]["content_type"] = "audio/ogg"
        try:
            await bot.http.send_message(channel.id, params=parameters)
        except discord.HTTPException as error:
            _log.info("A voice message was refused (code %s).", error.code)
            return False
    return True


async def follow_with_voice(bot: Sabi, reply: Reply, excerpt: Excerpt) -> None:
    """After a public answer, in a server that has asked for that."""
    if reply.message_id and await bot.app.choices.chosen(reply.scope, VOICE_PREVIEWS):
        await send_voice(bot, reply.channel, await bot.app.stations.as_voice(excerpt), answering=reply.message_id)
