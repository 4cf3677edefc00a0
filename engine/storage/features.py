"""Reads stored features, from a worker."""

import json
import sqlite3
import zlib
from collections.abc import Sequence
from typing import Any, overload

from engine.core.evidence import FeatureT
from engine.core.features import FeatureSpec


def load(
    connection: sqlite3.Connection,
    spec: FeatureSpec[FeatureT, Any],
    entries: Sequence[int],
    *,
    skip_damaged: bool = False,
) -> dict[int, FeatureT]:
    """The features of those entries that still exist and are of this spec."""
    rows = connection.execute(
        "SELECT entry, data, checksum, version FROM features"
        " WHERE entry IN (SELECT value FROM json_each(?)) AND +kind = ?",
        (json.dumps([int(entry) for entry in entries]), spec.name),
    )
    return {
        entry: spec.unpacked(*stored)
        for entry, *stored in rows
        if not skip_damaged or zlib.crc32(stored[0]) == stored[1]
    }


class LazyFeatures(Sequence[FeatureT]):
    """Features that are read one at a time, so that indexing thousands holds only one."""

    def __init__(self, connection: sqlite3.Connection, spec: FeatureSpec[FeatureT, Any], entries: list[int]) -> None:
        self._connection, self._spec, self._entries = connection, spec, entries

    def __len__(self) -> int:
        return len(self._entries)

    @overload
    def __getitem__(self, position: int) -> FeatureT: ...
    @overload
    def __getitem__(self, position: slice) -> Sequence[FeatureT]: ...
    def __getitem__(self, position: int | slice) -> FeatureT | Sequence[FeatureT]:
        if isinstance(position, slice):
            return LazyFeatures(self._connection, self._spec, self._entries[position])
        query = "SELECT data, checksum, version FROM features WHERE entry = ?"
        return self._spec.unpacked(*self._connection.execute(query, (self._entries[position],)).fetchone())
