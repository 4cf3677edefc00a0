"""Deletes the songs whose time is up, and the files that a kill left behind."""

import logging
import time

from engine.compute.workers import Workers
from engine.storage.store import Store

log = logging.getLogger(__name__)

SELDOM_S = 3600.0  # Between looks at every audio file.


class Expiry:
    """The deleting that no request asks for."""

    def __init__(self, store: Store, workers: Workers) -> None:
        self._store, self._workers = store, workers
        self._audio_due = time.monotonic()

    async def sweep(self) -> None:
        """Delete what is due."""
        await self._store.removals.expired()
        await self._workers.run(self._store.files.sweep_scratch)
        if time.monotonic() >= self._audio_due:
            self._audio_due = time.monotonic() + SELDOM_S
            if count := await self._store.damage.set_aside():
                log.warning("Recordings that no song lists were moved to %s: %d.", self._store.files.aside, count)
