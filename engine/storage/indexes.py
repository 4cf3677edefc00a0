"""The indexes that a search sees. Every method blocks, and may be called from any thread.

Each scope has segments of its own, so one server's songs can never crowd out another's. Indexes are derived:
whatever is missing, stale or damaged is built again from the catalogue's features.
"""

import functools
import json
import sqlite3
import threading
from collections import OrderedDict, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from engine.core.evidence import FeatureT, IndexT, Segment, Spreader
from engine.core.features import FeatureSpec
from engine.core.kernels import Ints
from engine.formats.text import fold
from engine.results import EVERYWHERE, Song
from engine.storage import catalogue, features, merging
from engine.storage.database import CATALOGUE, connect, storage_errors
from engine.storage.files import Files, discard
from engine.storage.segments import Partition, SegmentRow, transaction

MOST_MAPPED = 400  # Each mapped file holds a descriptor, and a process is commonly allowed 1,024.
LONG_TAIL = 4 * merging.TAIL  # A search that finds so many unindexed entries gives them a file first.
_RECORDINGS = """
SELECT id, entry, songs.scope, duration_s, source, ifnull(place, link) FROM songs INDEXED BY songs_by_length
CROSS JOIN features INDEXED BY features_by_song ON song = id AND kind = 'fingerprint'
WHERE audio_bytes > 0 AND expires_at IS NULL"""


class Recording(NamedTuple):
    """A song with audio, the entry of its fingerprint, and where it came from."""

    song: int
    entry: int
    scope: int
    duration_s: float
    source: str
    place: bytes | None


@dataclass
class _View:
    generation: int | None = None
    segments: list[Segment[Any]] = field(default_factory=list)
    mapped: dict[str, tuple[Any, Ints]] = field(default_factory=dict)
    stamps: dict[str, str | None] = field(default_factory=dict)


