"""Downloads what a link leads to, within the host's limits of size and time."""

import asyncio
import socket
from collections.abc import Mapping, Sequence
from pathlib import Path

import aiohttp
from aiohttp.abc import ResolveResult
from yarl import URL

from bot.errors import LinkError
from bot.links import guards, videos
from bot.links.parsing import Link
from bot.settings import MB, Settings

MOST_REDIRECTS = 5
CHUNK_BYTES = 1 << 18
PAGES = ("text/html", "application/xhtml+xml")
REDIRECTS = (301, 302, 303, 307, 308)


class _PageError(Exception):
    """The link is to a web page, of which nothing has been read."""


class _PublicResolver(aiohttp.ThreadedResolver):
    """The connection goes to the very addresses that were checked, so a name cannot change its answer in between."""

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        found = await super().resolve(host, port, family)
        if not all(guards.is_public(each["host"]) for each in found):
            raise LinkError(guards.NOT_PUBLIC, code="private_address")
        return found


async def fetch(link: Link, path: Path, settings: Settings, pages: videos.Pages) -> None:
    """Write its sound to a file, and give the link its real name. Of a video's page, only the audio is fetched."""
    guards.require_listed(link.url, settings.link_sites)
    guards.require_plain(link.url)
    most_bytes = round(min(settings.max_link_mb, settings.max_file_mb) * MB)
    try:
        async with asyncio.timeout(settings.link_timeout_s):
            try:
                name = await _download(link.url, path, most_bytes, settings.link_sites, {})
            except _PageError:
                audio = await pages.audio_of(link.url, settings.link_timeout_s)
                # Video sites keep their files under other names, which their own page has vouched for.
                await _download(URL(audio.url, encoded=True), path, most_bytes, [guards.ANY_SITE], audio.headers)
                name = audio.name
    except _PageError:
        raise LinkError(videos.NO_AUDIO, code="no_audio") from None
    except TimeoutError:
        raise LinkError(
            "That link took over {limit_s:g} seconds to fetch.", code="timed_out", limit_s=settings.link_timeout_s
        ) from None
    except (aiohttp.ClientError, ConnectionError, ValueError) as error:
        raise LinkError(
            "That link could not be fetched from {host}. Check it, or try again.", host=link.url.host
        ) from error
    link.name = name or link.name


async def _download(url: URL, path: Path, most_bytes: int, sites: Sequence[str], headers: Mapping[str, str]) -> str:
    """Returns the name that the server gives the file, if any."""
    connector, unlimited = aiohttp.TCPConnector(resolver=_PublicResolver()), aiohttp.ClientTimeout()
    async with aiohttp.ClientSession(connector=connector, headers=headers, timeout=unlimited) as session:
        for _ in range(MOST_REDIRECTS + 1):
            guards.require_listed(url, sites)
            guards.require_plain(url)
            async with session.get(url, allow_redirects=False) as response:
                if response.status in REDIRECTS and "Location" in response.headers:
                    url = url.join(URL(response.headers["Location"], encoded=True))
                    continue
                await _save(response, path, most_bytes)
                return (response.content_disposition and response.content_disposition.filename) or ""
    raise LinkError("That link redirects too many times.")


async def _save(response: aiohttp.ClientResponse, path: Path, most_bytes: int) -> None:
    too_large = LinkError(
        "That link's file is over the limit of {limit_mb:g} MB.", code="too_large", limit_mb=most_bytes / MB
    )
    if response.status in (403, 404) and response.url.host in guards.DISCORD_FILES:
        raise LinkError("That link to a Discord file has expired. Copy the link to its message instead.")
    if response.status not in (200, 206):
        raise LinkError(
            "{host} answered that link with status {status}.", host=response.url.host, status=response.status
        )
    if response.content_type in PAGES:
        raise _PageError
    if (response.content_length or 0) > most_bytes:
        raise too_large
    with path.open("wb") as file:
        async for chunk in response.content.iter_chunked(CHUNK_BYTES):
            if file.tell() + len(chunk) > most_bytes:
                raise too_large
            await asyncio.to_thread(file.write, chunk)
