"""People's text on its way into Discord, where it must stay text."""

import re

from bot.app.rights import Role
from bot.wording.phrases import Name, song_name
from bot.wording.text import one_line, shorten
from engine import Song

_MARKUP = re.compile(
    r"[\\*_~`|\[\]<]|^[-#>]"
    r"|:(?=//|\w+:)"  # A link's scheme, or an emoji's name.
    # Discord's apps look in the raw text for invites, which need no scheme. So a host with a path loses its last dot.
    r"|\.(?=[^\s./]+\.?/)"
)


class Markdown(str):
    """A value of a sentence that is Sabi's own Markdown, such as a channel's mention, and is not to be escaped."""


def escape(text: str, limit: int = 200) -> str:
    """Someone's text as Markdown of at most `limit` characters, in which nothing is a style, link or mention."""
    plain = _MARKUP.sub(r"\\\g<0>", one_line(text)).replace("@", "@\u200b")
    return shorten(re.sub(r"^(\d+)\. ", r"\1\\. ", plain), limit)  # Discord would renumber "07. Title" as a list.


def bold(song: Song) -> str:
    """A song's name within a sentence."""
    return f"**{escape(song_name(song))}**"


def quoted(value: object) -> object:
    """One of a sentence's values, for a template that is Markdown."""
    if isinstance(value, Role):
        return f"<@&{value}>"
    if isinstance(value, Markdown | int | float):
        return value
    return f"**{escape(value)}**" if isinstance(value, Name) else escape(str(value))
