"""Text -> links, with the start time and the Discord message that they name."""

import re
from dataclasses import dataclass
from urllib.parse import parse_qs, unquote

from yarl import URL

from bot.errors import LinkError

LONGEST_LINK = 2000
_LINK = re.compile(r"https?://[^\s<>|]+", re.IGNORECASE)
_TIME = re.compile(r"(?:npt:)?(?:(\d{1,3})[h:](?=\d+[m:]|\d+s|$))?(?:(\d{1,4})[m:])?(\d{1,6}(?:\.\d+)?)?s?")
_DISCORD = re.compile(r"(?:(?:www|ptb|canary)\.)?discord(?:app)?\.com")
_MESSAGE = re.compile(r"/channels/(@me|\d{1,20})/(\d{1,20})/(\d{1,20})/?")


@dataclass
class Link:
    """`name` is what to call its file, as far as that is known so far."""

    url: URL
    start_s: float
    name: str

    @property
    def message(self) -> tuple[int, int] | None:
        """The ids of the channel and the message, if it is a link to one."""
        found = _MESSAGE.fullmatch(self.url.path) if _DISCORD.fullmatch(self.url.host or "") else None
        return (int(found[2]), int(found[3])) if found else None


def links_in(text: str) -> list[Link]:
    """Those in a message or an option, less the brackets and the punctuation around them."""
    return [link for found in _LINK.findall(text) if (link := _parsed(_trimmed(found)))]


def one_link(text: str) -> Link:
    """Raises `LinkError` if there is none."""
    if links := links_in(text):
        return links[0]
    raise LinkError("That is not a link. Paste all of it, from https:// on.", code="not_a_link")


def _trimmed(text: str) -> str:
    end, unopened = len(text), text.count(")") - text.count("(")
    while (last := text[end - 1]) in ".,;!?'\"*_~`。、" or (last == ")" and unopened > 0):
        end, unopened = end - 1, unopened - (last == ")")
    return text[:end]


def _parsed(text: str) -> Link | None:
    if len(text) > LONGEST_LINK:
        return None
    try:
        url = URL(text, encoded=text.isascii())  # A signed address must go out just as it came.
        if not url.host or url.port is None:
            return None
    except ValueError:
        return None
    fields = parse_qs(url.raw_fragment) | parse_qs(url.raw_query_string)
    time = _TIME.fullmatch(next((fields[name][0] for name in ("t", "start") if name in fields), "").partition(",")[0])
    start_s = sum(float(part or 0) * 60**power for power, part in enumerate(reversed(time.groups()))) if time else 0.0
    return Link(url.with_fragment(None), start_s, unquote(url.raw_name) or url.host)
