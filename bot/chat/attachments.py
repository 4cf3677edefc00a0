"""Finds the files in a message that may be sound."""

import discord

from bot.errors import RequestError

NO_CLIP = "That message has no audio or video file."


def clips_in(message: discord.Message) -> list[discord.Attachment]:
    """Its own attachments and those that it forwards. Only decoding tells what a file is, so few are left out."""
    forwarded = [attachment for snapshot in message.message_snapshots for attachment in snapshot.attachments]
    return [attachment for attachment in (*message.attachments, *forwarded) if not _is_picture(attachment)]


def required_clips(message: discord.Message) -> list[discord.Attachment]:
    """The same, but raises `RequestError` if there are none."""
    if clips := clips_in(message):
        return clips
    raise RequestError(NO_CLIP)


def meant_as_sound(attachment: discord.Attachment) -> bool:
    """Whether its sender would expect it to play. This decides only if a failure is worth mentioning."""
    return (attachment.content_type or "").startswith(("audio/", "video/"))


def _is_picture(attachment: discord.Attachment) -> bool:
    """Discord gives a width only for what it could itself decode, whatever the name says."""
    return bool(attachment.width) and (attachment.content_type or "").startswith("image/")
