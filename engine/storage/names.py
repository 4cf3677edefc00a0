"""The names that people give songs. Every function blocks, and a change is inside the caller's transaction."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from engine.results import EVERYWHERE
from engine.storage.records import Record
from engine.storage.search_keys import put_keys
from engine.storage.tags import set_tags

Connection = sqlite3.Connection  # For callers outside storage, which only pass it on.
FIELDS = ("title", "artist", "album", "year")
"""The columns of a song that come from its file unless a person has set them."""


@dataclass(frozen=True)
class SongNames:
    """What else a song is called, as one scope sees it."""

    aliases: tuple[str, ...] = ()
    readings: tuple[str, ...] = ()
    """From its file's sort tags."""
    tags: tuple[str, ...] = ()
    own_aliases: tuple[str, ...] = ()
    """Those that this scope gave it, and may take back."""
    own_tags: tuple[str, ...] = ()
    typed: frozenset[str] = frozenset()
    """Those of `FIELDS` that a person has set."""


def names_of(connection: sqlite3.Connection, song_id: int, scope: int) -> SongNames:
    """Aliases are in the order that they were given, and tags in alphabetical order."""
    where, values = "WHERE song = ? AND scope IN (?, ?)", (song_id, EVERYWHERE, scope)
    names = connection.execute(f"SELECT scope, kind, name FROM names {where} ORDER BY rowid", values).fetchall()
    query = f"SELECT min(tag), max(scope = ? AND origin = 'hand') FROM tags {where} GROUP BY folded ORDER BY folded"
    tags = connection.execute(query, (scope, *values)).fetchall()
    differing = connection.execute(
        "SELECT iif(title != nullif(file_title, ''), 'title', ''), iif(artist != file_artist, 'artist', '')"
        " FROM songs WHERE id = ?",
        (song_id,),
    )
    return SongNames(
        tuple(dict.fromkeys(name for _, kind, name in names if kind == "alias")),
        tuple(name for _, kind, name in names if kind.endswith("_reading")),
        tuple(tag for tag, _ in tags),
        tuple(name for whose, kind, name in names if kind == "alias" and whose == scope),
        tuple(tag for tag, is_own in tags if is_own),
        frozenset(FIELDS) & {*(kind for _, kind, _ in names), *(differing.fetchone() or ())},
    )


def put_names(connection: sqlite3.Connection, song_id: int, record: Record) -> None:
    """Make a song searchable by its names, inside the transaction that has added it or taken its file's new tags."""
    for kind, reading in (("title_reading", record.title_reading), ("artist_reading", record.artist_reading)):
        _replace(connection, song_id, record.scope, kind, [reading] if reading else [])
    for kind, name in connection.execute("SELECT kind, name FROM names WHERE song = ?", (song_id,)).fetchall():
        if kind in FIELDS:
            value = (name or None) if kind == "year" else name
            connection.execute(f"UPDATE songs SET {kind} = ? WHERE id = ?", (value, song_id))
    set_tags(
        connection, song_id, record.genres if record.expires_at is None else (), "genre"
    )  # A kept file is private.
    put_keys(connection, song_id)


def set_fields(connection: sqlite3.Connection, song_id: int, fields: Mapping[str, object]) -> None:
    """Store any of `FIELDS`, and `original`. A name that is set back to its file's follows the file again."""
    columns = ("scope", "file_title", "file_artist", "original", *FIELDS)
    for row in connection.execute(f"SELECT {', '.join(columns)} FROM songs WHERE id = ?", (song_id,)).fetchall():
        now = dict(zip(columns, row, strict=True))
        for field, value in fields.items():
            if value == now[field]:
                continue
            connection.execute(f"UPDATE songs SET {field} = ? WHERE id = ?", (value, song_id))
            if field in FIELDS:
                follows = value is not None and value == now.get(f"file_{field}")
                _replace(connection, song_id, now["scope"], field, [] if follows else [str(value or "")])
        put_keys(connection, song_id)


def set_aliases(connection: sqlite3.Connection, song_id: int, scope: int, aliases: Sequence[str]) -> None:
    """Replace the aliases that a scope has given a song."""
    _replace(connection, song_id, scope, "alias", aliases)
    set_local(connection, song_id, scope, {})


def set_local(connection: sqlite3.Connection, song_id: int, scope: int, fields: Mapping[str, object]) -> None:
    """Store a server's `local_title`, `local_artist` or `hidden` of a shared song."""
    values, where = (scope, song_id), "WHERE scope = ?1 AND song = ?2"
    shared = "SELECT ?1, id FROM songs WHERE id = ?2 AND scope != ?1"
    connection.execute(f"INSERT OR IGNORE INTO local_songs (scope, song) {shared}", values)
    for field, value in fields.items():
        connection.execute(f"UPDATE local_songs SET {field} = ?3 {where}", (*values, value))
    unchanged = "local_title IS NULL AND local_artist IS NULL AND NOT hidden"
    connection.execute(
        f"DELETE FROM local_songs {where} AND {unchanged} AND NOT EXISTS (SELECT 1 FROM names {where})", values
    )
    put_keys(connection, song_id)


@contextmanager
def undone(connection: sqlite3.Connection) -> Iterator[None]:
    """Take back whatever is changed within."""
    connection.execute("SAVEPOINT trial")
    yield
    connection.execute("ROLLBACK TO trial")


def _replace(connection: sqlite3.Connection, song_id: int, scope: int, kind: str, names: Sequence[str]) -> None:
    connection.execute("DELETE FROM names WHERE song = ? AND scope = ? AND kind = ?", (song_id, scope, kind))
    connection.executemany("INSERT INTO names VALUES (?, ?, ?, ?)", [(song_id, scope, kind, name) for name in names])
