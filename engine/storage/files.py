"""The files beside the catalogue. Each is written under `scratch/`, synced, and only then renamed into place."""

import hashlib
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from engine.audio.ffmpeg import open_input
from engine.errors import SabiError

ABANDONED_S = 3600.0  # A scratch file untouched for this long belongs to no running job.
# A library may have been made in a folder that already had an `audio` or a `scratch`. Only these names are its own.
_AUDIO_NAME = re.compile(r"[0-9a-f]{64}")
_INDEX_NAME = re.compile(r"-?\d+-[a-z]+-[0-9a-f]{12}")
_SCRATCH_NAME = re.compile(r"[0-9a-f]{16}(?:-wal|-shm)?|melody-\d+\.wav")


class Files:
    """The layout of a library's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.audio = folder / "audio"
        self.indexes = folder / "indexes"
        self.scratch = folder / "scratch"
        self.aside = self.audio / "set-aside"
        self.owners = folder / ".owners"

    def audio_path(self, digest: str) -> Path:
        """Where the audio with this content hash is kept."""
        return self.audio / digest[:2] / digest

    def digests(self) -> Iterator[str]:
        """The content hashes of the audio that is on the disk."""
        return (path.name for path in self.audio.glob("??/*") if _AUDIO_NAME.fullmatch(path.name))

    def index_files(self) -> Iterator[Path]:
        """The index files that are on the disk."""
        return (path for path in self.indexes.glob("*") if _INDEX_NAME.fullmatch(path.name))

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """A new path on the library's disk, deleted afterwards unless it has been placed."""
        self.scratch.mkdir(exist_ok=True)
        path = self.scratch / secrets.token_hex(8)
        try:
            yield path
        finally:
            discard(path)

    def sweep_scratch(self) -> None:
        """Delete what killed processes left behind."""
        for path in self.scratch.glob("*"):
            with suppress(OSError):
                if _SCRATCH_NAME.fullmatch(path.name) and path.stat().st_mtime < time.time() - ABANDONED_S:
                    path.unlink()


def digest_of(path: Path) -> str:
    """The content hash of a file."""
    with open_input(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def has_digest(path: Path, digest: str) -> bool:
    """Whether a file can be read, and has that content hash."""
    with suppress(SabiError, OSError):
        return digest_of(path) == digest
    return False


def stamp(path: Path) -> tuple[int, ...] | None:
    """A file's length and time, then what changes even if those are put back. None if it is not there."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def copy_synced(source: Path, target: Path) -> None:
    """Copy a file, and wait until the copy is on the disk."""
    shutil.copyfile(source, target)
    with target.open("r+b") as file:
        os.fsync(file.fileno())


def place(draft: Path, target: Path) -> None:
    """Give a finished file its name, in one step that outlives a power cut."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft.replace(target)
    with suppress(OSError):  # Windows cannot open a folder, and does not need to.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def discard(path: Path) -> None:
    """Delete a file if that can be done now. One that is still open on Windows goes in a later sweep."""
    with suppress(OSError):
        path.unlink()