class Indexes:
    """Maps segments on demand, and notices other processes' changes."""

    def __init__(self, files: Files, kinds: Sequence[FeatureSpec[Any, Any]], spread: Spreader | None = None) -> None:
        self._files, self._spread = files, spread
        self._kinds = {kind.name: kind for kind in kinds}
        self._idle: list[sqlite3.Connection] = []
        self._views: OrderedDict[tuple[int, str], _View] = OrderedDict()
        self._refreshing: defaultdict[tuple[int, str], threading.Lock] = defaultdict(threading.Lock)
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[object, ...]:
        """Sent to a worker process, it becomes that process's own view of the folder."""
        return _of_this_process, (self._files.folder, tuple(self._kinds.values()), self._spread)

    def close(self) -> None:
        """Let go of every file."""
        self._views.clear()
        if self._spread:
            self._spread.close()
        while self._idle:
            self._idle.pop().close()

    def segments(self, kind: FeatureSpec[Any, IndexT], scope: int) -> list[Segment[IndexT]]:
        """The segments that hold everything of one kind that is visible from a scope."""
        with self._connection() as connection:
            partitions = (Partition(connection, self._files, each, kind) for each in sorted({EVERYWHERE, scope}))
            return [segment for partition in partitions for segment in self._view(partition).segments]

    def load(
        self, kind: FeatureSpec[FeatureT, Any], entries: Sequence[int], *, skip_damaged: bool = False
    ) -> dict[int, FeatureT]:
        """Whole features, by entry."""
        with self._connection() as connection:
            return features.load(connection, kind, entries, skip_damaged=skip_damaged)

    def load_beside(self, kind: FeatureSpec[FeatureT, Any], entries: Sequence[int]) -> dict[int, FeatureT]:
        """For entries of any kind, their songs' features of this one."""
        query = """
            SELECT one.entry, other.entry FROM features AS one
            CROSS JOIN features AS other INDEXED BY features_by_song ON other.song = one.song AND other.kind = ?
            WHERE one.entry IN (SELECT value FROM json_each(?)) AND other.version <= ?"""
        with self._connection() as connection:
            beside = dict(connection.execute(query, (kind.name, json.dumps(list(map(int, entries))), kind.version)))
            found = features.load(connection, kind, list(beside.values()))
        return {entry: found[other] for entry, other in beside.items() if other in found}

    def map_all(self, scope: int) -> None:
        """Map a scope's segments now, and build again those that an upgrade has made stale."""
        for kind in self._kinds.values():
            self.segments(kind, scope)

    def songs(self, ids: Sequence[int], scope: int) -> dict[int, Song]:
        """Those of the songs that are visible from a scope."""
        with self._connection() as connection:
            return catalogue.songs_by_id(connection, ids, scope)

    def songs_with(self, words: str, scope: int) -> list[Song]:
        """Some of the songs that a scope lists, whose title or artist has every one of some words."""
        with self._connection() as connection:
            return catalogue.songs_with(connection, words, scope)

    def names(self, scope: int, *, own: bool) -> dict[int, str]:
        """The folded title and artist of every song that a scope lists, or with `own` that it added."""
        query = "SELECT id, folded FROM songs WHERE scope IN (?, ?) AND expires_at IS NULL"
        with self._connection() as connection:
            return dict(connection.execute(query, (scope if own else EVERYWHERE, scope)))

    def songs_of(self, entries: Sequence[int]) -> dict[int, int]:
        """The song of each entry that still exists."""
        query = "SELECT entry, song FROM features WHERE entry IN (SELECT value FROM json_each(?))"
        with self._connection() as connection:
            return dict(connection.execute(query, (json.dumps([int(entry) for entry in entries]),)))

    def entries_of(self, kind: FeatureSpec[Any, Any], song: int) -> list[int]:
        """A song's entries of one kind."""
        query = "SELECT entry FROM features INDEXED BY features_by_song WHERE song = ? AND kind = ? AND version <= ?"
        with self._connection() as connection:
            return [entry for (entry,) in connection.execute(query, (song, kind.name, kind.version))]

    def recordings_near(self, duration_s: float, within_s: float, scope: int, most: int) -> list[Recording]:
        """The recordings that are visible from a scope and last about so long, the nearest first."""
        query = f"{_RECORDINGS} AND songs.scope IN (?, ?) AND duration_s BETWEEN ? AND ?"
        query += " ORDER BY abs(duration_s - ?) LIMIT ?"
        values = (EVERYWHERE, scope, duration_s - within_s, duration_s + within_s, duration_s, most)
        with self._connection() as connection:
            return [Recording(*row) for row in connection.execute(query, values)]

    def recordings_by_length(self) -> list[Recording]:
        """Every recording, by scope and then by length."""
        with self._connection() as connection:
            return [Recording(*row) for row in connection.execute(f"{_RECORDINGS} ORDER BY songs.scope, duration_s")]

    def same_title(self, one: int, other: int) -> bool:
        """Whether two songs have one title, and no artists that tell them apart."""
        with self._connection() as connection:
            rows = connection.execute("SELECT title, artist FROM songs WHERE id IN (?, ?)", (one, other)).fetchall()
        titles, artists = ({fold(row[column]) for row in rows} for column in (0, 1))
        return len(rows) == 2 and len(titles) == 1 and len(artists - {""}) <= 1

    def transcribed(self, song: int) -> bool:
        """Whether a song's words were heard by the speech model, and not given in a file."""
        with self._connection() as connection:
            return bool(
                connection.execute("SELECT 1 FROM lyrics WHERE song = ? AND state = 'heard'", (song,)).fetchall()
            )

    def size(self, kind: FeatureSpec[Any, Any], scope: int) -> int:
        """How many entries of one kind are visible from a scope."""
        query = "SELECT total(size) FROM shelves WHERE scope IN (?, ?) AND kind = ?"
        with self._connection() as connection:
            return int(connection.execute(query, (EVERYWHERE, scope, kind.name)).fetchone()[0])

    def tidy(self, scope: int, *, effort: int, tail: int = merging.TAIL) -> None:
        """Seal and merge after a change, indexing at most `effort` old entries in a merge."""
        with self._connection() as connection:
            for kind in self._kinds.values():
                merging.tidy(Partition(connection, self._files, scope, kind), effort=effort, tail=tail)

    def maintain(self) -> None:
        """Do every merge that is due, and delete the files that no segment names."""
        with self._connection() as connection:
            for partition in self._partitions(connection):
                merging.tidy(partition)
                merging.drop_removed(partition)
            with transaction(connection, "IMMEDIATE"):
                named = {file for (file,) in connection.execute("SELECT file FROM segments")}
                for path in self._files.index_files():
                    if path.name not in named:
                        discard(path)

    def check(self, *, repair: bool) -> list[SegmentRow]:
        """Read every index file through, and list the ones that are missing or damaged. A repair renews stale ones."""
        broken = []
        with self._connection() as connection:
            for partition in self._partitions(connection):
                for row in partition.rows():
                    if partition.open(row, thorough=True) is None and row in partition.rows():
                        broken += [row] if row.layout == partition.kind.layout else []
                        if repair:
                            partition.rebuild(row.after, row.last, [row])
        return broken

    def _partitions(self, connection: sqlite3.Connection) -> list[Partition[Any]]:
        rows = connection.execute("SELECT scope, kind FROM shelves").fetchall()
        return [
            Partition(connection, self._files, scope, self._kinds[kind]) for scope, kind in rows if kind in self._kinds
        ]

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        with storage_errors():
            with self._lock:
                connection = self._idle.pop() if self._idle else connect(self._files.folder / CATALOGUE)
            try:
                yield connection
            finally:
                self._idle.append(connection)

    def _view(self, partition: Partition[Any]) -> _View:
        key = (partition.scope, partition.kind.name)
        with self._lock:
            refreshing = self._refreshing[key]
        with refreshing:
            view = self._views.get(key) or _View()
            # Reading a mapped file that has been cut short or written over would end the process.
            intact = {
                file: opened for file, opened in view.mapped.items() if partition.stamp(file) == view.stamps[file]
            }
            if view.generation != partition.generation() or len(intact) < len(view.mapped):
                view = _refreshed(partition, intact, self._spread)
            with self._lock:
                self._views[key] = view
                self._views.move_to_end(key)
                while sum(len(each.segments) or 1 for each in self._views.values()) > MOST_MAPPED:
                    self._views.popitem(last=False)
            return view


