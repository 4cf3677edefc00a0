"""The songs that a server lacks, and the clips that wait for them."""

from engine.compute.workers import Workers
from engine.core.contract import Matcher
from engine.options import Limits
from engine.storage.store import Store

__all__ = ["Wanted"]


class Wanted:
    """`Library.wanted`."""

    def __init__(self, store: Store, workers: Workers, matchers: tuple[Matcher, ...], limits: Limits) -> None:
        self._store = store
        self._workers = workers
        self._matchers = matchers
        self._limits = limits
