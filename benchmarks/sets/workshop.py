"""What every set is built with: its folder, its random numbers, and encoders on every core."""

import os
import shutil
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Self

import numpy as np

from benchmarks.sets import sound
from benchmarks.sets.sources import Clones
from benchmarks.tables import write_table


class Workshop:
    """Builds one set from one half (0 or 1) of the songs and singers. Its table is written last, or not at all."""

    def __init__(self, clones: Clones, folder: Path, half: int) -> None:
        self.clones, self.folder, self.half = clones, folder, half
        self.library = folder / "library"
        self.random = np.random.default_rng(half)
        self._pool = ThreadPoolExecutor(os.cpu_count())
        self._jobs: list[Future[None]] = []
        self._queries: list[tuple[str, str, str, str]] = []

    def __enter__(self) -> Self:
        for table in ("queries.tsv", "choruses.tsv"):
            (self.folder / table).unlink(missing_ok=True)
        for part in ("library", "queries"):
            shutil.rmtree(self.folder / part, ignore_errors=True)
        self.library.mkdir(parents=True)
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def later(self, job: Callable[..., None], *arguments: object) -> None:
        """Run a job in the background."""
        self._jobs.append(self._pool.submit(job, *arguments))

    def query(
        self, condition: str, audio: sound.Samples, song: str = "", offset_s: float | None = None, effect: str = "anull"
    ) -> None:
        """Save a query as a voice message. `song` is the right answer's file name, or empty if there is none."""
        target = self.new_query(condition, song, ".ogg", offset_s)
        self.later(sound.encode, audio, target, effect, sound.VOICE_MESSAGE)

    def new_query(self, condition: str, song: str, suffix: str, offset_s: float | None = None) -> Path:
        """Enter a query in the table, and return where its file goes."""
        (self.folder / "queries").mkdir(exist_ok=True)
        name = f"queries/{len(self._queries):04}{suffix}"
        self._queries.append((name, condition, song, "" if offset_s is None else f"{offset_s:.2f}"))
        return self.folder / name

    def finish(self) -> None:
        """Wait for the background jobs, and write the table of any queries."""
        for job in self._jobs:
            job.result()
        if self._queries:
            write_table(self.folder / "queries.tsv", ("file", "condition", "song", "offset_s"), self._queries)
