"""Spreads the scan of a large index over a Dask cluster, whose workers each keep some of its parts in memory.

Nothing depends on them. A part that its worker lacks, or does not answer for, is scanned here. Every method blocks.
"""

import functools
import hashlib
import logging
import os
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from engine.core.evidence import Budget, Scan, Scannable
from engine.core.kernels import Array, Flags, Ints

log = logging.getLogger(__name__)

RETRY_S = 60.0  # After a scheduler did not answer.
KEPT_BYTES = 2 << 30  # On each worker. Past it, the part that has gone unused for longest is dropped.
URGENT = 100  # Dask's priority, so that a query goes before the analyses that wait.

_LACKING = False  # What a worker answers for a part that it has not been given.
_kept: OrderedDict[str, Any] = OrderedDict()
_keeping = threading.Lock()


@dataclass(eq=False)
class Spread:
    """The searching side. It connects when a segment is first large enough."""

    address: str
    part: int = 2000  # Songs: a tenth of a second's scan, and up to 20 MB. A smaller scan is not sent away.
    patience_s: float = 1.0  # Without any answer, after which the parts that are still out are scanned here.
    connect_s: float = 2.0

    def __post_init__(self) -> None:
        self._client: Any = None
        self._retry_at = 0.0
        self._connecting = threading.Lock()

    def __reduce__(self) -> tuple[object, ...]:
        return _of_this_process, astuple(self)

    def close(self) -> None:
        """Disconnect."""
        if self._client:
            self._client.close()

    def scan(
        self, name: str, index: Scannable, scan: Scan[Any], asked: Flags, budget: Budget
    ) -> Iterator[tuple[Ints, Array]]:
        """Some of the rows at a time with their scores, in any order. `name` must change when the index does."""
        rows, size = np.flatnonzero(asked.any(axis=1)), self.part
        parts = {f"{name}/{part}": rows[rows // size == part] for part in np.unique(rows // size).tolist()}
        workers = self._workers() if len(rows) >= size else []
        answers: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        calls = {key: functools.partial(_scan_kept, key, scan, own % size, asked[own]) for key, own in parts.items()}
        out = [self._ask(key, call, workers, answers) for key, call in calls.items() if workers]
        patience_s = self.patience_s if out else 0.0
        try:
            while parts:
                try:
                    key, scores = answers.get(timeout=patience_s)
                except Empty:
                    key, scores, patience_s = next(reversed(parts)), None, 0.0
                if key not in parts:
                    continue
                if scores is _LACKING:
                    first = int(parts[key][0]) // size * size
                    self._hand_over(key, index.part(first, first + size), workers)
                if not isinstance(scores, np.ndarray):
                    scores = scan(index, parts[key], asked[parts[key]])
                yield parts.pop(key), scores
                if parts and budget.spent():
                    return
        finally:
            for future in out:
                future.release()

    def _ask(
        self, key: str, call: Callable[[], object], workers: list[str], answers: SimpleQueue[tuple[str, Any]]
    ) -> Any:  # noqa: ANN401 (Dask's future)
        def answer(future: Any) -> None:  # noqa: ANN401
            try:
                answers.put((key, future.result()))
            except Exception:  # Whatever went wrong there, the part is scanned here.
                answers.put((key, None))

        future = self._submit(call, key, workers)
        future.add_done_callback(answer)
        return future

    def _hand_over(self, key: str, part: Scannable, workers: list[str]) -> None:
        """Nobody waits for it. Its callback holds the future until then."""
        self._submit(functools.partial(_keep, key, part), key, workers).add_done_callback(lambda done: done.release())

    def _submit(self, call: Callable[[], object], key: str, workers: list[str]) -> Any:  # noqa: ANN401
        """To a part's keeper, by rendezvous hashing: when one worker comes or goes, the others' parts stay put."""
        keeper = max(workers, key=lambda worker: hashlib.sha256(f"{key} {worker}".encode()).digest())
        return self._client.submit(call, key=f"scan-{os.urandom(8).hex()}", workers=[keeper], priority=URGENT)

    def _workers(self) -> list[str]:
        with self._connecting:
            if time.monotonic() < self._retry_at:
                return []
            try:
                import dask.config
                from distributed import Client

                if self._client is None or self._client.status != "running":
                    dask.config.set({"distributed.admin.large-graph-warning-threshold": "2GiB"})
                    self._client = Client(self.address, timeout=self.connect_s, set_as_default=False)
                return list(self._client.nthreads())
            except (ImportError, OSError, ValueError):
                log.warning("No Dask scheduler answers at %s, so searches run here for now.", self.address)
                self._retry_at = time.monotonic() + RETRY_S
                return []


@functools.lru_cache(maxsize=1)
def _of_this_process(address: str, part: int, patience_s: float, connect_s: float) -> Spread:
    return Spread(address, part, patience_s, connect_s)


def _scan_kept(key: str, scan: Scan[Any], rows: Ints, keys: Flags) -> Array | bool:
    with _keeping:
        if key not in _kept:
            return _LACKING
        _kept.move_to_end(key)
        part = _kept[key]
    return scan(part, rows, keys)


def _keep(key: str, part: Scannable) -> None:
    with _keeping:
        _kept[key] = part
        while sum(array.nbytes for each in _kept.values() for array in vars(each).values()) > KEPT_BYTES:
            _kept.popitem(last=False)