@functools.lru_cache(maxsize=1)
def _of_this_process(folder: Path, kinds: tuple[FeatureSpec[Any, Any], ...], spread: Spreader | None) -> Indexes:
    return Indexes(Files(folder), kinds, spread)


def _refreshed(partition: Partition[Any], known: dict[str, tuple[Any, Ints]], spread: Spreader | None) -> _View:
    """Mend the partition's files, then map them. Where the disk is full, whatever has no file is indexed in memory."""
    mapped = dict(known)
    with suppress(OSError, sqlite3.OperationalError):
        merging.tidy(partition, effort=0, tail=LONG_TAIL)
        for row in partition.rows():
            if row.file in mapped:
                continue
            if opened := partition.open(row):
                mapped[row.file] = opened
                partition.restamp(row)
            else:
                partition.rebuild(row.after, row.last, [row])
    with transaction(partition.connection):
        view = _View(partition.generation())
        removed, after, loose = partition.removed(), 0, []
        for row in partition.rows():
            after = row.last
            if opened := mapped.get(row.file) or partition.open(row):
                view.mapped[row.file] = index, entries = opened
                view.stamps[row.file] = partition.stamp(row.file)
                elsewhere = functools.partial(spread.scan, row.file, index) if spread else None
                view.segments.append(Segment(index, entries, ~np.isin(entries, removed), elsewhere))
            else:
                loose += partition.entries(row.after, row.last)
        if loose := loose + partition.entries(after):
            tail = Segment(partition.index_in_memory(loose), np.array(loose, np.int64), np.ones(len(loose), bool))
            view.segments.append(tail)
    return view
