"""Watched folders: what was added, changed, moved or lost."""

from collections.abc import AsyncGenerator, Iterable
from pathlib import Path

from engine.adding.ingest import Ingest, Request
from engine.compute.workers import Workers
from engine.errors import SabiError
from engine.options import Limits
from engine.results import Added
from engine.storage.store import Store

__all__ = ["Sources"]


class Sources:
    """`Library.sources`."""

    def __init__(self, store: Store, workers: Workers, ingest: Ingest, limits: Limits) -> None:
        self._store = store
        self._workers = workers
        self._ingest = ingest
        self._limits = limits

    def add_many(
        self, paths: Iterable[Path | str], request: Request
    ) -> AsyncGenerator[tuple[Path, Added | SabiError], None]:
        """`Library.add_many`."""
        return self._ingest.add_many(paths, request)
