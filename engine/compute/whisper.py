"""The speech model, loaded where it is first needed, for songs and clips alike."""

import asyncio
import functools
import logging
import threading
import time
from dataclasses import replace

from engine.audio.whisper import Transcriber, memory_needed
from engine.compute.cores import MB, usable_cores
from engine.compute.scheduler import Need, Priority
from engine.compute.workers import Workers
from engine.errors import CrashError, WordsOffError

log = logging.getLogger(__name__)

RETRY_S = 900.0  # After the model has failed to load, as it does with no network.


class Model:
    """A model's name, which a job carries. Each process loads it once, for `threads` uses at a time."""

    def __init__(self, name: str, threads: int) -> None:
        self.name, self._threads = name, threads
        self._transcriber: Transcriber | None = None
        self._loading = threading.Lock()

    def __reduce__(self) -> tuple[object, ...]:
        return _of_this_process, (self.name,)

    def transcriber(self) -> Transcriber:
        """The model itself. The first call blocks while it is downloaded and loaded."""
        with self._loading:
            self._transcriber = self._transcriber or Transcriber.load(self.name, workers=self._threads)
            return self._transcriber

    def load(self) -> None:
        """Raise `WordsOffError` unless the model can be had."""
        self.transcriber()


class Whisper:
    """Whether the model can be had. One attempt serves every caller, and a failed one stands for a while."""

    def __init__(self, workers: Workers, name: str | None) -> None:
        self._workers = workers
        self.model = Model(name, workers.cores) if name else None
        self._loading: asyncio.Task[str | None] | None = None
        self._retry_at = 0.0
        self._said: str | None = None
        self._bytes = 0

    def need(self, job: Need) -> Need:
        """The need of a job that also uses the model."""
        return replace(job, model=self._bytes, most_memory=job.most_memory + 2 * self._bytes)

    async def why_off(self) -> str | None:
        """The sentence on why there is no model, if there is none. This loads it."""
        if self.model is None:
            return "Words are off because no lyrics model is set."
        if self._loading is None or 0 < self._retry_at < time.monotonic():
            self._loading, self._retry_at = asyncio.create_task(self._load(self.model)), 0.0
        return await asyncio.shield(self._loading)

    async def ready(self, within_s: float) -> bool:
        """Whether the model is at hand in time. A download that outlasts one query goes on for the next."""
        try:
            reason = await asyncio.wait_for(self.why_off(), within_s)
        except TimeoutError:
            return False
        if reason and reason != self._said:
            log.warning("%s", reason)
        self._said = reason
        return reason is None

    async def _load(self, model: Model) -> str | None:
        try:
            await self._workers.submit(Need(Priority.IMPORT, model=await self._memory(model)), model.load)
            self._bytes = await self._workers.run(memory_needed, model.name)  # Less, now that it is converted.
        except (WordsOffError, CrashError) as error:
            self._retry_at = time.monotonic() + RETRY_S
            crashed = f"Words are off because loading {model.name} crashed or ran out of memory; name a smaller model."
            return crashed if isinstance(error, CrashError) else str(error)
        return None

    async def _memory(self, model: Model) -> int:
        memory = await self._workers.run(memory_needed, model.name)
        if not self._workers.scheduler.can_hold(memory):
            short = "Words are off because {name} needs {mb:,} MB of memory, which is not free; name a smaller model."
            raise WordsOffError(short, name=model.name, mb=memory // MB)
        return memory


@functools.lru_cache(maxsize=1)
def _of_this_process(name: str) -> Model:
    return Model(name, usable_cores())
