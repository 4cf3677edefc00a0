"""The music in a folder, without the clutter that rippers, players, NAS boxes and operating systems leave there."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from engine.adding.neighbours import head_of, named_in, score_file
from engine.errors import SabiError
from engine.formats.scores.ultrastar import is_ultrastar, read_ultrastar
from engine.options import Limits
from engine.storage.database import CATALOGUE

# Found in a folder, these are passed over in silence. Named on their own, they get a sentence like any other file.
NOT_MUSIC = re.compile(
    r"""(?: \. (?: avif|bmp|gif|heic|ico|jfif|jpe?g|png|psd|svg|tiff?|webp|thm
                 | csv|docx?|epub|html?|md|nfo|odt|pdf|rtf|tsv|txt|xlsx?|diz|xml|json|ya?ml|plist
                 | asx|cue|fpl|m3u8?|pls|wpl|xspf|zpl|ass|cdg|krc|lrc|qrc|srt|ssa|vtt
                 | accurip|ffp|log|md5|par2|sfv|sha\d*|st5|toc|torrent|aucdtect|wvc
                 | asd|mood|pkf|reapeaks|sfk|db|db-shm|db-wal|itc2?|itdb|itl|musicdb|sqlite|sco|xmp
                 | bak|crdownload|download|part|partial|swp|te?mp|!qb|!ut
                 | bat|desktop|dll|exe|inf|ini|lnk|sh|url|webloc )
           | ~ | :zone\.identifier | @syno\w+
           | ^ (?: copying|licen[cs]e|readme|icon\r|synoindex_\w+|~\$.* ) )\Z""",
    re.IGNORECASE | re.VERBOSE,
)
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
        if CATALOGUE in names:  # A library or a backup. Its audio includes what only one server may see.
            inner[:] = [name for name in inner if name not in LIBRARY_FOLDERS]
            names[:] = [name for name in names if not name.startswith(CATALOGUE)]
        inner[:] = sorted(name for name in inner if not CLUTTER_FOLDERS.fullmatch(name))
        files = [Path(folder, name) for name in sorted(names) if not name.startswith(".") or name.startswith("...")]
        sheets = {file for file in files if file.suffix.lower() == ".txt" and is_ultrastar(head_of(file))}
        named.update(media for sheet in sheets for media in _media_of(sheet))
        yield from (file for file in files if file in sheets or not (NOT_MUSIC.search(file.name) or file in named))
    yield from (Path(error.filename) for error in unreadable)


def _media_of(sheet: Path) -> list[Path]:
    """The audio, video and stems that an UltraStar file names. None if it is damaged, so its audio is still added."""
    try:
        score = read_ultrastar(score_file(sheet), most_notes=Limits.notes, hint=sheet.name)
    except SabiError:
        return []
    return [path for name in (*score.recordings, *score.stems) if (path := named_in(sheet, name))]
