"""A recording's title, artist and lyrics: from its tags, else from its name."""

import re
from dataclasses import dataclass
from pathlib import Path

from tinytag import TinyTag

from engine.audio.ffmpeg import Ffmpeg, open_input
from engine.errors import SabiError, TextError
from engine.formats.text import decode_text, printable

LONGEST_NAME = 300  # Characters of a title or an artist.
_EXTENSION = re.compile(r"\.(?=\d?[A-Za-z])[A-Za-z0-9]{1,4}$")
_TRACK_NUMBER = re.compile(r"^(?:0\d[ ._-]+|\d{1,2}(?:\. +| - ))(?=\D)")
_DASH = re.compile(r"\s+[-–—－]\s+|_-_")
_NAMELESS = {"audio", "song", "track", "notes"}


@dataclass(frozen=True)
class Tags:
    """What a file says about itself. Whatever it does not say is empty."""

    title: str = ""
    artist: str = ""
    lyrics: str = ""


def read_tags(path: Path, ffmpeg: Ffmpeg) -> Tags:
    """The tags of a file, judged by its content. Tags that cannot be read count as none."""
    with open_input(path) as file:
        try:
            tags = TinyTag.get(file_obj=_Nameless(file), duration=False)  # type: ignore[arg-type]
        except Exception:  # An unknown container, or any kind of damage.
            return _container_tags(path, ffmpeg)
    lyrics = next((values[0] for name, values in tags.other.items() if "lyrics" in name and values), "")
    title, artist = tidy(_repaired(tags.title)), tidy(_repaired(tags.artist))
    return Tags(title.removeprefix(f"{artist} - "), artist, _repaired(lyrics))


def tags_of_name(name: str, folder: str = "") -> Tags:
    """Reads "Artist - Title.mp3", with or without a track number. "audio.mp3" takes its folder's name instead."""
    stem = _EXTENSION.sub("", printable(name))
    if stem.lower() in _NAMELESS and _DASH.search(folder):
        stem = printable(folder)
    *artist, title = _DASH.split(_TRACK_NUMBER.sub("", stem), maxsplit=1)
    return Tags(tidy(title) or tidy(name) or "Untitled", tidy("".join(artist)))


def tidy(name: str) -> str:
    """A title or an artist as it is stored: one line, of bounded length."""
    return printable(name)[:LONGEST_NAME]


class _Nameless:
    """A file with its name hidden, so that a wrong extension cannot choose the parser."""

    def __init__(self, file: object) -> None:
        self._file = file

    def __getattr__(self, attribute: str) -> object:
        if attribute == "name":
            raise AttributeError(attribute)
        return getattr(self._file, attribute)


def _repaired(text: str | None) -> str:
    """Old taggers wrote the local code page into fields that are meant to be Latin-1."""
    try:
        return decode_text((text or "").encode("latin-1"))
    except (UnicodeEncodeError, TextError):
        return text or ""


def _container_tags(path: Path, ffmpeg: Ffmpeg) -> Tags:
    """For Matroska, WebM, CAF and the others that tinytag does not read."""
    try:
        text = ffmpeg.convert(path, t=0, acodec="copy", format="ffmetadata", map_metadata=0).decode(errors="replace")
    except SabiError:
        return Tags()
    fields = re.findall(r"^(\w+)=((?:\\.|[^\\\n])*)$", text.split("\n[")[0], re.MULTILINE | re.DOTALL)
    found = {name.lower(): re.sub(r"\\(.)", r"\1", value, flags=re.DOTALL) for name, value in fields}
    return Tags(tidy(found.get("title", "")), tidy(found.get("artist", "")), found.get("lyrics", ""))
