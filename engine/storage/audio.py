"""The library's copies of recordings. Audio is deleted only on someone's word, never because it is not listed.

Two kinds of empty file say so outside the catalogue, where an older catalogue cannot undo them. A mark says that a
recording is to go unless a song lists it. An owner's says whose upload it is, and when it expires. Every function that
takes a connection is called inside `writing`.
"""

import re
import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from engine.storage.files import Files, discard, place

COPIED = "audio_bytes AND link IS NULL"
OWNER = "digest, scope, ifnull(posted_by, iif(expires_at, added_by, NULL)), expires_at"
"""The columns of a song that `Owner.of` takes."""


class Owner(NamedTuple):
    """Who a song's copy of a recording is held for. What it does not have is 0."""

    digest: str
    scope: int
    person: int
    expires_at: int

    @classmethod
    def of(cls, digest: str, *numbers: float | str | None) -> "Owner":
        """From a row, or from the parts of a file's name."""
        return cls(digest, *(int(number or 0) for number in numbers))

    def path(self, files: Files) -> Path:
        """Its file."""
        return files.owners / self.digest[:2] / ".".join(map(str, self))


def note_owners(connection: sqlite3.Connection, files: Files, song: int | None = None) -> None:
    """Note the owner of a song, or of all, where the audio is an upload."""
    query = f"SELECT {OWNER} FROM songs WHERE {COPIED}" + (f" AND id = {song:d}" if song else "")
    for one in (Owner.of(*row) for row in connection.execute(query)):
        if any(one[1:]):
            _touch(one.path(files))


def mark(files: Files, digests: Iterable[str]) -> None:
    """Before a commit that may leave recordings unlisted, so that they still go after a kill."""
    for digest in digests:
        _touch(files.scratch / f"{digest}.unwanted")


def put(files: Files, draft: Path, digest: str) -> None:
    """Place a recording. If its song is never committed, it goes again, unless it was here before."""
    if not (files.audio_path(digest).exists() or (files.aside / digest).exists()):
        mark(files, [digest])
    place(draft, files.audio_path(digest))


def release(files: Files, dropped: Iterable[Owner]) -> None:
    """Drop some owners, and mark the recordings that have no other."""
    for one in dropped:
        if not set(owners(files, f"{one.digest[:2]}/{one.digest}.*")) - {one}:
            mark(files, [one.digest])
        discard(one.path(files))


def delete_marked(connection: sqlite3.Connection, files: Files) -> None:
    """Delete the marked recordings that no song lists, even from where they were set aside."""
    for path in list(files.scratch.glob(f"{'[0-9a-f]' * 64}.unwanted")):
        with suppress(OSError):  # One that is open on Windows keeps its mark.
            if not connection.execute(f"SELECT 1 FROM songs WHERE digest = ? AND {COPIED}", (path.stem,)).fetchall():
                for copy in (files.audio_path(path.stem), files.aside / path.stem):
                    copy.unlink(missing_ok=True)
            path.unlink()


def unlisted(connection: sqlite3.Connection, files: Files) -> set[str]:
    """The recordings in `audio/` that no song lists, and that nobody has asked to delete."""
    marked = {path.stem for path in files.scratch.glob("*.unwanted")}
    return set(files.digests()) - listed(connection) - marked


def set_aside(connection: sqlite3.Connection, files: Files) -> int:
    """Move those out of the way, and count them. Bring back any that are listed again."""
    note_owners(connection, files)
    for digest in (strays := unlisted(connection, files)):
        place(files.audio_path(digest), files.aside / digest)
    for digest in listed(connection) & {path.name for path in files.aside.glob("*")}:
        if not files.audio_path(digest).exists():
            place(files.aside / digest, files.audio_path(digest))
    return len(strays)


def listed(connection: sqlite3.Connection) -> set[str]:
    """The digests of the recordings that the library should have a copy of."""
    return {digest for (digest,) in connection.execute(f"SELECT digest FROM songs WHERE {COPIED}")}


def owners(files: Files, pattern: str = "*/*") -> list[Owner]:
    """Those that have been noted."""
    names = (re.fullmatch(r"([0-9a-f]{64})\.(-?\d+)\.(-?\d+)\.(\d+)", path.name) for path in files.owners.glob(pattern))
    return [Owner.of(*name.groups()) for name in names if name]


def _touch(path: Path) -> None:
    with suppress(OSError):  # A full disk must not stop a removal.
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
