"""Joins someone's voice channel, hears them alone for a short while, and names what they sang or played."""

import asyncio

import discord

from bot.app.clips import Recorded
from bot.chat.channels import can_post_in
from bot.chat.client import Interaction, Sabi
from bot.chat.delivery import ChannelReply, defer
from bot.chat.searching import AnswerMessage
from bot.chat.views.markdown import Markdown
from bot.chat.voice.connecting import connect, require_room, voice_channel_of
from bot.chat.voice.player import hang_up
from bot.chat.voice.receiving import Recording
from bot.errors import BusyError, RequestError
from bot.wording.languages import tr

LISTENING_S, PAUSE_S = 20.0, 3.0
ENOUGH_S, LEAST_S = 8.0, 3.0  # Of sound. After the first, a pause ends the listening.
CHANNELS_PER_WORKER = 10
TOO_LITTLE = (
    "Sabi heard under 3 seconds of you. Unmute, and turn off Discord's noise suppression, which takes out humming "
    "and music."
)
UNDECRYPTED = "Your sound reached Sabi, but it could not decrypt it. Leave the channel, join it again, and try again."


async def listen_to_asker(bot: Sabi, interaction: Interaction) -> None:
    """Everyone in the voice channel is told first, in its own chat."""
    channel = _channel_to_join(bot, interaction)
    bot.jobs.admit(interaction.user.id)
    bot.joining.add(channel.guild.id)
    try:
        reply = await defer(interaction)
        notice = tr(
            "Sabi is listening to <@{person}> alone, for up to {seconds:g} seconds, and keeps nothing.",
            person=reply.person,
            seconds=LISTENING_S,
        )
        if interaction.channel_id != channel.id:
            await ChannelReply(channel, reply.person, reply.scope).say(notice)
        voice = await connect(channel, listening=True)
        try:
            voice.listen((recording := Recording(voice, reply.person, LISTENING_S)).take)
            await reply.say(tr("{notice} Sing or play now.", notice=notice))
            await _wait_for(recording)
        finally:
            await hang_up(voice)
    finally:
        bot.joining.discard(channel.guild.id)
    if recording.heard_s < LEAST_S:
        raise RequestError(UNDECRYPTED if recording.undecrypted > 50 else TOO_LITTLE)
    await AnswerMessage(bot, reply).to_clip(Recorded(recording.ogg(), "voice.ogg"))


async def _wait_for(recording: Recording) -> None:
    heard_s, quiet_s = 0.0, 0.0
    for _ in range(round(LISTENING_S)):
        await _a_second()
        heard_s, quiet_s = recording.heard_s, quiet_s + 1 if recording.heard_s == heard_s else 0
        if heard_s >= ENOUGH_S and quiet_s >= PAUSE_S:
            return


async def _a_second() -> None:
    await asyncio.sleep(1)


def _channel_to_join(bot: Sabi, interaction: Interaction) -> discord.VoiceChannel:
    channel = voice_channel_of(interaction)
    if not isinstance(channel, discord.VoiceChannel):
        raise RequestError("Join a voice channel that is not a stage, then use `/listen now`.")
    if channel.guild.voice_client or channel.guild.id in bot.joining:
        raise RequestError("Sabi is busy in a voice channel here. Try again once it has left.")
    if not (channel.permissions_for(channel.guild.me).connect and can_post_in(channel)):
        raise RequestError(
            "Sabi needs Connect in {channel}, and Send Messages to say there that it listens.",
            channel=Markdown(channel.mention),
        )
    require_room(channel)
    if len(bot.joining) >= CHANNELS_PER_WORKER * bot.jobs.slots:
        raise BusyError("Sabi is listening in as many servers as it can. Try again in a minute.")
    return channel
