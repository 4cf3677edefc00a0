"""The host's folders, the files that scans have seen in them, and the songs that each file holds."""

import json
import os
import sqlite3
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from engine.errors import LibraryError
from engine.results import EVERYWHERE
from engine.storage.database import Tables, changes
from engine.storage.records import file_of
from engine.storage.tags import MOST_TAGS, set_tags, tag_key

State = Literal["waiting", "present", "failed", "missing"]
SCAN_LOCK = "scan.lock"
_COUNTED = "(SELECT count(*) FROM files WHERE source = sources.id AND state = '{}')"
_SONGS = "SELECT count(DISTINCT song) FROM files CROSS JOIN parts ON file = files.id WHERE source = sources.id"
_IS_THERE = "EXISTS (SELECT 1 FROM parts AS other WHERE other.song = {} AND other.present)"


@dataclass(frozen=True)
class Source:
    """A folder that the library follows."""

    id: int
    folder: Path
    link: bool
    """Its files are played from where they are."""
    scanned_at: float | None
    """Unix time, to within a few minutes."""
    fault: str | None
    """Why the last scan could not see all of it."""
    songs: int = 0
    waiting: int = 0
    """Files that are still to be read."""
    failed: int = 0


class Followed(NamedTuple):
    """What a scan needs of a source."""

    source: Source
    mounts: list[str]
    listing: bytes | None


class FileRow(NamedTuple):
    """A file as a scan sees it, or last saw it."""

    path: bytes
    size: int
    mtime_ns: int
    stamp: bytes | None
    state: State = "waiting"


class PartRow(NamedTuple):
    """A song in a file."""

    key: str
    song: int | None
    digest: str
    place: bytes | None
    present: bool


