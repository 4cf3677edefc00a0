"""When a partition's tail becomes a segment, and which segments merge."""

from typing import Any, NamedTuple

from engine.storage.segments import Partition, SegmentRow

TAIL = 16  # Entries that are indexed in memory, by each process, before they get a file.
GROWTH = 3  # A segment is merged once the newer ones after it hold a third as much, so there are few of them.
CHEAP = 500  # Entries that are indexed in about a second.
DEAD_SHARE = 0.1  # A large segment is rewritten once this much of it has been removed.


class Merge(NamedTuple):
    """A range of so many entries to index, in place of some segments."""

    size: int
    after: int
    last: int
    replacing: list[SegmentRow]


def due(partition: Partition[Any], *, effort: int | None, tail: int) -> list[Merge]:
    """A file for a tail of `tail` entries or more, merged with the newest segments up to `effort` entries.

    With no limit to the effort, also the segments that hold removed songs, where that is cheap or they hold many.
    """
    rows = partition.rows()
    after = rows[-1].last if rows else 0
    waiting = partition.entries(after)
    size = len(waiting) if len(waiting) >= tail else 0
    most = partition.largest if effort is None else min(effort, partition.largest)
    last, first = waiting[-1] if size else after, len(rows)
    while first and (not size or rows[first - 1].size <= GROWTH * size) and size + rows[first - 1].size <= most:
        first -= 1
        size += rows[first].size
    merges = []
    if last > after or len(rows) - first > 1:
        merges, rows = [Merge(size, rows[first].after if rows[first:] else after, last, rows[first:])], rows[:first]
    if effort is None:
        removed = partition.removed()
        for row in rows:
            dead = int(((removed > row.after) & (removed <= row.last)).sum())
            if dead and (row.size <= CHEAP or dead >= DEAD_SHARE * row.size):
                merges.append(Merge(row.size, row.after, row.last, [row]))
    return merges


def tidy(partition: Partition[Any], *, effort: int | None, tail: int) -> None:
    """Do what is `due`."""
    for _, after, last, replacing in due(partition, effort=effort, tail=tail):
        partition.rebuild(after, last, replacing)
