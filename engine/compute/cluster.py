"""Runs analyses on a Dask cluster. A file travels with its task, so the workers need no shared disk."""

import asyncio
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from engine.audio.ffmpeg import Ffmpeg
from engine.errors import LibraryError

R = TypeVar("R")

CONNECT_S = 15.0


class Cluster:
    """A scheduler, connected to when it is first needed. It runs a dead worker's tasks again on another."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None
        self._connecting = asyncio.Lock()

    async def cores(self) -> int:
        """How many tasks its workers can run at once."""
        return int(sum((await (await self._connected()).nthreads()).values())) or 1

    async def run(self, function: Callable[..., R], data: bytes, *args: object, **kwargs: object) -> R:
        """Call `function(path, ffmpeg, ...)` on a worker, with `data` in a file there."""
        client = await self._connected()
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        task = _Task(function, data, args, kwargs)
        try:
            result: R = await client.submit(task, key=f"{function.__name__}-{os.urandom(8).hex()}")
        except KilledWorker as error:
            raise LibraryError("This file stopped every cluster worker that tried it.") from error
        except FutureCancelledError as error:
            raise LibraryError(f"The cluster at {self._address} went away. Start it and try again.") from error
        return result

    async def close(self) -> None:
        """Disconnect."""
        if self._client:
            await self._client.close()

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
            client = await Client(self._address, asynchronous=True, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise LibraryError(f"No Dask scheduler answers at {self._address}. Check SABI_CLUSTER.") from error
        try:
            await client.wait_for_workers(1, timeout=CONNECT_S)
        except TimeoutError as error:
            await client.close()
            raise LibraryError(f"The cluster at {self._address} has no workers. Start one.") from error
        return client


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
