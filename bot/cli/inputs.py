"""The file behind each argument, which for a link is a download that lasts as long as it is used."""

import asyncio
import re
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from bot.errors import LinkError


def is_link(name: str) -> bool:
    """Whether an argument is meant as one."""
    return bool(re.match(r"(?i)https?://", name))


@asynccontextmanager
async def opened(name: str, path: Path) -> AsyncIterator[tuple[Path, float]]:
    """`path`, unless the name is a link. With it comes the time at which the link starts."""
    if not is_link(name):
        yield path, 0.0
        return
    from bot.links.fetching import fetch  # aiohttp takes as long to import as a query does to answer.
    from bot.links.parsing import one_link
    from bot.settings import load_settings

    link, settings = one_link(name.replace(" ", "%20")), load_settings()
    if not settings.link_sites:
        raise LinkError("Links are off. List the sites to allow in SABI_LINK_SITES, or set it to * for any.")
    if link.message:
        raise LinkError("The terminal cannot read Discord's messages. Copy the link to the file itself.")
    with tempfile.TemporaryDirectory(prefix="sabi-") as folder:
        await fetch(link, download := Path(folder, "download"), settings)
        safe = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", link.name).strip(". ").encode()[-200:].decode(errors="ignore")
        yield await asyncio.to_thread(download.rename, download.with_name(safe or "download")), link.start_s
