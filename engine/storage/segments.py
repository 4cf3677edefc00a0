"""Index files: building one from a range of entries, swapping it in, and mapping it.

The segments of a partition cover its entries in consecutive ranges. The entries after the last one are the tail.
"""

import json
import mmap
import os
import secrets
import sqlite3
import tempfile
import zlib
from contextlib import ExitStack, suppress
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any, Generic

import numpy as np
from numpy.typing import DTypeLike

from engine.compute.cores import usable_memory
from engine.core.evidence import IndexT
from engine.core.features import FeatureSpec
from engine.core.kernels import Array, Ints
from engine.core.packing import CHUNK, arrays_of, pack, unpack
from engine.storage.connections import transaction, writing
from engine.storage.features import LazyFeatures
from engine.storage.files import Files, discard, place

LARGEST = 120_000  # Entries in a segment, where the memory allows. Each further segment slows a search.
BYTES_AN_ENTRY = 6000  # Of memory, while a segment is built: sorting a lane of 120,000 fingerprints takes 700 MB.
NO_END = (1 << 63) - 1
ON_DISK_BYTES = 16 << 20  # While building, larger arrays live in a file, so a merge needs little memory.
ALWAYS_CHECKED_BYTES = 16 << 20  # A larger file is read through only when its length or time has changed.
HUGE_BYTES, HUGE_SHARE = 16 << 20, 0.5  # Huge pages are for files of this size, while all fit in that share of memory.
_ENTRIES = "_entries"


@dataclass(frozen=True)
class SegmentRow:
    """A row of the `segments` table."""

    file: str
    scope: int
    kind: str
    layout: str
    after: int
    last: int
    size: int
    checksum: int
    stamp: str


