"""A consistent copy of a library that is in use."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from engine.errors import LibraryError
from engine.storage.database import CATALOGUE, connect, storage_errors
from engine.storage.files import Files, copy_synced, place


def back_up(files: Files, target: Path) -> None:
    """Copy the catalogue and the audio to a new folder, which appears whole or not at all.

    Indexes are left out, since the copy builds its own. Linked audio stays where it is.
    """
    with storage_errors(), _backup_errors():
        target = target.resolve()
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise LibraryError("There is already something at that path. Name a new or empty folder for the backup.")
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = Files(Path(tempfile.mkdtemp(".partial", f"{target.name}.", target.parent)))
        try:
            with closing(connect(files.folder / CATALOGUE)) as live, closing(connect(draft.folder / CATALOGUE)) as copy:
                live.backup(copy)
                _copy_audio(files, live, draft, copy)
            if target.exists():
                target.rmdir()
            place(draft.folder, target)
        finally:
            shutil.rmtree(draft.folder, ignore_errors=True)


@contextmanager
def _backup_errors() -> Iterator[None]:
    """The trouble is nearly always with the other disk, which the library's own sentences would not say."""
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise LibraryError(
            f"The backup cannot be made ({cause}). Name a new folder inside one that can be written and has room."
        ) from error


def _copy_audio(files: Files, live: sqlite3.Connection, draft: Files, copy: sqlite3.Connection) -> None:
    copy.execute("DELETE FROM songs WHERE expires_at > 0")  # Kept on the promise of a short time.
    for (digest,) in copy.execute("SELECT DISTINCT digest FROM songs WHERE audio_bytes AND link IS NULL").fetchall():
        draft.audio_path(digest).parent.mkdir(parents=True, exist_ok=True)
        try:
            copy_synced(files.audio_path(digest), draft.audio_path(digest))
        except FileNotFoundError:
            if not live.execute("SELECT 1 FROM songs WHERE digest = ? AND link IS NULL", (digest,)).fetchone():
                copy.execute("DELETE FROM songs WHERE digest = ? AND link IS NULL", (digest,))  # Removed meanwhile.
    copy.execute("DELETE FROM segments")
    copy.execute("DELETE FROM removed")
