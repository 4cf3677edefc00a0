"""The tags that a source gives its songs: the names of their folders, and of the playlists that list them."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import Path

from engine.audio.ffmpeg import open_input
from engine.formats.playlists import MOST_BYTES, Playlist, read_playlist
from engine.formats.text import printable

Placed = Sequence[tuple[int, bytes, bytes]]
"""Songs, each with a file's path and its source's."""


def playlist_at(path: Path) -> Playlist:
    """For a worker."""
    with open_input(path) as file:
        return read_playlist(file.read(MOST_BYTES + 1), path)


def folder_tags(placed: Placed) -> dict[int, list[str]]:
    """The folders between each song's files and their source."""
    tags = defaultdict[int, list[str]](list)
    for song, path, folder in placed:
        tags[song] += map(printable, Path(os.fsdecode(path[len(folder) :].lstrip(os.sep.encode()))).parts[:-1])
    return tags


def playlist_tags(placed: Placed, playlists: Iterable[Playlist]) -> dict[int, list[str]]:
    """A playlist may be from another machine, so an entry means the one file whose path ends most like it."""
    named = defaultdict[str, dict[tuple[str, ...], list[int]]](lambda: defaultdict(list))
    tags: dict[int, list[str]] = {song: [] for song, _, _ in placed}
    for song, path, _ in placed:
        names = _backwards(os.fsdecode(path))
        named[names[0]][names].append(song)
    for playlist in playlists:
        for names in filter(None, (_backwards(str(path)) for path in playlist.paths)):
            files = named.get(names[0], {})
            shared = {names: 0} if names in files else {each: _common(each, names) for each in files}
            most = max(shared.values(), default=0)
            best = [each for each, length in shared.items() if length == most]
            for song in files[best[0]] if len(best) == 1 else ():
                tags[song].append(playlist.name)
    return tags


def _common(one: Sequence[str], other: Sequence[str]) -> int:
    return sum(1 for _ in takewhile(bool, map(str.__eq__, one, other)))


def _backwards(path: str) -> tuple[str, ...]:
    return Path(unicodedata.normalize("NFC", path).casefold()).parts[::-1]
