"""What Sabi, or a member, may do in a channel, with the rules that discord.py's `permissions_for` leaves out."""

from contextlib import suppress

import discord

from bot.chat.client import Interaction
from bot.errors import RequestError

NO_BOT_USER = (
    "This server has installed only Sabi's commands, and that needs its bot user too. "
    "Ask Sabi's host for the invite link."
)
NOT_IN_THREAD = "Sabi is not in that private thread, so it sees nothing there. Mention it in the thread to add it."


def permissions_in(channel: object, member: discord.Member | None = None) -> discord.Permissions:
    """What a member, by default the bot, may do in a channel. Where that is not known, Discord is left to refuse."""
    if isinstance(channel, discord.abc.GuildChannel | discord.Thread) and (member := member or channel.guild.me):
        with suppress(discord.ClientException):  # A thread whose parent is not cached.
            return _in_effect(channel.permissions_for(member), channel)
    return discord.Permissions.all()


def can_post_in(channel: object) -> bool:
    """Whether the bot may send a message there."""
    allowed = permissions_in(channel)
    threaded = isinstance(channel, discord.Thread | discord.ForumChannel)
    return allowed.view_channel and (allowed.send_messages_in_threads if threaded else allowed.send_messages)


async def asker_may_read(
    interaction: Interaction, channel: discord.TextChannel | discord.VoiceChannel | discord.Thread
) -> bool:
    """Whether the person behind an interaction may read a channel's history."""
    if channel.id == interaction.channel_id or not isinstance(member := interaction.user, discord.Member):
        return _in_effect(interaction.permissions, channel).read_message_history
    return await may_read(channel, member)


async def may_read(channel: object, member: discord.Member) -> bool:
    """Whether a member may read the history of one of their server's channels."""
    if isinstance(channel, discord.Thread) and channel.parent is None:
        return False
    allowed = permissions_in(channel, member)
    return allowed.view_channel and allowed.read_message_history and await _admits(channel, member)


def require_bot_user(interaction: Interaction) -> None:
    """Raise `RequestError` in a server that has only the commands: its channels and roles cannot be seen."""
    if not interaction.client.get_guild(interaction.guild_id or 0):
        raise RequestError(NO_BOT_USER)


async def require_admitted(channel: object) -> None:
    """Raise `RequestError` for a private thread that the bot is not in."""
    if isinstance(channel, discord.Thread) and not await _admits(channel, channel.guild.me):
        raise RequestError(NOT_IN_THREAD)


async def _admits(channel: object, member: discord.Member) -> bool:
    """A private thread is open only to its members and to those with Manage Threads."""
    if not (isinstance(channel, discord.Thread) and channel.is_private()):
        return True
    if channel.parent and channel.permissions_for(member).manage_threads:
        return True
    try:
        await channel.fetch_member(member.id)
    except (discord.NotFound, discord.Forbidden):
        return False
    return True


def _in_effect(allowed: discord.Permissions, channel: object) -> discord.Permissions:
    """The history of a voice channel's chat needs Connect too."""
    if isinstance(channel, discord.VoiceChannel | discord.StageChannel) and not allowed.connect:
        return allowed & ~discord.Permissions(read_message_history=True)
    return allowed
