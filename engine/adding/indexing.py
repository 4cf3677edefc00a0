"""Builds index files as upkeep, in the memory that the scheduler can give."""

import asyncio
import logging

from engine.compute.scheduler import LIGHT_BYTES, Need, Priority
from engine.compute.workers import Workers
from engine.errors import CrashError, LibraryError
from engine.storage import merging
from engine.storage.indexes import Indexes
from engine.storage.segments import BYTES_AN_ENTRY, SegmentRow

log = logging.getLogger(__name__)


class Indexing:
    """On a small machine, segments are smaller."""

    def __init__(self, indexes: Indexes, workers: Workers) -> None:
        self._indexes, self._workers = indexes, workers
        self._later: dict[int, asyncio.Task[None]] = {}
        while indexes.largest > 2 * merging.CHEAP and not workers.scheduler.can_hold(_need(indexes.largest).memory):
            indexes.largest //= 2

    async def tidy(self, scope: int | None, *, effort: int | None = merging.CHEAP, tail: int = merging.TAIL) -> None:
        """Do the merges that are due, in a scope or in all."""
        due = await self._workers.run(self._indexes.largest_due, scope, effort=effort, tail=tail)
        if due:
            await self._workers.submit(_need(due), self._indexes.tidy, scope, effort=effort, tail=tail)

    async def after_adding(self, scope: int, *, effort: int = merging.CHEAP, tail: int = merging.TAIL) -> None:
        """The same where a failure costs nothing: the songs are stored, and the next search indexes them."""
        try:
            await self.tidy(scope, effort=effort, tail=tail)
        except (LibraryError, CrashError) as error:
            log.warning("The indexes were not updated. %s", error)

    def later(self, scope: int) -> None:
        """Start `after_adding` in the background."""
        if scope not in self._later:
            self._later[scope] = asyncio.create_task(self.after_adding(scope))
            self._later[scope].add_done_callback(lambda _: self._later.pop(scope))

    async def finish(self) -> None:
        """Wait for the background work."""
        await asyncio.gather(*self._later.values())

    async def check(self, *, repair: bool) -> list[SegmentRow]:
        """The index files that are missing or damaged."""
        largest = await self._workers.run(self._indexes.largest_built) if repair else 0
        return await self._workers.submit(_need(largest), self._indexes.check, repair=repair)


def _need(entries: int) -> Need:
    return Need(Priority.UPKEEP, LIGHT_BYTES + BYTES_AN_ENTRY * entries)
