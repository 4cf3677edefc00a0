"""The catalogue's schema, as numbered steps. A released step is never edited: a change is a new step."""

import sqlite3
from pathlib import Path

from engine.errors import LibraryError
from engine.storage import search_keys

APPLICATION_ID = 0x53414249  # "SABI"

_SCHEMA = Path(__file__).with_name("schema")
MIGRATIONS = tuple(
    "".join(file.read_text(encoding="utf-8") for file in sorted(_SCHEMA.glob(f"{version}*.sql")))
    for version in (1, 2, 3)
)
"""Step `n` takes a catalogue from format version `n` to `n + 1`. It is `schema/{n + 1}*.sql`."""


def is_current(connection: sqlite3.Connection) -> bool:
    """Whether no step is left to run. Reads only, and refuses a newer catalogue or another program's file."""
    return version_of(connection) == len(MIGRATIONS)


def migrate(connection: sqlite3.Connection, *, create: bool = False) -> None:
    """Run the missing steps, inside the caller's transaction."""
    if (version := version_of(connection)) == len(MIGRATIONS):
        return
    if not (version or create):  # As it is for a moment while another is copied over it.
        raise LibraryError("The library's catalogue is empty. Restore a backup.", code="damaged")
    for step in MIGRATIONS[version:]:
        statement = ""
        for line in step.splitlines(keepends=True):  # `executescript` would commit.
            statement += line
            if sqlite3.complete_statement(statement):
                connection.execute(statement)
                statement = ""
    search_keys.catch_up(connection)
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


def version_of(connection: sqlite3.Connection) -> int:
    """The format version, which is 0 for an empty file."""
    query = "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_user_version, pragma_application_id"
    ((version, application, tables),) = connection.execute(query)
    if tables and application != APPLICATION_ID:
        raise LibraryError("The catalogue in this folder is not Sabi's. Choose another folder.")
    if version > len(MIGRATIONS):
        raise LibraryError(
            "This library has format version {version}, from a newer Sabi; this one reads up to "
            "{newest}. It has not been touched. Upgrade Sabi.",
            code="newer_format",
            version=version,
            newest=len(MIGRATIONS),
        )
    return int(version)
