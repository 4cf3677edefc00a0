"""The indexes that a search sees. Every method blocks, and may be called from any thread.

Each scope has segments of its own, so one server's songs can never crowd out another's. Indexes are derived:
whatever is missing, stale or damaged is built again from the catalogue's features.
"""

import functools
import json
import sqlite3
import sys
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
from engine.storage import features, merging, songs
from engine.storage.connections import reading, storage_errors, transaction, writing
from engine.storage.files import Files, discard
from engine.storage.listing import Listing
from engine.storage.segments import LARGEST, Partition, SegmentRow

MOST_MAPPED = 400
OPEN_FILES = 1024  # What a process needs for so many, since each mapped file holds a descriptor.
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

    def __init__(
        self,
        files: Files,
        specs: Sequence[FeatureSpec[Any, Any]],
        spread: Spreader | None = None,
        largest: int = LARGEST,
    ) -> None:
        self.largest = largest
        """The most entries that are built into one segment."""
        self._files, self._spread, self._most_mapped = files, spread, _most_mapped()
        self._specs = {spec.name: spec for spec in specs}
        self._views: OrderedDict[tuple[int, str], _View] = OrderedDict()
        self._refreshing: defaultdict[tuple[int, str], threading.Lock] = defaultdict(threading.Lock)
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[object, ...]:
        """Sent to a worker process, it becomes that process's own view of the folder."""
        return _of_this_process, (self._files.folder, tuple(self._specs.values()), self._spread, self.largest)

    def close(self) -> None:
        """Let go of every file."""
        self._views.clear()
        if self._spread:
            self._spread.close()

    def segments(self, spec: FeatureSpec[Any, IndexT], scope: int) -> list[Segment[IndexT]]:
        """The segments that hold everything of one feature spec that is visible from a scope."""
        with self._connection() as connection:
            partitions = (
                Partition(connection, self._files, each, spec, self.largest) for each in sorted({EVERYWHERE, scope})
            )
            return [segment for partition in partitions for segment in self._view(partition).segments]

    def load(
        self, spec: FeatureSpec[FeatureT, Any], entries: Sequence[int], *, skip_damaged: bool = False
    ) -> dict[int, FeatureT]:
        """Whole features, by entry."""
        with self._connection() as connection:
            return features.load(connection, spec, entries, skip_damaged=skip_damaged)

    def load_beside(self, spec: FeatureSpec[FeatureT, Any], entries: Sequence[int]) -> dict[int, FeatureT]:
        """For entries of any spec, their songs' features of this one."""
        query = """
            SELECT one.entry, other.entry FROM features AS one
            CROSS JOIN features AS other INDEXED BY features_by_song ON other.song = one.song AND other.kind = ?
            WHERE one.entry IN (SELECT value FROM json_each(?)) AND other.version <= ?"""
        with self._connection() as connection:
            beside = dict(connection.execute(query, (spec.name, json.dumps(list(map(int, entries))), spec.version)))
            found = features.load(connection, spec, list(beside.values()))
        return {entry: found[other] for entry, other in beside.items() if other in found}

    def map_all(self, scope: int) -> None:
        """Map a scope's segments now, and build again those that an upgrade has made stale."""
        for spec in self._specs.values():
            self.segments(spec, scope)

    def songs(self, ids: Sequence[int], scope: int) -> dict[int, Song]:
        """Those of the songs that are visible from a scope."""
        with self._connection() as connection:
            return songs.songs_by_id(connection, ids, scope)

    def songs_with(self, words: str, scope: int) -> list[Song]:
        """Some of the songs that a scope lists, whose title or artist has every one of some words."""
        with self._connection() as connection:
            return songs.songs_with(connection, words, scope)

    def names(self, scope: int, *, own: bool) -> dict[int, str]:
        """The folded title and artist of every song that a scope lists, or with `own` that it added."""
        with self._connection() as connection:
            return Listing(connection, "", scope, own=own).names()

    def keys_near(self, query: str, scope: int, *, own: bool, limit: int) -> tuple[set[str], dict[int, set[str]]]:
        """The search keys of a typed name, and those of some songs whose readings or aliases may be it."""
        with self._connection() as connection:
            listing = Listing(connection, query, scope, own=own)
            return listing.whole_keys(), listing.near(limit)

    def hidden(self, spec: FeatureSpec[Any, Any], scope: int) -> list[int]:
        """The entries of one feature spec whose songs a scope has hidden."""
        if scope == EVERYWHERE:
            return []
        query = """
            SELECT entry FROM local_songs CROSS JOIN features INDEXED BY features_by_song USING (song)
            WHERE local_songs.scope = ?1 AND hidden AND kind = ?2 AND features.scope IN (?1, ?3)"""
        with self._connection() as connection:
            return [entry for (entry,) in connection.execute(query, (scope, spec.name, EVERYWHERE))]

    def songs_of(self, entries: Sequence[int]) -> dict[int, int]:
        """The song of each entry that still exists."""
        query = "SELECT entry, song FROM features WHERE entry IN (SELECT value FROM json_each(?))"
        with self._connection() as connection:
            return dict(connection.execute(query, (json.dumps([int(entry) for entry in entries]),)))

    def entries_of(self, spec: FeatureSpec[Any, Any], song: int) -> list[int]:
        """A song's entries of one feature spec."""
        query = "SELECT entry FROM features INDEXED BY features_by_song WHERE song = ? AND kind = ? AND version <= ?"
        with self._connection() as connection:
            return [entry for (entry,) in connection.execute(query, (song, spec.name, spec.version))]

    def recordings_near(self, duration_s: float, within_s: float, scope: int, most: int) -> list[Recording]:
        """The recordings that are visible from a scope and last about so long, the nearest first."""
        query = f"{_RECORDINGS} AND songs.scope IN (?, ?) AND duration_s BETWEEN ? AND ?"
        query += " ORDER BY abs(duration_s - ?) LIMIT ?"
        values = (EVERYWHERE, scope, duration_s - within_s, duration_s + within_s, duration_s, most)
        with self._connection() as connection:
            return [Recording(*row) for row in connection.execute(query, values)]

    def recordings_from(self, place: bytes, scope: int) -> list[Recording]:
        """A scope's recordings that were added from a path, the latest first."""
        query = _RECORDINGS.replace("songs_by_length", "songs_by_place")
        with self._connection() as connection:
            rows = connection.execute(f"{query} AND place = ? AND songs.scope = ? ORDER BY id DESC", (place, scope))
            return [Recording(*row) for row in rows]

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

    def size(self, spec: FeatureSpec[Any, Any], scope: int) -> int:
        """How many entries of one feature spec are visible from a scope."""
        query = "SELECT total(size) FROM shelves WHERE scope IN (?, ?) AND kind = ?"
        with self._connection() as connection:
            return int(connection.execute(query, (EVERYWHERE, scope, spec.name)).fetchone()[0])

    def largest_due(self, scope: int | None, *, effort: int | None, tail: int = merging.TAIL) -> int:
        """How many entries the largest segment has that `tidy` would build."""
        with self._connection() as connection:
            partitions = self._partitions(connection, scope)
            sizes = [merge.size for each in partitions for merge in merging.due(each, effort=effort, tail=tail)]
        return min(max(sizes, default=0), self.largest)

    def largest_built(self) -> int:
        """The same for a repair."""
        with self._connection() as connection:
            return min(int(connection.execute("SELECT ifnull(max(size), 0) FROM segments").fetchone()[0]), self.largest)

    def tidy(self, scope: int | None, *, effort: int | None, tail: int = merging.TAIL) -> None:
        """Seal and merge the segments of a scope, or of all, indexing at most `effort` entries in a merge."""
        with self._connection() as connection:
            for partition in self._partitions(connection, scope):
                merging.tidy(partition, effort=effort, tail=tail)

    def sweep(self) -> None:
        """Delete the files that no segment names."""
        with storage_errors(), writing(self._files.folder) as connection:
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
                        broken += [row] if row.layout == partition.spec.layout else []
                        if repair:
                            partition.rebuild(row.after, row.last, [row])
        return broken

    def _partitions(self, connection: sqlite3.Connection, scope: int | None = None) -> list[Partition[Any]]:
        rows = connection.execute("SELECT scope, kind FROM shelves WHERE scope = ifnull(?, scope)", (scope,)).fetchall()
        known = ((each, self._specs[name]) for each, name in rows if name in self._specs)
        return [Partition(connection, self._files, each, spec, self.largest) for each, spec in known]

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        with storage_errors(), reading(self._files.folder) as connection:
            yield connection

    def _view(self, partition: Partition[Any]) -> _View:
        key = (partition.scope, partition.spec.name)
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
                while sum(len(each.segments) or 1 for each in self._views.values()) > self._most_mapped:
                    self._views.popitem(last=False)
            return view


@functools.lru_cache(maxsize=1)
def _of_this_process(
    folder: Path, specs: tuple[FeatureSpec[Any, Any], ...], spread: Spreader | None, largest: int
) -> Indexes:
    return Indexes(Files(folder), specs, spread, largest)


def _most_mapped() -> int:
    """Raise this process's limit of open files, which on macOS is 256, and keep to a share of what that gives."""
    if sys.platform == "win32":  # A mapping holds a handle, of which there are millions.
        return MOST_MAPPED
    import resource

    soft, hard = (OPEN_FILES if n == resource.RLIM_INFINITY else n for n in resource.getrlimit(resource.RLIMIT_NOFILE))
    if soft < min(OPEN_FILES, hard):
        with suppress(OSError, ValueError):
            resource.setrlimit(
                resource.RLIMIT_NOFILE, (min(OPEN_FILES, hard), resource.getrlimit(resource.RLIMIT_NOFILE)[1])
            )
            soft = min(OPEN_FILES, hard)
    return MOST_MAPPED * min(soft, OPEN_FILES) // OPEN_FILES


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
