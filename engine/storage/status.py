"""How a library stands, and all that it holds of one song. Every function blocks."""

import hashlib
import os
import sqlite3
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from engine.formats.lines import Line
from engine.results import EVERYWHERE
from engine.storage.connections import CATALOGUE
from engine.storage.files import Files
from engine.storage.records import file_of, lines_from_json

_WHOSE = "expires_at IS NULL AND scope = ifnull(?1, scope)"


@dataclass(frozen=True)
class Counts:
    """Of one scope's own songs, or of every scope's."""

    songs: int
    melodies: int
    """Those that have no recording."""
    linked: int
    missing: int
    audio_bytes: int
    """Of the copies that the library keeps."""
    untranscribed: int


@dataclass(frozen=True)
class FailedFile:
    """A file in a source that could not be added."""

    path: Path
    reason: str
    retried: bool
    """The fault may pass, so each scan tries again. Else it is tried when the file changes."""


@dataclass(frozen=True)
class SongFile:
    """A file that a song was read from."""

    path: Path
    part: str
    """A track's number or a name in a zip. Empty for the whole file."""
    state: str
    """`present` or `missing` in a source, and `added` where no scan follows it."""


@dataclass(frozen=True)
class Holdings:
    """What is stored of a song besides its names and its structure."""

    linked: bool
    audio_bytes: int
    features: dict[str, int]
    """The version of each."""
    words: str | None
    """`given`, `heard`, `waiting` or `failed`."""
    language: str | None
    lines: tuple[Line, ...]
    scores: int
    taught: int
    hums: int
    """Confirmed hums that are searched."""
    files: tuple[SongFile, ...]


def counts_of(connection: sqlite3.Connection, scope: int | None) -> Counts:
    """With None, of every scope."""
    waits = "id IN (SELECT song FROM lyrics WHERE state = 'waiting')"
    sums = "total(NOT audio_bytes), count(link), count(missing_since), total(iif(link IS NULL, audio_bytes, 0))"
    sums += f", total({waits})"
    return Counts(
        *map(int, connection.execute(f"SELECT count(*), {sums} FROM songs WHERE {_WHOSE}", (scope,)).fetchone())
    )


def untranscribable(connection: sqlite3.Connection, scope: int | None) -> list[int]:
    """The songs whose words could not be heard."""
    query = f"SELECT id FROM lyrics CROSS JOIN songs ON id = song WHERE state = 'failed' AND {_WHOSE} ORDER BY id"
    return [song for (song,) in connection.execute(query, (scope,))]


def failed_files(connection: sqlite3.Connection) -> list[FailedFile]:
    """In order of path."""
    rows = connection.execute("SELECT path, error, state FROM files WHERE error IS NOT NULL ORDER BY path")
    return [FailedFile(Path(os.fsdecode(path)), reason, state == "waiting") for path, reason, state in rows]


def disk_use(files: Files) -> dict[str, int]:
    """The bytes of the catalogue, the audio, the indexes and the scratch files."""
    folders = {"audio": files.audio, "indexes": files.indexes, "scratch": files.scratch}
    paths = {"catalogue": files.folder.glob(f"{CATALOGUE}*")} | {name: top.rglob("*") for name, top in folders.items()}
    return {name: sum(map(_size, each)) for name, each in paths.items()}


def holdings_of(connection: sqlite3.Connection, song: int, scope: int) -> Holdings:
    """What one scope may know of a song, and its files."""
    row = connection.execute(
        "SELECT link, audio_bytes, ifnull(place, link) FROM songs WHERE id = ?", (song,)
    ).fetchone()
    link, audio_bytes, place = row or (None, 0, None)
    own = "FROM features INDEXED BY features_by_song WHERE song = ? AND scope IN (?, ?)"
    features = connection.execute(f"SELECT kind, version {own}", (song, EVERYWHERE, scope)).fetchall()
    sheets = dict(connection.execute("SELECT path, origin FROM sheets WHERE song = ? ORDER BY rowid", (song,)))
    words = connection.execute("SELECT state, language, lines FROM lyrics WHERE song = ?", (song,)).fetchone()
    state, language, lines = words or (None, None, "[]")
    melodies = connection.execute(
        f"SELECT origin, data {own} AND kind = 'melody'", (song, EVERYWHERE, scope)
    ).fetchall()
    taught = {
        origin for origin, data in melodies if origin == hashlib.sha256(data).hexdigest()
    }  # A score's is its file's.
    query = "SELECT path, key, present, place FROM parts CROSS JOIN files ON id = file WHERE song = ? ORDER BY path"
    parts = connection.execute(query, (song,)).fetchall()
    files = [SongFile(Path(os.fsdecode(path)), key, "present" if there else "missing") for path, key, there, _ in parts]
    listed = {each for path, _, _, resolved in parts for each in (path, resolved)}
    for each in dict.fromkeys(filter(None, [place, *sheets])):
        if each not in listed:
            files.append(SongFile(Path(os.fsdecode(file_of(each))), os.fsdecode(each.partition(b"\0")[2]), "added"))
    return Holdings(
        linked=link is not None,
        audio_bytes=audio_bytes,
        features=dict(sorted(features)),
        words=state,
        language=language,
        lines=lines_from_json(lines),
        scores=len({origin for origin, _ in melodies} - taught),
        taught=len(taught),
        hums=sum(kind == "hums" for kind, _ in features),
        files=tuple(files),
    )


def _size(path: Path) -> int:
    with suppress(OSError):
        return path.stat().st_size if path.is_file() else 0
    return 0
