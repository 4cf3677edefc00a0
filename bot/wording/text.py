"""People's plain text: put on one line, cut to size, or read as a time."""

import re
import unicodedata

from bot.errors import RequestError

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_CLOCK = re.compile(r"(?:(?:(\d{1,2}):)?(\d{1,3}):(?=[0-5]\d(?!\d)))?(\d{1,5}(?:\.\d+)?)")
_UNITS = re.compile(r"(?:(\d{1,2})h)?(?:(\d{1,3})(?:m|min|分))?(?:(\d{1,5}(?:\.\d+)?)(?:s|sec|秒)?)?")


def one_line(text: str) -> str:
    """Text without line breaks, terminal escapes, or the controls that reverse the writing after them."""
    return " ".join(_CONTROLS.sub(" ", text).split())


def shorten(text: str, limit: int) -> str:
    """At most `limit` characters, counting an emoji as two, as Discord may. It never ends in half an escape."""
    units = text.encode("utf-16-le", "replace")
    if len(units) <= 2 * limit:
        return text
    return units[: 2 * limit - 2].decode("utf-16-le", "ignore").rstrip("\\ ") + "…"


def parse_clock(text: str) -> float:
    """The seconds in a typed time: 90, 1:30, 0:01:30,5 or 1m30s."""
    typed = "".join(unicodedata.normalize("NFKC", text).lower().replace(",", ".").split())
    parts = _CLOCK.fullmatch(typed) or _UNITS.fullmatch(typed)
    if not typed or not parts:
        raise RequestError("That is not a time. Write it as 1:30, or in seconds as 90.", code="bad_time")
    hours, minutes, seconds = (float(part or 0) for part in parts.groups())
    return hours * 3600 + minutes * 60 + seconds
