"""The kinds of stored feature, and reading them from a worker thread."""

import dataclasses
import json
import sqlite3
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, overload

from engine.core.evidence import FeatureT, IndexT
from engine.core.kernels import Allocate, Array
from engine.errors import LibraryError
from engine.storage.packing import arrays_of, pack, unpack


@dataclass(frozen=True)
class Packed:
    """A feature as the catalogue holds it."""

    kind: str
    version: int
    data: bytes


@dataclass(frozen=True)
class Kind(Generic[FeatureT, IndexT]):
    """One matcher's feature and index, both dataclasses of arrays."""

    name: str
    version: int
    feature: type[FeatureT]
    index: type[IndexT]
    build_index: Callable[[Sequence[FeatureT], Allocate], IndexT]
    older: Mapping[int, Callable[[dict[str, Array]], FeatureT]] = field(default_factory=dict, compare=False)
    """For an earlier version with other fields: today's feature from its arrays. It serves until the next analysis."""

    @property
    def layout(self) -> str:
        """What an index file must have been built as. One with another layout is stale."""
        index: Any = self.index
        return f"{self.version}:" + ",".join(each.name for each in dataclasses.fields(index))

    def packed(self, feature: FeatureT) -> Packed:
        """A feature, ready to store."""
        return Packed(self.name, self.version, b"".join(pack(arrays_of(feature))))

    def unpacked(self, data: bytes, checksum: int, version: int) -> FeatureT:
        """A stored feature. Kernels do not check bounds, so a damaged one must never reach them."""
        if zlib.crc32(data) != checksum:
            raise LibraryError("A song's stored features are damaged. Run `sabi check --repair`.")
        return self.opened(Packed(self.name, version, data))

    def opened(self, packed: Packed) -> FeatureT:
        """The inverse of `packed`."""
        arrays = unpack(bytearray(packed.data))
        return self.older[packed.version](arrays) if packed.version in self.older else self.feature(**arrays)


def load(
    connection: sqlite3.Connection, kind: Kind[FeatureT, Any], entries: Sequence[int], *, skip_damaged: bool = False
) -> dict[int, FeatureT]:
    """The features of those entries that still exist and are of this kind."""
    rows = connection.execute(
        "SELECT entry, data, checksum, version FROM features"
        " WHERE entry IN (SELECT value FROM json_each(?)) AND +kind = ?",
        (json.dumps([int(entry) for entry in entries]), kind.name),
    )
    return {
        entry: kind.unpacked(*stored)
        for entry, *stored in rows
        if not skip_damaged or zlib.crc32(stored[0]) == stored[1]
    }


class LazyFeatures(Sequence[FeatureT]):
    """Features that are read one at a time, so that indexing thousands holds only one."""

    def __init__(self, connection: sqlite3.Connection, kind: Kind[FeatureT, Any], entries: list[int]) -> None:
        self._connection, self._kind, self._entries = connection, kind, entries

    def __len__(self) -> int:
        return len(self._entries)

    @overload
    def __getitem__(self, position: int) -> FeatureT: ...
    @overload
    def __getitem__(self, position: slice) -> Sequence[FeatureT]: ...
    def __getitem__(self, position: int | slice) -> FeatureT | Sequence[FeatureT]:
        if isinstance(position, slice):
            return LazyFeatures(self._connection, self._kind, self._entries[position])
        query = "SELECT data, checksum, version FROM features WHERE entry = ?"
        return self._kind.unpacked(*self._connection.execute(query, (self._entries[position],)).fetchone())
