"""Reads M3U and M3U8 playlists. The files that they name are never opened."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from engine.errors import LimitError
from engine.formats.names import LONGEST_FIELD, tidy
from engine.formats.text import decode_text

SUFFIXES = (".m3u", ".m3u8")
MOST_BYTES = 8 << 20
MOST_ENTRIES = 50_000
_NAME = re.compile(r"^[ \t]*+#PLAYLIST:(.*)", re.IGNORECASE | re.MULTILINE)
_ENTRY = re.compile(r"^[ \t]*+([^#\s].*)", re.MULTILINE)
_FILE_URL = re.compile(r"file:(?://(?:localhost)?(?=/|[A-Z]:))?(?:/(?=[A-Z]:))?", re.IGNORECASE)
_URL = re.compile(r"[a-z][a-z\d+.-]{1,30}://|spotify:", re.IGNORECASE)
_DRIVE = re.compile("[A-Za-z]:/")


@dataclass(frozen=True)
class Playlist:
    """A named list of files."""

    name: str
    paths: tuple[Path, ...]
    """In order, each once. One from another machine is as it was there, such as `C:/Music/a.mp3`."""


def read_playlist(data: bytes, path: Path) -> Playlist:
    """The playlist whose file at `path` holds `data`. That path gives its folder, and its name if it states none."""
    if len(data) > MOST_BYTES:
        sentence = "This playlist is larger than the limit of {mebibytes} MiB."
        raise LimitError(sentence, code="too_large", mebibytes=MOST_BYTES >> 20)
    text = decode_text(data, hint="/".join(path.parts[-2:]))
    entries = [] if "#EXT-X-TARGETDURATION" in text else _ENTRY.finditer(text)  # A stream's pieces are not songs.
    paths: dict[str, None] = {}
    for count, entry in enumerate(entries, 1):
        if count > MOST_ENTRIES:
            sentence = "This playlist has more than the limit of {entries:,} entries."
            raise LimitError(sentence, code="too_many_lines", entries=MOST_ENTRIES)
        if written := _path_in(entry[1].strip().strip('"')):
            paths[os.path.normpath(written if _DRIVE.match(written) else path.parent / written)] = None
    stated = _NAME.search(text)
    return Playlist(tidy(stated[1] if stated else "") or tidy(path.stem), tuple(map(Path, paths)))


def _path_in(entry: str) -> str:
    """With forward slashes. Empty for a URL."""
    is_file_url = _FILE_URL.match(entry)
    if len(entry) > LONGEST_FIELD or (_URL.match(entry) and not is_file_url):
        return ""
    if is_file_url:
        entry = unquote(entry[is_file_url.end() :], errors="surrogateescape")
    elif " " not in entry and not re.search("%(?![0-9A-Fa-f]{2})", entry) and "\ufffd" not in unquote(entry):
        entry = unquote(entry)  # VLC escapes relative paths too, and then all of their spaces and percent signs.
    return "" if "\0" in entry else entry.replace("\\", "/")
