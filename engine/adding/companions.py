"""Which files of a folder may be music, and which others could affect each, from their names alone.

A scan compares the sizes and times of these with the last scan's, so it opens nothing where nothing has changed.
Every doubt is settled towards too many.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from engine.adding.folders import is_clutter, is_hidden
from engine.formats import artwork

SONG_FOLDER = 32  # A folder with no more recordings than this may be one UltraStar song's.
_PICTURES = frozenset(suffix[1:] for suffix in artwork.SUFFIXES)
_COMPANIONS = _PICTURES | {"lrc", "txt", "cue"}


@dataclass(frozen=True)
class Contents:
    """A folder's files by what they may be."""

    music: list[str]
    """Text files too, since they may be UltraStar files. `folders.inputs_in` opens them and tells."""
    common: list[str]
    """Could affect any of the music: cue sheets, front covers, and texts and pictures named for no recording."""
    own: dict[str, list[str]]
    """What else could affect each: its lyrics and picture, or a text file's recordings. One with none has no entry."""


def contents_of(files: Iterable[str], lyrics: Iterable[str] = ()) -> Contents:
    """Sort a folder's file names, and the `lyrics` in its folders of lyrics, which are written as `Lyrics/a.lrc`."""
    music, others = list[str](), list[str]()
    for name in files:
        if name.rpartition(".")[2].lower() in _COMPANIONS:
            others += [] if is_hidden(name) else [name]
        elif not is_clutter(name):
            music.append(name)
    others += (name for name in lyrics if name.lower().endswith((".lrc", ".txt")))
    return _paired(music, others) if others else Contents(music, [], {})


def _paired(recordings: Sequence[str], others: Iterable[str]) -> Contents:
    by_stem = defaultdict(list)
    for name in recordings:
        by_stem[_folded(name.rpartition(".")[0] or name)].append(name)
    texts, common, own = [], [], defaultdict[str, list[str]](list)
    for name in others:
        stem, _, extension = _folded(name.rpartition("/")[2]).rpartition(".")
        # Between a recording's stem and a companion's extension may stand its own extension and a language.
        shorter = stem.rpartition(".")[0]
        stems = (stem, shorter, shorter.rpartition(".")[0]) if shorter else (stem,)
        owners = [owner for each in stems for owner in by_stem.get(each, ())]
        for owner in owners:
            own[owner].append(name)
        if is_text := extension == "txt" and "/" not in name:
            texts.append(name)
            if media := recordings if len(recordings) <= SONG_FOLDER else owners:
                own[name] += media
        is_picture = extension in _PICTURES
        if (
            extension == "cue"
            or (is_picture and artwork.may_be_front(stem))
            or ((is_text or is_picture) and not owners)
        ):
            common.append(name)
    return Contents([*recordings, *texts], common, dict(own))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()
