"""Blocking connections to a folder's catalogue, for any thread of any process, and its failures as sentences.

No connection stays open while the library is idle, and every change is checkpointed at once. So a catalogue that is
replaced by hand meets neither a cache nor a write-ahead log of the old one.
"""

import errno
import json
import secrets
import shutil
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from engine.errors import LibraryError
from engine.storage.files import discard, stamp
from engine.storage.migrations import is_current, migrate

CATALOGUE = "catalogue.sqlite"
LOCK, LAST, RESERVE = (f"{CATALOGUE}-{name}" for name in ("lock", "last", "reserve"))
BUSY_S = 30.0  # How long to wait for another process's write.
LINGER_S = 0.1  # A reader is used again for this long, since a search asks many small questions.
COARSEST_CLOCK_S = 2.0  # Of file times, on FAT.
RESERVE_BYTES = 1 << 20  # Room for the log of a removal, given up when the disk is full.
_PRAGMAS = ("foreign_keys = ON", "synchronous = FULL", "secure_delete = ON", "journal_size_limit = 67108864")
_UNWRITABLE = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL)

_idle: dict[tuple[Path, object], list[sqlite3.Connection]] = {}
_idle_lock = threading.Lock()
_copies: dict[tuple[Path, object], list[sqlite3.Connection]] = {}


class _Copy(sqlite3.Connection):
    """To a temporary copy of a catalogue, which is too dear to make again."""


@contextmanager
def reading(folder: Path) -> Iterator[sqlite3.Connection]:
    """A connection that never waits for a writer, and needs no room on the disk."""
    key = (folder, stamp(folder / CATALOGUE))
    with _idle_lock:
        connection = unused.pop() if (unused := _idle.get(key) or _copies.get(key)) else None
    if connection is None:
        close_idle(but=key)
        for stale in _copies.keys() - {key}:
            _copies.pop(stale, None)
        connection = _current_reader(folder)
    try:
        yield connection
    finally:
        with _idle_lock:
            if not _idle:
                timer = threading.Timer(LINGER_S, close_idle)
                timer.daemon = True
                timer.start()
            (_copies if isinstance(connection, _Copy) else _idle).setdefault(key, []).append(connection)


def settled_stamp(folder: Path) -> tuple[int, ...] | None:
    """What stays equal for as long as the catalogue is unchanged. None while a change is too recent to be told by."""
    file, log = stamp(folder / CATALOGUE), stamp(folder / f"{CATALOGUE}-wal")
    if not file or (log and log[0]) or time.time() - max(file[1:3]) / 1e9 < COARSEST_CLOCK_S:
        return None
    return file


def close_idle(but: object = None) -> None:
    """Close this process's readers that are not in use."""
    with _idle_lock:
        for key in _idle.keys() - {but}:
            for connection in _idle.pop(key):
                connection.close()


def _current_reader(folder: Path) -> sqlite3.Connection:
    """An older catalogue is migrated. Where it cannot be written, a temporary copy of it is."""
    connection = reader(folder)
    if is_current(connection):
        return connection
    connection.close()
    try:
        with writing(folder):
            pass
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode & 0xFF not in _UNWRITABLE:
            raise
        connection = sqlite3.connect("", factory=_Copy, isolation_level=None, check_same_thread=False)
        with closing(reader(folder)) as older:
            older.backup(connection)
        migrate(connection)
        return connection
    return reader(folder)


def reader(folder: Path) -> sqlite3.Connection:
    """A new connection, to a catalogue of any format. Where the log's index cannot be made, it does without."""
    try:
        return connect(folder / CATALOGUE)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode & 0xFF not in _UNWRITABLE:
            raise
    if (log := folder / f"{CATALOGUE}-wal").exists() and log.stat().st_size:
        return connect(folder / CATALOGUE, "mode=ro&vfs=unix-none", "locking_mode = EXCLUSIVE")
    return connect(folder / CATALOGUE, "immutable=1")


def connect(path: Path, how: str = "mode=rw", *pragmas: str, wait_s: float = BUSY_S) -> sqlite3.Connection:
    """Open a database. `how` is the query of its URI."""
    uri = f"{path.absolute().as_uri()}?{how}"
    connection = sqlite3.connect(uri, timeout=wait_s, isolation_level=None, check_same_thread=False, uri=True)
    try:
        for pragma in (*pragmas, *_PRAGMAS, "user_version"):
            connection.execute(f"PRAGMA {pragma}").fetchall()
    except BaseException:
        connection.close()
        raise
    return connection


