"""Asks yt-dlp where the audio of a video's page is. It downloads none of that itself.

It runs in a process of its own, in which no private address resolves. That is started as one of the library's reads,
so it waits for memory like any job, and is killed with its worker at the limits of time and memory.
"""

import importlib.util
import json
import socket
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from yarl import URL

from bot.errors import LinkError
from bot.links import guards
from engine import CrashError

if TYPE_CHECKING:
    from engine import Library

COMMAND = (sys.executable, "-P", "-m", "bot.links.videos")
LONGEST_ANSWER = 1 << 16  # Bytes, of an address, its headers and a title, which the page chooses.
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


@dataclass(frozen=True)
class Pages:
    """Reads videos' pages, with a `command` that runs `main`."""

    library: "Library"
    command: Sequence[str] = COMMAND

    async def audio_of(self, page: URL, limit_s: float) -> Audio:
        """Raises `LinkError` if there is none, and `TimeoutError` at the limit."""
        if not importlib.util.find_spec("yt_dlp"):
            raise LinkError(NO_YT_DLP, code="no_yt_dlp")
        try:
            return await self.library.read(_extract, self.command, str(page), limit_s)
        except CrashError:
            raise LinkError("That page took too much time or memory to read, so it was stopped.") from None


def _extract(command: Sequence[str], page: str, limit_s: float) -> Audio:
    pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
    try:
        child = subprocess.run(command, input=page.encode(), stdout=pipe, stderr=nowhere, timeout=limit_s)
    except subprocess.TimeoutExpired:
        raise TimeoutError from None
    if child.returncode or len(child.stdout) > LONGEST_ANSWER:
        raise LinkError(NO_AUDIO, code="no_audio")
    return Audio(**json.loads(child.stdout))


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
