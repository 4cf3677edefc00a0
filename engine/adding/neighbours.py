"""Finds the files that belong with a file, whatever their case or Unicode form."""

import functools
import os
import re
from collections import defaultdict
from pathlib import Path

from engine.audio.ffmpeg import open_input
from engine.errors import LimitError, Message, SabiError
from engine.formats.artwork import Pictures
from engine.formats.characters import normalized
from engine.formats.scores import ultrastar
from engine.formats.scores.score import Score
from engine.formats.text import printable

HEAD = 4096  # Bytes that tell a score from a recording.
LARGEST_TEXT = 2 << 20  # Bytes of a lyrics file or a cue sheet.
DEEPEST = 16  # Folders in a path that a sheet gives.
LYRICS_FOLDERS = ("lyrics", "lyric", "lrc", "歌詞", "歌词", "가사")
_LANGUAGE = re.compile(  # A tag of BCP 47, or what people write instead.
    r"(?!(?:log|cue|nfo|dr|bak|old|tmp)$)[a-z]{2,3}(?:[-_][a-z0-9]{2,11}){0,3}|orig(?:inal)?|roma(?:ji|ja|ni[sz]ed)"
    r"|pinyin|trans(?:lat(?:ed|ion))?|lyrics|(?:engl|span)ish|(?:japan|chin|portugu)ese|(?:kore|germ|russi|itali)an|french"
)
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


def lyrics_beside(path: Path) -> list[tuple[Path, str]]:
    """The LRC and text files with a recording's name, beside it or in a folder of lyrics there.

    Each comes with the language in its name, as `a.zh-Hans.lrc` has. Those with none are first.
    """
    found = []
    for folder in filter(None, (path.parent, *(_in_folder(path.parent, name) for name in LYRICS_FOLDERS))):
        named = _lyrics(folder.absolute(), stamp(folder))
        for stem in dict.fromkeys(map(_caseless, (path.stem, path.name))):
            found += [(folder / name, language) for name, language in named.get(stem, ())]
    found.sort(key=lambda each: (bool(each[1]), "orig" not in each[1]))
    return [(file, language) for file, language in found if os.path.isfile(file)]  # noqa: PTH113


def is_lyrics_folder(name: str) -> bool:
    """Whether a folder of this name holds the lyrics of the recordings beside it."""
    return _caseless(name) in LYRICS_FOLDERS


def not_used(companion: Path, error: SabiError) -> Message:
    """The warning for lyrics or a cue sheet that cannot be read."""
    return Message("{name} was not used. {reason}", name=printable(companion.name), reason=error.message)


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


@functools.lru_cache(maxsize=8)
def _lyrics(folder: Path, stamped: object) -> dict[str, list[tuple[str, str]]]:
    """A folder's lyrics files and their languages, by the caseless stem of the recording that each could be for."""
    found = defaultdict(list)
    for caseless, name in _listing(folder, stamped).items():
        if caseless.endswith((".lrc", ".txt")):
            found[caseless[:-4]].append((name, ""))
            stem, _, language = caseless[:-4].rpartition(".")
            if _LANGUAGE.fullmatch(language):
                found[stem].append((name, language))
    return dict(found)


_pictures = functools.lru_cache(maxsize=8)(Pictures)


def _caseless(name: str) -> str:
    return normalized("NFC", name).casefold()