@contextmanager
def locked(folder: Path, wait_s: float = BUSY_S) -> Iterator[None]:
    """Keep out every other writer and checkpoint, of any process.

    SQLite's own locks let a commit overlap a checkpoint, which before 3.51.3 can corrupt a database (the WAL-reset
    bug). The lock is that of an empty database, which is portable and ends with its process.
    """
    with closing(sqlite3.connect(folder / LOCK, timeout=wait_s, isolation_level=None)) as lock:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
        yield


@contextmanager
def writing(folder: Path, *, readers_s: float = 0.02) -> Iterator[sqlite3.Connection]:
    """One transaction under the lock, so files are placed and deleted inside one.

    The log is emptied afterwards, unless a read is still in the way after `readers_s`.
    """
    with locked(folder):
        last = last_seen(folder)
        if last and last["file"] != _file_facts(folder):
            reset_log_index(folder)
        with closing(connect(folder / CATALOGUE)) as connection:
            with transaction(connection, "IMMEDIATE"):
                migrate(connection)
                raise_sequences(connection, last)
                yield connection
            checkpoint(folder, connection, readers_s)


@contextmanager
def transaction(connection: sqlite3.Connection, mode: str = "DEFERRED") -> Iterator[None]:
    """One view of a database; with IMMEDIATE, one change to it."""
    connection.execute(f"BEGIN {mode}")
    with connection:
        yield


def checkpoint(folder: Path, connection: sqlite3.Connection, readers_s: float) -> None:
    """Under the lock: empty the log, and note outside the catalogue what it is like now."""
    with suppress(sqlite3.OperationalError, OSError):  # The change is committed, whatever room is left.
        sequences = sequences_of(connection)
        connection.execute(f"PRAGMA busy_timeout = {readers_s * 1000:.0f}")
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
        if (now := sequences | {"file": _file_facts(folder)}) != last_seen(folder):
            (folder / LAST).write_text(json.dumps(now))
        if not (folder / RESERVE).exists() and shutil.disk_usage(folder).free > 4 * RESERVE_BYTES:
            (folder / RESERVE).write_bytes(secrets.token_bytes(RESERVE_BYTES))  # Zeros may take no room.


def last_seen(folder: Path) -> dict[str, int]:
    """The highest ids given out, and the catalogue's `file`, as of the last change that Sabi made."""
    with suppress(OSError, ValueError):
        return dict(json.loads((folder / LAST).read_text()))
    return {}


def sequences_of(connection: sqlite3.Connection) -> dict[str, int]:
    """The highest song id and the highest entry that a catalogue has given out."""
    return {"songs": 0, "features": 0} | dict(connection.execute("SELECT name, seq FROM sqlite_sequence"))


def raise_sequences(connection: sqlite3.Connection, least: dict[str, int]) -> None:
    """Keep an older catalogue from giving out ids again: buttons outlive songs, and workers cache by entry."""
    for name, highest in sequences_of(connection).items():
        if highest < least.get(name, 0):
            connection.execute("DELETE FROM sqlite_sequence WHERE name = ?", (name,))
            connection.execute("INSERT INTO sqlite_sequence VALUES (?, ?)", (name, least[name]))


def reset_log_index(folder: Path) -> None:
    """Under the lock: once no reader is left, drop the log's index, which holds the length of the former file."""
    close_idle()
    with (
        suppress(sqlite3.DatabaseError),
        closing(connect(folder / CATALOGUE, "mode=rw", "locking_mode = EXCLUSIVE", wait_s=10 * LINGER_S)),
    ):
        discard(folder / f"{CATALOGUE}-shm")


def _file_facts(folder: Path) -> int:
    return hash((stamp(folder / CATALOGUE) or ())[:2])


@contextmanager
def storage_errors() -> Iterator[None]:
    """Turn what the disk and SQLite raise into sentences."""
    try:
        yield
    except (sqlite3.ProgrammingError, sqlite3.IntegrityError):
        raise
    except (sqlite3.DatabaseError, OSError) as error:
        raise _explained(error) from error


def _explained(error: sqlite3.DatabaseError | OSError) -> LibraryError:
    code, number = getattr(error, "sqlite_errorcode", 0), getattr(error, "errno", 0)
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE) or number in (
        errno.ENOSPC,
        errno.EDQUOT,
        errno.EFBIG,
    ):
        sentence = "The library's disk is full. Nothing was lost: free some space and try again."
        return LibraryError(sentence, code="disk_full")
    if code & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        sentence = "The library's catalogue is damaged. Restore a backup, or add its audio folder to a new library."
        return LibraryError(sentence, code="damaged")
    if code & 0xFF == sqlite3.SQLITE_BUSY:
        return LibraryError("Another program is holding the library. Try again.", code="busy")
    sentence = "The library cannot be read or written ({cause}). Check the folder's permissions and free space."
    return LibraryError(sentence, code="unwritable", cause=error.strerror if isinstance(error, OSError) else str(error))
