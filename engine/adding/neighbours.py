"""Finds the files that belong with a file, whatever their case or Unicode form."""

import functools
import os
from pathlib import Path

from engine.audio.ffmpeg import open_input
from engine.errors import LimitError, SabiError
from engine.formats.artwork import Pictures
from engine.formats.characters import normalized
from engine.formats.scores import ultrastar
from engine.formats.scores.score import Score

HEAD = 4096  # Bytes that tell a score from a recording.
LARGEST_TEXT = 2 << 20  # Bytes of a lyrics file or a cue sheet.
DEEPEST = 16  # Folders in a path that a sheet gives.
LYRICS_FOLDERS = ("lyrics", "lyric", "lrc", "歌詞", "歌词", "가사")
CONVERTED_TO = (".flac", ".wav", ".ape", ".wv", ".tta", ".tak", ".m4a", ".mp3", ".ogg", ".oga", ".opus", ".aac")


def names_beside(path: Path) -> frozenset[str]:
    """The names in a file's folder. It is one object until the folder changes, so it is a quick key to a cache."""
    return _names(path.parent.absolute(), stamp(path.parent))


def picture_beside(path: Path) -> Path | None:
    """The picture with a recording's name in its folder, else the album's front cover."""
    return _pictures(names_beside(path)).of(path)


def named_in(sheet: Path, name: str) -> Path | None:
    """The file that a sheet names, in or below its folder, or the one that it has since been converted to."""
    *folders, last = name.replace("\\", "/").split("/")
    if ".." in folders or "" in folders or ":" in "".join(folders) or len(folders) > DEEPEST:
        folders = []  # A path on its author's machine. Nothing outside the folder is read.
    folder = sheet.parent
    for inner in folders:
        folder = _in_folder(folder, inner) or folder
    found = (_in_folder(folder, each) for each in (last, *(last.rpartition(".")[0] + end for end in CONVERTED_TO)))
    return next((path for path in found if path and os.path.isfile(path)), None)  # noqa: PTH113


def media_named(sheet: Path, score: Score) -> tuple[Path, ...]:
    """The audio, video and stems that an UltraStar file names, as far as they are there."""
    return tuple(path for name in (*score.recordings, *score.stems) if (path := named_in(sheet, name)))


def lyrics_beside(path: Path) -> Path | None:
    """The LRC file with a recording's name, beside it or in a folder of lyrics there."""
    folders = filter(None, (path.parent, *(_in_folder(path.parent, name) for name in LYRICS_FOLDERS)))
    found = (_in_folder(folder, f"{name}.lrc") for folder in folders for name in (path.stem, path.name))
    return next((lrc for lrc in found if lrc and os.path.isfile(lrc)), None)  # noqa: PTH113


def is_lyrics_folder(name: str) -> bool:
    """Whether a folder of this name holds the lyrics of the recordings beside it."""
    return _caseless(name) in LYRICS_FOLDERS


def head_of(path: Path) -> bytes:
    """The start of a file, or nothing if it cannot be read."""
    try:
        with open_input(path) as file:
            return file.read(HEAD)
    except SabiError:
        return b""


def small_file(path: Path) -> bytes:
    """All of a lyrics file or a cue sheet."""
    with open_input(path) as file:
        data = file.read(LARGEST_TEXT + 1)
    if len(data) > LARGEST_TEXT:
        raise LimitError(
            "This file is larger than the limit of {mebibytes} MiB for lyrics and cue sheets.",
            code="too_large",
            mebibytes=LARGEST_TEXT >> 20,
        )
    return data


def score_file(path: Path) -> bytes:
    """All of a score, or enough of it for its reader to refuse it as too large."""
    with open_input(path) as file:
        return file.read(ultrastar.MOST_BYTES + 1)


def stamp(path: Path) -> object:
    """A value that changes when a file or a folder does."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


def _in_folder(folder: Path, name: str) -> Path | None:
    if name and os.path.exists(folder / name):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return folder / name
    found = _listing(folder.absolute(), stamp(folder)).get(_caseless(name))
    return folder / found if found else None


@functools.lru_cache(maxsize=8)
def _listing(folder: Path, _stamp: object) -> dict[str, str]:
    """Listed once for all the files of a folder, until it changes."""
    try:
        return {_caseless(name): name for name in sorted(os.listdir(folder)) if not name.startswith("._")}  # noqa: PTH208
    except (OSError, ValueError):
        return {}


@functools.lru_cache(maxsize=8)
def _names(folder: Path, stamped: object) -> frozenset[str]:
    return frozenset(_listing(folder, stamped).values())


_pictures = functools.lru_cache(maxsize=8)(Pictures)


def _caseless(name: str) -> str:
    return normalized("NFC", name).casefold()
