"""When a partition's tail becomes a segment, and which segments merge."""

from typing import Any

from engine.storage.segments import Partition, SegmentRow

TAIL = 16  # Entries that are indexed in memory, by each process, before they get a file.
LARGEST = 120_000  # Entries in a segment. Each segment slows a search, but sorting a lane of these takes 700 MB.
GROWTH = 3  # A segment is merged once the newer ones after it hold a third as much, so there are few of them.
CHEAP = 500  # Entries that are indexed in about a second.
DEAD_SHARE = 0.1  # A large segment is rewritten once this much of it has been removed.


def tidy(partition: Partition[Any], *, effort: int = LARGEST, tail: int = TAIL) -> None:
    """Give a tail of `tail` entries or more a file, and do the merges that index at most `effort` entries each."""
    rows = partition.rows()
    after = rows[-1].last if rows else 0
    waiting = partition.entries(after)
    if len(waiting) < tail:
        waiting = []
    while len(waiting) > LARGEST:
        partition.rebuild(after, waiting[LARGEST - 1], [])
        after, waiting, rows = waiting[LARGEST - 1], waiting[LARGEST:], []
    merged = _newest_to_merge(rows, len(waiting), min(effort, LARGEST))
    if waiting or len(merged) > 1:
        partition.rebuild(merged[0].after if merged else after, waiting[-1] if waiting else after, merged)


def drop_removed(partition: Partition[Any]) -> None:
    """Rewrite the segments that hold removed songs, where that is cheap or they hold many."""
    removed = partition.removed()
    for row in partition.rows():
        dead = int(((removed > row.after) & (removed <= row.last)).sum())
        if dead and (row.size <= CHEAP or dead >= DEAD_SHARE * row.size):
            partition.rebuild(row.after, row.last, [row])


def _newest_to_merge(rows: list[SegmentRow], size: int, most: int) -> list[SegmentRow]:
    first = len(rows)
    while first and (not size or rows[first - 1].size <= GROWTH * size) and size + rows[first - 1].size <= most:
        first -= 1
        size += rows[first].size
    return rows[first:]
