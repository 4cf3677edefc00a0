"""Attachments as temporary files that are gone once the request is answered."""

import asyncio
import shutil
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import aiohttp
import discord

from bot.errors import RequestError
from bot.links.fetching import fetch
from bot.links.guards import require_listed
from bot.links.parsing import Link
from bot.settings import MB, Settings
from engine import LimitError

STREAM_ABOVE_BYTES = 16 * MB  # `Attachment.read` holds the whole file in memory.
STALLED_S = 60.0  # For a whole small file, or for the next piece of a large one.
_FOLDER_PREFIX = "sabi-clip-"


@dataclass(frozen=True)
class Heard:
    """What Sabi heard in a voice channel."""

    ogg: bytes
    name = "voice.ogg"


Clip = discord.Attachment | Link | Heard


class DownloadError(RequestError):
    """Discord did not hand over an attachment."""


class OutageError(DownloadError):
    """The fault is Discord's or the network's, so the same attachment may come later."""


def file_name(attachment: Clip) -> str:
    """The name that the sender gave. In `filename`, spaces are underscores and all but ASCII is gone."""
    if isinstance(attachment, Link | Heard):
        return attachment.name
    if not attachment.title:
        return attachment.filename.replace("_", " ")
    _, dot, extension = attachment.filename.rpartition(".")
    suffix = dot and f".{extension}"
    return attachment.title.removesuffix(suffix) + suffix


def check_size(attachment: Clip, settings: Settings) -> None:
    """Refuse a file that is over the limit, or a link to a site that is not listed, before anything waits for it."""
    if isinstance(attachment, Link):
        require_listed(attachment.url, settings.link_sites)
    if isinstance(attachment, Link | Heard):
        return
    limit_mb = min(settings.max_attachment_mb, settings.max_file_mb)
    if attachment.size > limit_mb * MB:
        raise LimitError(
            f"That file is {attachment.size / MB:,.1f} MB, over the limit of {limit_mb:g} MB. Send a shorter one."
        )


@asynccontextmanager
async def downloaded(attachment: Clip, settings: Settings) -> AsyncIterator[Path]:
    """The attachment under a fixed name, alone in a private folder."""
    check_size(attachment, settings)
    folder = tempfile.TemporaryDirectory(prefix=_FOLDER_PREFIX, ignore_cleanup_errors=True)
    try:
        path = Path(folder.name) / "clip"
        try:
            if isinstance(attachment, Link):
                await fetch(attachment, path, settings)
            elif isinstance(attachment, Heard):
                await asyncio.to_thread(path.write_bytes, attachment.ogg)
            elif attachment.size > STREAM_ABOVE_BYTES:
                await _stream(attachment, path)
            else:
                await asyncio.to_thread(path.write_bytes, await asyncio.wait_for(attachment.read(), STALLED_S))
        except (discord.HTTPException, aiohttp.ClientError, ConnectionError, TimeoutError) as error:
            if 400 <= (status := getattr(error, "status", 0)) < 500 and status not in (408, 429):
                raise DownloadError("That file could not be fetched from Discord. Attach it again.") from error
            raise OutageError("Discord is not handing over that file just now. Try again in a minute.") from error
        yield path
    finally:
        await asyncio.shield(asyncio.to_thread(folder.cleanup))


def sweep_downloads(older_than_s: float) -> None:
    """Delete the clips that a killed process left behind. It blocks."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_FOLDER_PREFIX}*"):
        with suppress(OSError):
            if folder.stat().st_mtime < time.time() - older_than_s:
                shutil.rmtree(folder)


async def _stream(attachment: discord.Attachment, path: Path) -> None:
    patience = aiohttp.ClientTimeout(connect=STALLED_S, sock_read=STALLED_S)
    async with (
        aiohttp.ClientSession(raise_for_status=True, read_bufsize=MB, timeout=patience) as session,
        session.get(attachment.url) as response,
    ):
        with path.open("wb") as file:
            async for chunk in response.content.iter_chunked(MB):
                await asyncio.to_thread(file.write, chunk)
