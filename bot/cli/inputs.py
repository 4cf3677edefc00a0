"""The clip behind each argument: a file, or a link."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

from bot.errors import LinkError

if TYPE_CHECKING:
    from bot.app import App
    from bot.app.clips import Clip


def is_link(name: str) -> bool:
    """Whether an argument is meant as one."""
    return bool(re.match(r"(?i)https?://", name))


def clip_of(app: App, name: str, path: Path | None = None) -> Clip:
    """What an argument names. `path` is where a pipe of that name has been saved."""
    from bot.app.clips import LocalFile, NamedLink

    if not is_link(name):
        return LocalFile(path or Path(name))
    from bot.links.parsing import one_link

    link = one_link(name.replace(" ", "%20"))
    if not app.settings.link_sites:
        raise LinkError(
            "Links are off. List the sites to allow in SABI_LINK_SITES, or set it to * for any.", code="links_off"
        )
    if link.message:
        raise LinkError("The terminal cannot read Discord's messages. Copy the link to the file itself.")
    return NamedLink(link)
