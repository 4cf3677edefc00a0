"""The names of the files that are made of a song."""

import re

from bot.wording.text import one_line
from engine import Song

LONGEST_STEM = 200  # Bytes. File systems allow 255 for the whole name.
LONGEST_UPLOAD = 60
_FORBIDDEN = re.compile(r'[<>:"/\\|?*]')  # On Windows, and so on any disk that it shares.


def stem_on_disk(song: Song) -> str:
    """Its id, which keeps two songs apart and any title from being a device's name, then the title as it is written."""
    stem = one_line(_FORBIDDEN.sub(" ", f"song-{song.id} {song.title}"))
    return stem.encode()[:LONGEST_STEM].decode(errors="ignore").rstrip(". ")


def upload_name(song: Song, kind: str = "") -> str:
    """Of an MP3. Discord's player shows the name but strips all that is not ASCII, so the title is romanised."""
    from engine.names import romanised  # `sabi --help` imports this module.

    stem = "-".join(re.findall("[a-z0-9]+", romanised(song.title, hint=song.artist).lower()))[:LONGEST_UPLOAD]
    return ("-".join(filter(None, (stem.strip("-"), kind))) or "preview") + ".mp3"