@dataclass(frozen=True)
class Partition(Generic[IndexT]):
    """The features of one feature spec in one scope, through one blocking connection."""

    connection: sqlite3.Connection
    files: Files
    scope: int
    spec: FeatureSpec[Any, IndexT]
    largest: int = LARGEST

    def rows(self) -> list[SegmentRow]:
        """Its segments, oldest first."""
        query = "SELECT * FROM segments WHERE scope = ? AND kind = ? ORDER BY last"
        return [SegmentRow(*row) for row in self.connection.execute(query, (self.scope, self.spec.name))]

    def generation(self) -> int | None:
        """A number that changes whenever the partition does. None if it has never held anything."""
        query = "SELECT generation FROM shelves WHERE scope = ? AND kind = ?"
        row = self.connection.execute(query, (self.scope, self.spec.name)).fetchone()
        return None if row is None else int(row[0])

    def entries(self, after: int, last: int = NO_END) -> list[int]:
        """The entries in a range that today's matcher can read: those of its version, and of every earlier one."""
        query = "SELECT entry FROM features WHERE kind = ? AND version IN (SELECT value FROM json_each(?))"
        query += " AND scope = ? AND entry > ? AND entry <= ?"
        values = (self.spec.name, json.dumps(list(range(self.spec.version + 1))), self.scope, after, last)
        return [entry for (entry,) in self.connection.execute(f"{query} ORDER BY entry", values)]

    def removed(self) -> Ints:
        """The entries that have been removed, and that a segment may still hold."""
        query = "SELECT entry FROM removed WHERE scope = ? AND kind = ?"
        return np.array([entry for (entry,) in self.connection.execute(query, (self.scope, self.spec.name))], np.int64)

    def index_in_memory(self, entries: list[int]) -> IndexT:
        """An index of a few entries. Call it inside a transaction."""
        return self.spec.build_index(LazyFeatures(self.connection, self.spec, entries), np.zeros)

    def open(self, row: SegmentRow, *, thorough: bool = False) -> tuple[IndexT, Ints] | None:
        """A segment's index and entries, mapped. None if its file is missing, stale or damaged."""
        if row.layout != self.spec.layout:
            return None
        try:
            with (self.files.indexes / row.file).open("rb") as file:
                status = os.fstat(file.fileno())
                if thorough or status.st_size <= ALWAYS_CHECKED_BYTES or _stamp(status) != row.stamp:
                    checksum = 0
                    while chunk := file.read(CHUNK):
                        checksum = zlib.crc32(chunk, checksum)
                    if checksum != row.checksum:
                        return None
                arrays = unpack(self._mapped(file.fileno()))
        except FileNotFoundError:
            return None
        entries = arrays.pop(_ENTRIES)
        return self.spec.index(**arrays), entries

    def stamp(self, file: str) -> str | None:
        """A file's length and time as they are now. None if it is gone."""
        try:
            return _stamp((self.files.indexes / file).stat())
        except FileNotFoundError:
            return None

    def restamp(self, row: SegmentRow) -> None:
        """Trust a file again that has been copied or restored, and has just been found whole."""
        if (stamp := self.stamp(row.file)) not in (None, row.stamp):
            with writing(self.files.folder) as connection:
                connection.execute("UPDATE segments SET stamp = ? WHERE file = ?", (stamp, row.file))

    def rebuild(self, after: int, last: int, replacing: list[SegmentRow]) -> None:
        """Index a range, in place of the segments there. Does nothing if another process has changed them first."""
        with ExitStack() as drafts:
            written = []
            with transaction(self.connection):
                entries = self.entries(after, last)
                for first in range(0, len(entries), self.largest):
                    part, draft = entries[first : first + self.largest], drafts.enter_context(self.files.draft())
                    span = (entries[first - 1] if first else after, last if part[-1] == entries[-1] else part[-1])
                    name = f"{self.scope}-{self.spec.name}-{secrets.token_hex(6)}"
                    facts = (*span, len(part), self._write(draft, part), _stamp(draft.stat()))
                    written.append((draft, SegmentRow(name, self.scope, self.spec.name, self.spec.layout, *facts)))
            with writing(self.files.folder) as connection:
                now = replace(self, connection=connection)
                there = [row.file for row in now.rows() if row.last > after and row.after < last]
                known = {*now.entries(after, last), *now.removed().tolist()}  # A restore leaves none of them.
                if there != [row.file for row in replacing] or not known.issuperset(entries):
                    return
                now._clear(after, last, set(entries))
                for draft, row in written:
                    place(draft, self.files.indexes / row.file)
                    connection.execute("INSERT INTO segments VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", astuple(row))
        for row in replacing:
            discard(self.files.indexes / row.file)

    def _mapped(self, descriptor: int) -> mmap.mmap:
        """Look-ups are random reads, which cost far less in huge pages, unless those must be read from disk again."""
        mapped = mmap.mmap(descriptor, 0, access=mmap.ACCESS_COPY)
        if hasattr(mmap, "MADV_HUGEPAGE") and len(mapped) >= HUGE_BYTES:
            with suppress(OSError):  # A kernel without them, or a file that has just been merged away.
                if sum(path.stat().st_size for path in self.files.index_files()) <= HUGE_SHARE * usable_memory():
                    mapped.madvise(mmap.MADV_HUGEPAGE)
        return mapped

    def _clear(self, after: int, last: int, kept: set[int]) -> None:
        partition = (self.scope, self.spec.name)
        self.connection.execute(
            "DELETE FROM segments WHERE scope = ? AND kind = ? AND last > ? AND after < ?", (*partition, after, last)
        )
        gone = [(*partition, entry) for entry in self.removed().tolist() if after < entry <= last and entry not in kept]
        self.connection.executemany("DELETE FROM removed WHERE scope = ? AND kind = ? AND entry = ?", gone)
        self.connection.execute("UPDATE shelves SET generation = random() WHERE scope = ? AND kind = ?", partition)

    def _write(self, path: Path, entries: list[int]) -> int:
        index = self.spec.build_index(LazyFeatures(self.connection, self.spec, entries), self._allocate)
        checksum = 0
        with path.open("wb") as file:
            for piece in pack(arrays_of(index) | {_ENTRIES: np.array(entries, np.int64)}):
                file.write(piece)
                checksum = zlib.crc32(piece, checksum)
            file.flush()
            os.fsync(file.fileno())
        return checksum

    def _allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        if size < ON_DISK_BYTES:
            return np.zeros(shape, dtype)
        with tempfile.TemporaryFile(dir=self.files.scratch) as file:
            if hasattr(os, "posix_fallocate"):  # Else a full disk would be a signal, in the middle of a kernel.
                os.posix_fallocate(file.fileno(), 0, size)
            file.truncate(size)
            return np.frombuffer(mmap.mmap(file.fileno(), size), dtype).reshape(shape)


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_size}:{status.st_mtime_ns}"
