"""The names of the files that are sent to Discord."""

import re

from engine import Song

LONGEST_UPLOAD = 60


def upload_name(song: Song, kind: str = "") -> str:
    """Of an MP3. Discord's player shows the name but strips all that is not ASCII, so the title is romanised."""
    from engine.names import romanised  # `sabi --help` imports this module.

    stem = "-".join(re.findall("[a-z0-9]+", romanised(song.title, hint=song.artist).lower()))[:LONGEST_UPLOAD]
    return ("-".join(filter(None, (stem.strip("-"), kind))) or "preview") + ".mp3"
