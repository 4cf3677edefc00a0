"""Attachments as clips."""

import asyncio
from pathlib import Path

import aiohttp
import discord

from bot.app import App
from bot.app.clips import Clip
from bot.errors import RequestError
from bot.settings import MB
from engine import LimitError

STREAM_ABOVE_BYTES = 16 * MB  # `Attachment.read` holds the whole file in memory.
STALLED_S = 60.0  # For a whole small file, or for the next piece of a large one.


class DownloadError(RequestError):
    """Discord did not hand over an attachment."""

    code = "download_failed"


class OutageError(DownloadError):
    """The fault is Discord's or the network's, so the same attachment may come later."""

    code = "outage"


class Attached(Clip):
    """A file in a message or in a command's option."""

    def __init__(self, attachment: discord.Attachment) -> None:
        self._attachment, self.name = attachment, _file_name(attachment)

    def check(self, app: App) -> None:
        """Refuse a file that is over the limit."""
        limit_mb = min(app.settings.max_attachment_mb, app.settings.max_file_mb)
        if (size_mb := self._attachment.size / MB) > limit_mb:
            raise LimitError(
                "That file is {size_mb:,.1f} MB, over the limit of {limit_mb:g} MB. Send a shorter one.",
                code="too_large",
                size_mb=size_mb,
                limit_mb=limit_mb,
            )

    async def save(self, path: Path, app: App) -> None:
        """Download it."""
        try:
            if self._attachment.size > STREAM_ABOVE_BYTES:
                await _stream(self._attachment, path)
            else:
                await asyncio.to_thread(path.write_bytes, await asyncio.wait_for(self._attachment.read(), STALLED_S))
        except (discord.HTTPException, aiohttp.ClientError, ConnectionError, TimeoutError) as error:
            if 400 <= (status := getattr(error, "status", 0)) < 500 and status not in (408, 429):
                raise DownloadError("That file could not be fetched from Discord. Attach it again.") from error
            raise OutageError("Discord is not handing over that file just now. Try again in a minute.") from error


def _file_name(attachment: discord.Attachment) -> str:
    """The name that the sender gave. In `filename`, spaces are underscores and all but ASCII is gone."""
    if not attachment.title:
        return attachment.filename.replace("_", " ")
    _, dot, extension = attachment.filename.rpartition(".")
    suffix = dot and f".{extension}"
    return attachment.title.removesuffix(suffix) + suffix


async def _stream(attachment: discord.Attachment, path: Path) -> None:
    patience = aiohttp.ClientTimeout(connect=STALLED_S, sock_read=STALLED_S)
    async with (
        aiohttp.ClientSession(raise_for_status=True, read_bufsize=MB, timeout=patience) as session,
        session.get(attachment.url) as response,
    ):
        with path.open("wb") as file:
            async for chunk in response.content.iter_chunked(MB):
                await asyncio.to_thread(file.write, chunk)
