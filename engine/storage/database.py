"""The catalogue as the event loop sees it: reads and changes that run in threads."""

import asyncio
import functools
import sqlite3
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from typing import Any, Concatenate, ParamSpec, TypeVar

from engine.errors import LibraryError
from engine.storage.connections import CATALOGUE as CATALOGUE
from engine.storage.connections import close_idle, connect, locked, reader, reading, transaction, writing
from engine.storage.connections import storage_errors as storage_errors
from engine.storage.files import Files
from engine.storage.migrations import migrate, version_of

P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T", bound="Tables")

OLDEST_SQLITE = (3, 35)  # For RETURNING, and ON CONFLICT with no target.
WIPE_S = 2.0  # How long to wait for readers to leave the log. Every writer waits meanwhile.


class Database:
    """Reads have threads of their own, so that one never waits for a change, nor sees half of one."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self.created = False
        self._writer, self._readers = ThreadPoolExecutor(1, "sabi-write"), ThreadPoolExecutor(4, "sabi-read")

    async def open(self) -> None:
        """Create or migrate the schema, if need be."""
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            sentence = "This Python has SQLite {has}, and Sabi needs {needs} or later. "
            sentence += "Use another build of Python, or the Docker image."
            raise LibraryError(sentence, has=sqlite3.sqlite_version, needs=".".join(map(str, OLDEST_SQLITE)))
        await _in_thread(self._writer, self._open)

    async def close(self) -> None:
        """Wait for what is running, and let go of the file."""
        for step in (self._writer.shutdown, self._readers.shutdown, close_idle):
            await asyncio.to_thread(step)

    async def read(self, query: str, *values: object) -> list[Any]:
        """Every row of a query."""

        def rows() -> list[Any]:
            with reading(self.files.folder) as connection:
                return connection.execute(query, values).fetchall()

        return await _in_thread(self._readers, rows)

    async def write(self, statement: str, *values: object) -> int:
        """Run one statement, and count the rows that it changed."""
        return await self.change(lambda connection: connection.execute(statement, values).rowcount)

    async def change(self, work: Callable[[sqlite3.Connection], R], **waits: float) -> R:
        """Call a function in one transaction: all or nothing, even if the caller is cancelled."""

        def changed() -> R:
            with writing(self.files.folder, **waits) as connection:
                return work(connection)

        return await _in_thread(self._writer, changed)

    async def wipe_log(self) -> None:
        """Empty the write-ahead log, which holds old copies of deleted rows, unless a long read is in the way."""
        await self.change(lambda _: None, readers_s=WIPE_S)

    def _open(self) -> None:
        folder = self.files.folder
        folder.mkdir(parents=True, exist_ok=True)
        if (folder / CATALOGUE).exists():
            with closing(reader(folder)) as connection:
                version = version_of(connection)
            if version:
                with reading(folder):  # Which migrates it.
                    return
        with locked(folder), closing(connect(folder / CATALOGUE, "mode=rwc")) as connection:
            self.created = not version_of(connection)
            if self.created and any(self.files.digests()):
                raise LibraryError(
                    "This library's catalogue is missing or empty, but its audio is still here. "
                    "Restore a backup, or add its audio folder to a new library."
                )
            for _ in range(50):  # SQLite does not wait here for another process that is opening it too.
                with suppress(sqlite3.OperationalError):
                    connection.execute("PRAGMA journal_mode = WAL").fetchall()
                    break
                time.sleep(0.05)
            with transaction(connection, "IMMEDIATE"):
                migrate(connection, create=True)


class Tables:
    """The base of the classes that put SQL behind named methods."""

    def __init__(self, database: Database) -> None:
        self._database, self._files = database, database.files


def changes(
    method: Callable[Concatenate[T, sqlite3.Connection, P], R],
) -> Callable[Concatenate[T, P], Coroutine[Any, Any, R]]:
    """Make a blocking method that takes a connection into a coroutine that is one transaction."""

    @functools.wraps(method)
    async def changed(self: T, /, *args: P.args, **kwargs: P.kwargs) -> R:
        return await self._database.change(lambda connection: method(self, connection, *args, **kwargs))

    return changed


def tables_with(connection: sqlite3.Connection, column: str) -> list[str]:
    """By the schema itself, so that a new table cannot be overlooked."""
    query = "SELECT own.name FROM sqlite_master AS own, pragma_table_info(own.name) AS field"
    return [name for (name,) in connection.execute(f"{query} WHERE own.type = 'table' AND field.name = ?", (column,))]


async def _in_thread(threads: ThreadPoolExecutor, work: Callable[[], R]) -> R:
    with storage_errors():
        return await asyncio.get_running_loop().run_in_executor(threads, work)
