"""The music in a folder, without the clutter that rippers, players, NAS boxes and operating systems leave there."""

import functools
import os
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from engine.adding.neighbours import head_of, media_named, score_file
from engine.errors import SabiError
from engine.formats.archives import is_zip, songs_in
from engine.formats.scores.ultrastar import is_ultrastar, read_ultrastar
from engine.options import Limits
from engine.storage.database import CATALOGUE

# Found in a folder, these are passed over in silence. Named on their own, they get a sentence like any other file.
# The pattern is of the extension.
NOT_MUSIC = re.compile(
    r"""avif|bmp|gif|heic|ico|jfif|jpe?g|png|psd|svg|tiff?|webp|thm
    | csv|docx?|epub|html?|md|nfo|odt|pdf|rtf|tsv|txt|xlsx?|diz|xml|json|ya?ml|plist|usdb|description
    | asx|cue|fpl|m3u8?|pls|wpl|xspf|zpl|ass|cdg|krc|lrc|qrc|srt|ssa|vtt
    | accurip|ffp|log|md5|par2|sfv|sha\d*|st5|toc|torrent|aucdtect|wvc
    | asd|mood|pkf|reapeaks|sfk|db|db-shm|db-wal|itc2?|itdb|itl|musicdb|sqlite|sco|xmp
    | bak|crdownload|download|part|partial|swp|te?mp|!qb|!ut|ytdl
    | bat|desktop|dll|exe|inf|ini|lnk|sh|url|webloc
    | identifier | .*~ | .*@syno\w+""",
    re.IGNORECASE | re.VERBOSE,
)
_BARE_CLUTTER = re.compile(r"copying|licen[cs]e|readme|icon\r|synoindex_\w+|.*~|.*@syno\w+", re.IGNORECASE)
CLUTTER_FOLDERS = re.compile(
    r"""\.(?!\.\.).* | __macosx | @eadir | @recycle | @recently-snapshot | @tmp | @transcode | @sharesnap | @__thumb
    | \#recycle | \#snapshot | \$recycle\.bin | recycle[dr] | lost\+found | system\ volume\ information | found\.\d{3}
    | network\ trash\ folder | temporary\ items | album\ artwork | .*\.musiclibrary | _serato_(?:backup)?""",
    re.IGNORECASE | re.VERBOSE,
)
LIBRARY_FOLDERS = frozenset({"audio", "indexes", "scratch"})


def find_inputs(paths: Iterable[Path]) -> list[Path]:
    """The files to add: each named file, and the music in each folder, less what its UltraStar files name."""
    # `Path.is_dir` raises on a name that is too long, which should be that one file's error.
    found = (_walk(path) if os.path.isdir(path) else [path] for path in paths)  # noqa: PTH112
    return list(dict.fromkeys(file for files in found for file in files))


def folders_to_enter(folders: Iterable[str], files: Collection[str]) -> list[str]:
    """Of the folders in a folder that has these files, those that may hold music, in order."""
    own = LIBRARY_FOLDERS if CATALOGUE in files else ()  # A library's audio includes what only one server may see.
    return sorted(name for name in folders if name not in own and not CLUTTER_FOLDERS.fullmatch(name))


def is_hidden(name: str) -> bool:
    """Whether a file is neither music nor any music's companion, whatever its extension."""
    return name.startswith((".", "~$", CATALOGUE)) and not name.startswith("...")


def is_clutter(name: str) -> bool:
    """Whether a file's name says that it is not music. That of an UltraStar file does too."""
    _, dot, extension = name.rpartition(".")
    return is_hidden(name) or (_is_not_music(extension) if dot else bool(_BARE_CLUTTER.fullmatch(name)))


def inputs_in(folder: Path, files: Iterable[str]) -> dict[Path, tuple[Path, ...]]:
    """The files to add among those of one folder, in order, each with the media that it names if it is a score.

    Those media are not added on their own, and may lie in a folder below. Text files and zips are opened.
    """
    names = sorted(name for name in files if not is_hidden(name))
    texts = (folder / name for name in names if name.lower().endswith(".txt"))
    sheets = {text.name: _media_of(text) for text in texts if is_ultrastar(head_of(text))}
    named = {path for media in sheets.values() for path in media}
    paths = (folder / name for name in names if name in sheets or not is_clutter(name))
    paths = (path for path in paths if not is_zip(path) or _may_have_songs(path))
    return {path: sheets.get(path.name, ()) for path in paths if path.name in sheets or path not in named}


def _walk(top: Path) -> Iterator[Path]:
    """Follows links to folders, each once. A folder that cannot be listed is given too, so that it gets an error."""
    seen: set[Path] = set()
    named: set[Path] = set()
    unreadable: list[OSError] = []
    for folder, inner, names in os.walk(top, onerror=unreadable.append, followlinks=True):
        if (real := Path(folder).resolve()) in seen:
            inner.clear()
            continue
        seen.add(real)
        inner[:] = folders_to_enter(inner, names)
        inputs = inputs_in(Path(folder), names)
        yield from (path for path in inputs if path not in named)
        named.update(*inputs.values())
    yield from (Path(error.filename) for error in unreadable)


def _may_have_songs(archive: Path) -> bool:
    try:
        return bool(songs_in(archive))
    except SabiError:  # Adding it says why.
        return True


@functools.lru_cache(maxsize=256)
def _is_not_music(extension: str) -> bool:
    return bool(NOT_MUSIC.fullmatch(extension))


def _media_of(sheet: Path) -> tuple[Path, ...]:
    """None if the UltraStar file is damaged, so that its audio is still added."""
    try:
        return media_named(sheet, read_ultrastar(score_file(sheet), most_notes=Limits.notes, hint=sheet.name))
    except SabiError:
        return ()
