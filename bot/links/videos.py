"""Asks yt-dlp where the audio of a video's page is. It downloads none of that itself.

It runs in a process of its own, which can be killed at the time limit, and in which no private address resolves.
"""

import asyncio
import importlib.util
import json
import socket
import sys
from dataclasses import asdict, dataclass
from typing import Any

from yarl import URL

from bot.errors import LinkError
from bot.links import guards

COMMAND = (sys.executable, "-P", "-m", "bot.links.videos")
NO_YT_DLP = "That link is to a web page. For video sites, Sabi's host can install its `links` extra."
NO_AUDIO = "Sabi found no audio on that page. It may be private, live, a playlist, or on a site that it does not know."
# One plain file: the audio alone if there is that, or else the smallest video with sound.
FORMAT = "/".join(f"{kind}[protocol~='^https?$']" for kind in ("bestaudio[abr<=?170]", "worstaudio", "worst"))


@dataclass(frozen=True)
class Audio:
    """Where it is, what to send for it, and what to call its file."""

    url: str
    headers: dict[str, str]
    name: str


async def audio_of(page: URL) -> Audio:
    """Raises `LinkError` if there is none."""
    if not importlib.util.find_spec("yt_dlp"):
        raise LinkError(NO_YT_DLP)
    pipe, nowhere = asyncio.subprocess.PIPE, asyncio.subprocess.DEVNULL
    child = await asyncio.create_subprocess_exec(*COMMAND, stdin=pipe, stdout=pipe, stderr=nowhere)
    try:
        output, _ = await child.communicate(str(page).encode())
    finally:
        if child.returncode is None:
            child.kill()
            await child.wait()
    if child.returncode:
        raise LinkError(NO_AUDIO)
    return Audio(**json.loads(output))


def main(*extractors: object) -> None:
    """Read a page's address, and print its `Audio` as JSON. Any further `extractors` are yt-dlp's kind."""
    from yt_dlp import YoutubeDL

    plain = socket.getaddrinfo

    def guarded(*args: Any, **kwargs: Any) -> Any:  # noqa: ANN401
        found = plain(*args, **kwargs)
        if not all(guards.is_public(str(each[4][0])) for each in found):
            raise OSError(guards.NOT_PUBLIC)
        return found

    socket.getaddrinfo = guarded
    # The generic extractor would follow whatever any page embeds.
    options = {"allowed_extractors": ["default", "-generic"], "format": FORMAT, "noplaylist": True, "proxy": ""}
    with YoutubeDL(options | {"quiet": True, "cachedir": False, "extract_flat": "in_playlist"}) as site:
        for extractor in extractors:
            site.add_info_extractor(extractor)
        video = site.extract_info(sys.stdin.read(), download=False)
    if video.get("is_live") or "url" not in video:
        raise SystemExit(1)
    names = (video.get("artist"), video.get("track")) if video.get("artist") and video.get("track") else ()
    name = f"{' - '.join(names) or video['title']}.{video['ext']}".replace("/", "⁄")
    print(json.dumps(asdict(Audio(video["url"], dict(video.get("http_headers", {})), name))))


if __name__ == "__main__":
    main()
