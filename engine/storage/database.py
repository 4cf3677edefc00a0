"""Connections to the catalogue, its transactions, and its failures as sentences."""

import asyncio
import errno
import sqlite3
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from typing import Any

import aiosqlite

from engine.errors import LibraryError
from engine.storage.migrations import is_current, migrate

CATALOGUE = "catalogue.sqlite"
OLDEST_SQLITE = (3, 35)  # For RETURNING, and ON CONFLICT with no target.
BUSY_S = 30.0  # How long to wait for another process's write.
WIPE_S = 2  # How long to wait for readers to leave the log. Every writer waits meanwhile.
_PRAGMAS = ("foreign_keys = ON", "synchronous = FULL", "secure_delete = ON", "journal_size_limit = 67108864")


class Database:
    """One connection that writes and one that reads, so that a read never waits nor sees half a change."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.created = False
        self._writer = aiosqlite.connect(path, timeout=BUSY_S, isolation_level=None)
        self._reader = aiosqlite.connect(path, timeout=BUSY_S, isolation_level=None)
        self._turn = asyncio.Lock()

    async def open(self, *, has_audio: bool) -> None:
        """Connect, and create or migrate the schema. Beside audio, a new catalogue would have it all swept away."""
        try:
            if sqlite3.sqlite_version_info < OLDEST_SQLITE:
                raise LibraryError(
                    f"This Python has SQLite {sqlite3.sqlite_version}, and Sabi needs "
                    f"{'.'.join(map(str, OLDEST_SQLITE))} or later. Use another build of Python, or the Docker image."
                )
            with storage_errors():
                await self._writer
                current = await is_current(self._writer)
                await self._use_wal()
                for pragma in _PRAGMAS:
                    await self._writer.execute_fetchall(f"PRAGMA {pragma}")
                if not current:
                    async with self.transaction() as connection:
                        self.created = await migrate(connection)
                        if self.created and has_audio:
                            raise LibraryError(
                                "This library's catalogue is missing or empty, but its audio is still here. "
                                "Restore a backup, or add its audio folder to a new library."
                            )
                await self._reader
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        """Close both connections."""
        await self._reader.close()
        await self._writer.close()

    async def read(self, query: str, *values: object) -> list[Any]:
        """Every row of a query."""
        with storage_errors():
            return list(await self._reader.execute_fetchall(query, values))

    async def write(self, statement: str, *values: object) -> int:
        """Run one statement, and count the rows that it changed."""
        async with self.transaction() as connection:
            return (await connection.execute(statement, values)).rowcount

    async def wipe_log(self) -> bool:
        """Empty the write-ahead log, which holds old copies of deleted rows. False if a long read is in the way."""
        async with self._turn:
            with storage_errors():
                await self._writer.execute(f"PRAGMA busy_timeout = {WIPE_S * 1000}")
                try:
                    (busy, *_), *_ = await self._writer.execute_fetchall("PRAGMA wal_checkpoint(TRUNCATE)")
                finally:
                    await self._writer.execute(f"PRAGMA busy_timeout = {BUSY_S * 1000:.0f}")
        return not busy

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[aiosqlite.Connection]:
        """All or nothing. It also keeps out every other writer, so files are placed and deleted inside one."""
        async with self._turn:
            with storage_errors():
                try:
                    await self._writer.execute("BEGIN IMMEDIATE")
                    yield self._writer
                    await self._writer.commit()
                except BaseException:
                    await asyncio.shield(self._writer.rollback())
                    raise

    async def _use_wal(self) -> None:
        """Two processes that create one library at once collide here, and SQLite does not wait by itself."""
        for _ in range(50):
            with suppress(sqlite3.OperationalError):
                await self._writer.execute_fetchall("PRAGMA journal_mode = WAL")
                return
            await asyncio.sleep(0.05)
        await self._writer.execute_fetchall("PRAGMA journal_mode = WAL")


def connect(path: Path) -> sqlite3.Connection:
    """A blocking connection, for a worker thread."""
    connection = sqlite3.connect(path, timeout=BUSY_S, isolation_level=None, check_same_thread=False)
    for pragma in _PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")
    return connection


@contextmanager
def storage_errors() -> Iterator[None]:
    """Turn what the disk and SQLite raise into sentences."""
    try:
        yield
    except (sqlite3.ProgrammingError, sqlite3.IntegrityError):
        raise
    except (sqlite3.DatabaseError, OSError) as error:
        raise LibraryError(_sentence(error)) from error


def _sentence(error: sqlite3.DatabaseError | OSError) -> str:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code == sqlite3.SQLITE_FULL or getattr(error, "errno", 0) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "The library's disk is full. Nothing was lost: free some space and try again."
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return "The library's catalogue is damaged. Restore a backup, or add its audio folder to a new library."
    if code == sqlite3.SQLITE_BUSY:
        return "Another program is holding the library. Try again."
    cause = error.strerror if isinstance(error, OSError) else error
    return f"The library cannot be read or written ({cause}). Check the folder's permissions and free space."
