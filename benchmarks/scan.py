"""What a scan of an unchanged source costs, against a bare walk: `python -m benchmarks.scan [FILES]`.

The files are empty, in albums of ten, and are noted as read without being opened. Times are the least CPU time of
several runs.
"""

import argparse
import asyncio
import os
import tempfile
import threading
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

from engine import Library, Options
from engine.sources.walking import rows_of, walk
from engine.storage.database import Database
from engine.storage.files import Files
from engine.storage.sources import SourceTables

RUNS, ALBUM = 7, 10


def bare_walk(folder: str) -> None:
    """List every file, and ask for its size and times."""
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir():
                bare_walk(entry.path)
            else:
                entry.stat()


def fill(music: Path, files: int) -> None:
    """Make the albums."""
    for number in range(files):
        album = music / f"Artist {number // (5 * ALBUM)}" / f"Album {number // ALBUM}"
        album.mkdir(parents=True, exist_ok=True)
        (album / f"{number % ALBUM:02} Song {number}.mp3").touch()


async def least_s(work: Callable[[], Awaitable[object]]) -> float:
    """In every thread of this process."""
    times = []
    for _ in range(RUNS):
        start = time.process_time()
        await work()
        times.append(time.process_time() - start)
    return min(times)


async def measure(folder: Path, files: int) -> None:
    """Print the times and their ratios."""
    fill(music := folder / "music", files)
    async with await Library.open(folder / "library", Options(lyrics_model=None)) as library:
        source, database = await library.sources.add(music), Database(Files(library.folder))
        rows = [row._replace(state="present") for row in rows_of(walk(music, set(), (), (), threading.Event()))]
        await SourceTables(database).begin(source.id, rows, (), is_back=False)
        await database.close()

        async def scan() -> None:
            assert [change async for change in library.sources.scan()] == []

        async def scan_after_a_change() -> None:
            (music / "rip.log").touch()
            await scan()

        await scan()
        bare_s = await least_s(lambda: asyncio.to_thread(bare_walk, str(music)))
        print(f"A bare walk of {files:,} files: {1000 * bare_s:.0f} ms")
        for name, work in (("no change", scan), ("a change that is not music", scan_after_a_change)):
            scan_s = await least_s(work)
            print(f"A scan that finds {name}: {1000 * scan_s:.0f} ms, {scan_s / bare_s:.1f} times that")


def main() -> None:
    """Measure in a temporary folder."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="?", type=int, default=10_000)
    with tempfile.TemporaryDirectory(prefix="sabi-scan-") as folder:
        asyncio.run(measure(Path(folder).resolve(), parser.parse_args().files))


if __name__ == "__main__":
    main()
