"""The real `sabi run` on a small machine: an import beside it, a burst of clips, and the longest files. Linux only.

Every setting is at its default, the speech model too. The limit is given as `SABI_MEMORY_MB`, which Sabi treats as
it does a container's. Memory is the proportional set size (PSS) of all of Sabi's processes together, ffmpeg and mapped
files included, read ten times a second. The exit status is 1 if it passes the bound, or an answer is wrong.
"""

import argparse
import asyncio
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.load import MB, SERVERS, SONGS, make_library, run_burst
from benchmarks.measuring import Cost
from benchmarks.tables import print_table
from engine import Options, compose, wav_bytes
from engine.audio.ffmpeg import Ffmpeg
from tests.support.gateway import Exchange, Gateway, Process

LONG_S, MIX_S = 29.5 * 60, 2 * 3600.0
STEREO = ("-af", "pan=stereo|c0=c0|c1=c0,adelay=0|7", "-ar", "44100", "-b:a", "96k", "-compression_level", "9")


@contextmanager
def peak_memory() -> Iterator[Cost]:
    """Of all that this process has started."""
    cost, done = Cost(), threading.Event()

    def pss(process: psutil.Process) -> int:
        with suppress(psutil.Error):
            return int(process.memory_full_info().pss)
        return 0

    def watch() -> None:
        while not done.wait(0.1):
            cost.peak_bytes = max(cost.peak_bytes, sum(map(pss, psutil.Process().children(recursive=True))))

    (watcher := threading.Thread(target=watch)).start()
    try:
        yield cost
    finally:
        done.set()
        watcher.join()


def encoded(seeds: range, target: Path, seconds: float | None = None) -> Path:
    """Made-up songs, one after another, as a stereo MP3. With `seconds`, they are repeated to that length."""
    (source := target.with_suffix(".wav")).write_bytes(
        wav_bytes(np.concatenate([compose(seed).render() for seed in seeds]))
    )
    command = [Ffmpeg().executable, "-v", "error", "-y"]
    subprocess.run([*command, "-i", source, *STEREO, once := target.with_suffix(".once.mp3")], check=True)
    looped = ["-stream_loop", "-1", "-i", once, "-t", str(seconds)] if seconds else ["-i", once]
    subprocess.run([*command, *looped, "-c", "copy", target], check=True)
    source.unlink(), once.unlink()
    return target


async def answered(bot: Process, *exchanges: Exchange) -> None:
    """Wait, however long it takes, until each has its final answer."""
    while not all(each.answered and not each.text.startswith("Listening") for each in exchanges):
        assert bot.child.returncode is None, bot.output
        await asyncio.sleep(0.2)


async def measure(folder: Path, songs: list[Path], limit_mb: int) -> list[tuple[str, float, str, bool]]:
    """Each step's name, its peak in MB, what came of it and whether that is right."""
    clips, steps = await make_library(folder), []
    long, mix = encoded(range(20, 23), folder / "long.mp3", LONG_S), encoded(range(4), folder / "mix.mp3", MIX_S)
    settings = {"SABI_MEMORY_MB": str(limit_mb), "SABI_LYRICS_MODEL": str(Options.lyrics_model)}
    async with (
        Gateway(servers=SERVERS) as gateway,
        gateway.sabi_run(folder, SABI_LINK_SITES="discord.com", **settings) as bot,
    ):
        with peak_memory() as cost:
            await bot.ready()
            await asyncio.sleep(30)  # It loads the model, and starts to transcribe.
        steps.append(("Starting, then transcribing", cost, "the model is on", "Words are off" not in bot.output))
        with peak_memory() as cost:
            command = [sys.executable, "-m", "bot.cli", "--library", folder / "library", "add", "--json", *songs]
            adding = await asyncio.create_subprocess_exec(*command, env=os.environ | settings, stdout=subprocess.PIPE)
            added = sum(b'"error"' not in line for line in (await adding.communicate())[0].splitlines())
        steps.append((f"`sabi add` of {len(songs)} songs beside it", cost, f"{added} added", added == len(songs)))
        with peak_memory() as cost:
            burst = await run_burst(gateway, bot, clips, range(1, 51), 200)
        outcome = f"{burst.right} right, {burst.busy} told busy, {burst.wrong} wrong"
        steps.append(("A burst of 200 clips", cost, outcome, not burst.wrong))
        with peak_memory() as cost:
            maps = [await gateway.chorus(person, gateway.servers[0], long.read_bytes()) for person in (100, 101)]
            await answered(bot, *maps)
        mapped = sum(any(name.endswith(".mp3") for name in each.files) for each in maps)
        steps.append(("Two `/chorus` files of 30 minutes", cost, f"{mapped} mapped", mapped == 2))
        with peak_memory() as cost:
            await answered(bot, timeline := await gateway.identify(102, gateway.servers[0], mix.read_bytes()))
        named = sum(f"Song {seed}" in str(timeline.embed) for seed in range(SONGS))
        steps.append(("A mix of two hours", cost, f"{named} of its 4 songs named", named == 4))
        if not all(right for *_, right in steps):
            print(bot.output, *(each.text for each in (*maps, timeline)), sep="\n")
    return [(name, cost.peak_bytes / MB, outcome, right) for name, cost, outcome, right in steps]


def main() -> None:
    """Run it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--music", type=Path, help="a folder of songs to import; by default they are made up")
    parser.add_argument("--songs", type=int, default=200)
    parser.add_argument("--limit", type=int, default=1024, help="MB")
    parser.add_argument("--bound", type=int, default=900, help="MB")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="sabi-small-") as name:
        made = (encoded(range(n, n + 1), Path(name, f"Import {n}.mp3")) for n in range(100, 100 + given.songs))
        songs = sorted(given.music.iterdir())[: given.songs] if given.music else list(made)
        steps = asyncio.run(measure(Path(name), songs, given.limit))
    print_table(["Step", "Peak, MB", "Outcome"], [[step, f"{mb:.0f}", outcome] for step, mb, outcome, _ in steps])
    sys.exit(any(mb > given.bound or not right for _, mb, _, right in steps))


if __name__ == "__main__":
    main()
