"""Deletes the songs whose time is up, and the files that a kill left behind."""

import time

from engine.compute.workers import Workers
from engine.storage.store import Store

SELDOM_S = 3600.0  # Between looks at every audio file.


class Expiry:
    """The deleting that no request asks for."""

    def __init__(self, store: Store, workers: Workers) -> None:
        self._store, self._workers = store, workers
        self._audio_due = time.monotonic()

    async def sweep(self) -> None:
        """Delete what is due."""
        catalogue, files = self._store.catalogue, self._store.files
        await catalogue.remove_where("expires_at <= ?", time.time())
        await self._workers.run(files.sweep_scratch)
        if time.monotonic() >= self._audio_due:
            await catalogue.discard_unused(await self._workers.run(lambda: list(files.digests())))
            self._audio_due = time.monotonic() + SELDOM_S
