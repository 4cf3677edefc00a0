"""Runs analyses on a Dask cluster. A file travels with its task, so the workers need no shared disk."""

import asyncio
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from engine.audio.ffmpeg import Ffmpeg
from engine.errors import ClusterError, LibraryError

R = TypeVar("R")

LOOKS = 15  # At whether any worker is left, within `deserted_s`.


class Cluster:
    """A scheduler, connected to when it is first needed. It runs a dead worker's tasks again on another."""

    def __init__(self, address: str, *, connect_s: float = 15.0, deserted_s: float = 30.0) -> None:
        """`deserted_s` is the time for the last worker to be started again, before work is given up."""
        self._address, self._connect_s, self._deserted_s = address, connect_s, deserted_s
        self._client: Any = None
        self._connecting = asyncio.Lock()
        self._deserted_at: float | None = None

    async def cores(self) -> int:
        """How many tasks its workers can run at once."""
        return await self._threads(await self._connected()) or 1

    async def run(self, function: Callable[..., R], data: bytes, *args: object, **kwargs: object) -> R:
        """Call `function(path, ffmpeg, ...)` on a worker, with `data` in a file there."""
        client = await self._connected()
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        await self._require_workers(client)
        future = client.submit(_Task(function, data, args, kwargs), key=f"{function.__name__}-{os.urandom(8).hex()}")
        waiting = asyncio.ensure_future(future)
        try:
            while not (await asyncio.wait([waiting], timeout=self._deserted_s / LOOKS))[0]:
                await self._require_workers(client)  # The scheduler would keep the task for ever.
            result: R = waiting.result()
        except KilledWorker as error:
            raise LibraryError("This file stopped every cluster worker that tried it.") from error
        except FutureCancelledError as error:
            raise self._gone() from error
        finally:
            waiting.cancel()
            future.release()
        return result

    async def close(self) -> None:
        """Disconnect."""
        if self._client:
            await self._client.close()

    async def _require_workers(self, client: Any) -> None:  # noqa: ANN401
        """The time without workers runs on from task to task, so that the rest of a batch fails at once."""
        if await self._threads(client):
            self._deserted_at = None
        elif self._deserted_at is None:
            self._deserted_at = time.monotonic()
        elif time.monotonic() - self._deserted_at >= self._deserted_s:
            raise ClusterError("The cluster at {address} has no workers. Start one.", address=self._address)

    async def _threads(self, client: Any) -> int:  # noqa: ANN401
        if client.status != "running":
            raise self._gone()
        try:
            return int(sum((await client.nthreads()).values()))
        except OSError as error:
            raise self._gone() from error

    def _gone(self) -> ClusterError:
        return ClusterError("The cluster at {address} went away. Start it and try again.", address=self._address)

    async def _connected(self) -> Any:  # noqa: ANN401 (Dask's client)
        async with self._connecting:
            if self._client is None or self._client.status != "running":
                self._client = await self._connect()
            return self._client

    async def _connect(self) -> Any:  # noqa: ANN401
        try:
            import dask.config
            from distributed import Client
        except ImportError:
            raise LibraryError("A cluster is set, but Dask is missing. Install Sabi's `cluster` extra.") from None
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "2GiB"})  # A task holds a whole file.
        try:
            return await Client(self._address, asynchronous=True, timeout=self._connect_s, set_as_default=False)
        except (OSError, ValueError) as error:
            sentence = "No Dask scheduler answers at {address}. Check SABI_CLUSTER."
            raise ClusterError(sentence, address=self._address) from error


class _Task:
    """A call and its file, as one object that Dask does not look inside."""

    def __init__(
        self, function: Callable[..., Any], data: bytes, args: tuple[object, ...], kwargs: dict[str, object]
    ) -> None:
        self._function, self._data, self._args, self._kwargs = function, data, args, kwargs

    def __call__(self) -> object:
        with tempfile.TemporaryDirectory(prefix="sabi-") as folder:
            path = Path(folder, "song")
            path.write_bytes(self._data)
            return self._function(path, Ffmpeg(os.environ.get("SABI_FFMPEG")), *self._args, **self._kwargs)
