"""What songs are called: readings, aliases, tags, and a server's own names."""

from engine.compute.workers import Workers
from engine.storage.store import Store

__all__ = ["Names"]


class Names:
    """`Library.names`."""

    def __init__(self, store: Store, workers: Workers) -> None:
        self._store = store
        self._workers = workers