class SourceTables(Tables):
    """Paths are absolute, and in bytes, since a name may be in any encoding."""

    async def followed(self) -> list[Followed]:
        """Every source, without its counts."""
        query = "SELECT id, folder, link, scanned_at, fault, mounts, listing FROM sources ORDER BY id"
        return [
            Followed(Source(number, Path(os.fsdecode(folder)), bool(link), at, fault), json.loads(mounts), listing)
            for number, folder, link, at, fault, mounts, listing in await self._database.read(query)
        ]

    async def counts(self) -> dict[int, list[int]]:
        """The songs, waiting files and failed files of each source."""
        query = f"SELECT id, ({_SONGS}), {_COUNTED.format('waiting')}, {_COUNTED.format('failed')} FROM sources"
        return {source: counts for source, *counts in await self._database.read(query)}

    @changes
    def add(self, connection: sqlite3.Connection, folder: Path, *, link: bool) -> int:
        """Follow a folder, in place of any sources inside it. The songs that are linked to files in it are its own."""
        path, inside = os.fsencode(folder), _range_below(folder)
        for other, *_ in connection.execute("SELECT folder FROM sources WHERE folder != ?", (path,)).fetchall():
            if folder.is_relative_to(outer := os.fsdecode(other)):
                sentence = "That folder is inside the source {folder}, so it is followed already."
                raise LibraryError(sentence, code="nested_source", folder=outer)
        linked = "SELECT id FROM sources WHERE link AND (folder = ? OR folder BETWEEN ? AND ?)"
        if not link:  # Their songs get copies.
            connection.execute(f"UPDATE files SET stamp = NULL WHERE source IN ({linked})", (path, *inside))
        statement = (
            "INSERT INTO sources (folder, link) VALUES (?1, ?2) ON CONFLICT DO UPDATE SET link = ?2, listing = NULL"
        )
        ((source,),) = connection.execute(f"{statement} RETURNING id", (path, link)).fetchall()
        connection.execute("UPDATE files SET source = ? WHERE path BETWEEN ? AND ?", (source, *inside))
        connection.execute("DELETE FROM sources WHERE folder BETWEEN ? AND ?", inside)
        unseen = "FROM songs WHERE scope = ? AND link BETWEEN ? AND ? AND id NOT IN (SELECT song FROM parts WHERE song)"
        for song, digest, file in connection.execute(
            f"SELECT id, digest, link {unseen}", (EVERYWHERE, *inside)
        ).fetchall():
            connection.execute(
                "INSERT OR IGNORE INTO files (source, path, state) VALUES (?, ?, 'waiting')", (source, file)
            )
            connection.execute(
                "INSERT INTO parts SELECT id, '', ?, ?, path, 1 FROM files WHERE path = ?", (song, digest, file)
            )
        return int(source)

    @changes
    def remove(self, connection: sqlite3.Connection, source: int) -> None:
        """Stop following a folder. Its songs stay."""
        connection.execute("DELETE FROM sources WHERE id = ?", (source,))
        unfollowed = "missing_since IS NOT NULL AND NOT EXISTS (SELECT 1 FROM parts WHERE song = songs.id)"
        connection.execute(f"UPDATE songs SET missing_since = NULL WHERE {unfollowed}")

    def lock(self) -> sqlite3.Connection | None:
        """Keep other scans out until the result is closed, or the process ends. None if one is running. Blocks."""
        lock = sqlite3.connect(self._files.folder / SCAN_LOCK, timeout=0, isolation_level=None, check_same_thread=False)
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            lock.close()
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            return None
        return lock

    async def files(self, source: int) -> list[FileRow]:
        """What the last scan saw."""
        query = "SELECT path, size, mtime_ns, stamp, state FROM files WHERE source = ?"
        return [*map(FileRow._make, await self._database.read(query, source))]

    async def lost_originals(self) -> set[tuple[int, int]]:
        """The size and time of each missing file that has its song's very sound."""
        query = """SELECT size, mtime_ns FROM files CROSS JOIN parts ON file = files.id
            CROSS JOIN songs ON songs.id = song WHERE state = 'missing' AND parts.digest = songs.digest"""
        return set(await self._database.read(query))

    @changes
    def begin(
        self,
        connection: sqlite3.Connection,
        source: int,
        changed: Sequence[FileRow],
        gone: Sequence[bytes],
        *,
        is_back: bool,
    ) -> None:
        """Note what a walk has found. Other files of a song that has lost its own are read again, to stand in."""
        connection.execute("UPDATE sources SET listing = NULL WHERE id = ?", (source,))
        connection.executemany(
            "INSERT INTO files (source, path, size, mtime_ns, stamp, state) SELECT id, ?2, ?3, ?4, ?5, ?6 FROM sources"
            " WHERE id = ?1 ON CONFLICT DO UPDATE SET size = ?3, mtime_ns = ?4, stamp = ?5, state = ?6, error = NULL",
            [(source, *row) for row in changed],
        )
        for path in gone:
            lose = "UPDATE files SET state = 'missing', error = NULL WHERE path = ? RETURNING id"
            for file in connection.execute(lose, (path,)).fetchall():
                connection.execute("UPDATE parts SET present = 0 WHERE file = ?", file)
                own = "SELECT song FROM parts CROSS JOIN songs ON songs.id = song WHERE file = ?"
                own += " AND (parts.digest = songs.digest OR parts.place = songs.place)"
                for (song,) in connection.execute(own, file).fetchall():
                    read_again(connection, song)
        if is_back:  # A worse copy may have taken the place of one that was out of reach.
            spare = "SELECT 1 FROM parts CROSS JOIN songs ON songs.id = song"
            spare += " WHERE file = files.id AND parts.digest != songs.digest"
            again = "UPDATE files SET state = 'waiting' WHERE source = ? AND state = 'present'"
            connection.execute(f"{again} AND EXISTS ({spare})", (source,))

    async def waiting(self, source: int) -> list[FileRow]:
        """The files that are still to be read."""
        query = "SELECT path, size, mtime_ns, stamp FROM files WHERE source = ? AND state = 'waiting' ORDER BY path"
        return [FileRow(*row) for row in await self._database.read(query, source)]

    @changes
    def retry(self, connection: sqlite3.Connection) -> None:
        """Have the files that failed read again."""
        connection.execute("UPDATE files SET state = 'waiting' WHERE state = 'failed'")
        connection.execute("UPDATE sources SET listing = NULL")

    @changes
    def note(
        self,
        connection: sqlite3.Connection,
        paths: Iterable[bytes],
        parts: Sequence[PartRow] = (),
        state: State = "present",
        error: str | None = None,
    ) -> None:
        """Store what files hold. After an `error`, what was not read is taken to be there still."""
        for path in paths:
            done = "UPDATE files SET state = ?, error = ? WHERE path = ? RETURNING id"
            for (file,) in connection.execute(done, (state, error, path)).fetchall():
                connection.execute("UPDATE parts SET present = ? WHERE file = ? AND present", (bool(error), file))
                for key, song, *rest in parts:
                    connection.execute("UPDATE parts SET present = 0 WHERE file = ? AND key = ?", (file, key))
                    connection.execute("DELETE FROM parts WHERE file = ? AND key = ? AND song IS ?", (file, key, song))
                    statement = "INSERT INTO parts VALUES (?, ?, (SELECT id FROM songs WHERE id = ?), ?, ?, ?)"
                    connection.execute(statement, (file, key, song, *rest))

    async def scanned(self, source: int, fault: str | None, mounts: Sequence[str], listing: bytes | None) -> None:
        """Note the end of a scan. The `listing` is kept only if no file waits."""
        waits = "EXISTS (SELECT 1 FROM files WHERE source = ?5 AND state = 'waiting')"
        statement = f"UPDATE sources SET scanned_at = ?1, fault = ?2, mounts = ?3, listing = iif({waits}, NULL, ?4)"
        await self._database.write(
            f"{statement} WHERE id = ?5", time.time(), fault, json.dumps(mounts), listing, source
        )

    @changes
    def mark_missing(self, connection: sqlite3.Connection) -> list[int]:
        """Mark the songs that no file holds any longer, and list them. Forget the files that nothing is left of."""
        lost = f"""SELECT songs.id, songs.place FROM songs WHERE id IN (SELECT song FROM parts WHERE NOT present)
            AND NOT {_IS_THERE.format("songs.id")}
            AND NOT EXISTS (SELECT 1 FROM parts WHERE song = songs.id AND parts.place = songs.place)"""
        for song, place in connection.execute(lost).fetchall():
            if place and os.path.exists(file_of(place)):  # noqa: PTH110 (it comes from a file outside the sources)
                connection.execute("DELETE FROM parts WHERE song = ?", (song,))
        again = "EXISTS (SELECT 1 FROM parts AS other WHERE other.digest = parts.digest AND other.present)"
        connection.execute(
            f"DELETE FROM parts WHERE NOT present AND ({_IS_THERE.format('parts.song')} OR (song IS NULL AND {again}))"
        )
        connection.execute("DELETE FROM files WHERE state = 'missing' AND id NOT IN (SELECT file FROM parts)")
        connection.execute(
            f"UPDATE songs SET missing_since = NULL WHERE missing_since IS NOT NULL AND {_IS_THERE.format('songs.id')}"
        )
        mark = "UPDATE songs SET missing_since = ? WHERE missing_since IS NULL"
        mark += " AND id IN (SELECT song FROM parts WHERE NOT present) RETURNING id"
        return sorted(song for (song,) in connection.execute(mark, (time.time(),)))

    async def missing(self) -> list[int]:
        """The songs that are marked missing."""
        return [song for (song,) in await self._database.read("SELECT id FROM songs WHERE missing_since IS NOT NULL")]

    async def prunable(self, before: float) -> list[int]:
        """The songs that went missing before a time, unless a source of theirs could not be seen whole."""
        unsure = """SELECT 1 FROM parts CROSS JOIN files ON files.id = file
            CROSS JOIN sources ON sources.id = files.source WHERE song = songs.id AND (fault IS NOT NULL OR present)"""
        query = f"SELECT id FROM songs WHERE missing_since <= ? AND NOT EXISTS ({unsure})"
        return sorted(song for (song,) in await self._database.read(query, before))

    async def forget(self, song: int) -> None:
        """Before a song is pruned, so that it is added again if its file comes back."""
        await self._database.write("DELETE FROM parts WHERE song = ?", song)

    async def songs_by_path(self) -> list[tuple[int, bytes, bytes]]:
        """Each song that a file holds, with that file's path and its source's."""
        query = """SELECT song, path, folder FROM parts CROSS JOIN files ON files.id = file
            CROSS JOIN sources ON sources.id = source WHERE present AND song IS NOT NULL ORDER BY path"""
        return await self._database.read(query)

    @changes
    def tag(
        self,
        connection: sqlite3.Connection,
        origin: Literal["folder", "playlist"],
        tags: Mapping[int, Sequence[str]],
        *,
        only_add: bool = False,
    ) -> None:
        """Give songs their tags of one origin, where they differ."""
        stored = defaultdict[int, dict[str, str]](dict)
        for song, key, tag in connection.execute("SELECT song, folded, tag FROM tags WHERE origin = ?", (origin,)):
            stored[song][key] = tag
        key_of: Callable[[str], str] = {tag: tag_key(tag) for tag in set().union(*tags.values())}.__getitem__
        for song, names in tags.items():
            keys = {key for key in map(key_of, names[:MOST_TAGS]) if key}
            if not (keys <= stored[song].keys() if only_add else keys == stored[song].keys()):
                set_tags(connection, song, [*(stored[song].values() if only_add else ()), *names], origin)


def read_again(connection: sqlite3.Connection, song: int | None) -> None:
    """Have the next scan read a song's files, changed or not."""
    again = (
        "UPDATE files SET state = 'waiting' WHERE state = 'present' AND id IN (SELECT file FROM parts WHERE song = ?)"
    )
    sources = connection.execute(f"{again} RETURNING source", (song,)).fetchall()
    connection.executemany("UPDATE sources SET listing = NULL WHERE id = ?", sources)


def _range_below(folder: Path) -> tuple[bytes, bytes]:
    """Every path inside a folder lies between these."""
    start = os.fsencode(folder).rstrip(os.sep.encode()) + os.sep.encode()
    return start + b"\0", start + b"\xff" * 256
