"""Load on the real `sabi run`, through a stand-in for Discord on loopback. Linux only, since it reads /proc.

Clips arrive in bursts, half as `/identify` in five servers and half as voice messages by DM. One in ten is of a song
that the library lacks, which costs the most. The exit status is 1 if a bound is missed.
"""

import argparse
import asyncio
import math
import statistics
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.tables import print_table
from engine import Library, Options, compose, wav_bytes
from engine.audio.decoding import RATE
from engine.audio.ffmpeg import Ffmpeg
from tests.support.gateway import Exchange, Gateway, Process, free_port

SONGS = 9
SERVERS = 5
ACKNOWLEDGE_S = 3.0  # Discord's deadline.
LAG_S = 0.1
MEMORY_NOISE = 0.05  # The allocator's own drift between two readings, as a share of the first.
MB = 1 << 20


@dataclass(frozen=True)
class Burst:
    """How one burst went, and the state of the bot after it."""

    right: int
    wrong: int
    busy: int
    told_place: int
    slowest_acknowledgement_s: float
    median_answer_s: float
    memory_mb: float
    temporary_files: int


async def make_library(folder: Path) -> list[tuple[str | None, bytes]]:
    """Fill a library. Returns 10 s Opus clips, each with its title, or None for the song that was left out."""
    clips: list[tuple[str | None, bytes]] = []
    async with await Library.open(folder / "library", Options(lyrics_model=None)) as library:
        for seed in range(SONGS + 1):
            piece, path = compose(seed), folder / f"Song {seed}.wav"
            if seed < SONGS:
                path.write_bytes(wav_bytes(piece.render()))
                await library.add(path)
            path.write_bytes(wav_bytes(piece.render(singer=1)[30 * RATE : 40 * RATE]))
            clips.append((path.stem if seed < SONGS else None, Ffmpeg().convert(path, acodec="libopus", format="ogg")))
    return clips


async def run_burst(
    gateway: Gateway, bot: Process, clips: Sequence[tuple[str | None, bytes]], people: range, size: int
) -> Burst:
    """Start a quiz, send `size` clips at once beside it, and wait for every answer and the scoreboard."""
    gateway.posts.clear()
    quiz = await gateway.quiz(people[0], gateway.servers[0])
    await bot.until(lambda: quiz.answered)
    asked: list[tuple[str | None, Exchange]] = []
    interactions = []
    for number in range(size):
        person, (title, clip) = people[number % len(people)], clips[(number + number // len(people)) % len(clips)]
        if number % 2:
            exchange = await gateway.voice_message(person, clip)
        else:
            ask = gateway.identify if number % 4 else gateway.identify_by_link
            interactions.append(exchange := await ask(person, gateway.servers[person % SERVERS], clip))
        asked.append((title, exchange))
    await bot.until(lambda: all(exchange.answered for _, exchange in asked))
    await bot.until(lambda: any(post.embed.get("title") == "Scoreboard" for post in gateway.posts.values()))
    gateway.forget()
    served = [(title, exchange) for title, exchange in asked if "busy" not in exchange.text]
    right = sum(_is_right(title, exchange) for title, exchange in served)
    return Burst(
        right=right,
        wrong=len(served) - right,
        busy=size - len(served),
        told_place=sum(exchange.was_queued for _, exchange in asked),
        slowest_acknowledgement_s=max((each.acknowledged_at or math.inf) - each.sent_at for each in interactions),
        median_answer_s=statistics.median((each.shown_at or math.inf) - each.sent_at for _, each in served),
        memory_mb=_memory_bytes(bot.child.pid) / MB,
        temporary_files=len(list((bot.log.parent / "temporary").rglob("*"))),
    )


async def lag_counts(port: int) -> dict[float, float]:
    """How many of the bot's own probes of its event loop were late by at most each bound."""
    async with aiohttp.ClientSession() as session, session.get(f"http://127.0.0.1:{port}/metrics") as response:
        families = text_string_to_metric_families(await response.text())
    samples = [sample for family in families for sample in family.samples]
    return {float(each.labels["le"]): each.value for each in samples if each.name == "sabi_loop_lag_seconds_bucket"}


async def measure(requests: int, size: int, people: int, time_limit_s: float) -> tuple[list[Burst], float]:
    """The bursts, and a bound on the worst event-loop lag in them."""
    bursts: list[Burst] = []
    with tempfile.TemporaryDirectory(prefix="sabi-load-") as name:
        clips, port = await make_library(Path(name)), free_port()
        settings = {"SABI_METRICS_PORT": port, "SABI_LINK_SITES": "discord.com"}
        async with Gateway(servers=SERVERS) as gateway, gateway.sabi_run(Path(name), **settings) as bot:
            await bot.ready()
            print(f"Idle, with its worker: {_memory_bytes(bot.child.pid) / MB:.0f} MB\n")
            before, deadline = await lag_counts(port), time.monotonic() + time_limit_s
            while len(bursts) * size < requests and time.monotonic() < deadline:
                first = 1 + len(bursts) * people  # New people each time, so that anything kept for each would show.
                bursts.append(await run_burst(gateway, bot, clips, range(first, first + people), size))
            late = {bound: count - before[bound] for bound, count in (await lag_counts(port)).items()}
    return bursts, min(bound for bound, count in late.items() if count == late[math.inf])


def report(bursts: Sequence[Burst], lag_s: float, requests: int) -> bool:
    """Print both tables, and say whether every bound held."""
    header = ["Burst", "Right", "Wrong", "Busy", "Told a place", "Slowest ack, s", "Median answer, s", "Memory, MB"]
    rows = [
        [number, each.right, each.wrong, each.busy, each.told_place, *(f"{figure:.2f}" for figure in _measures(each))]
        for number, each in enumerate(bursts, 1)
    ]
    print_table(header, rows)
    # The first bursts fill the preview cache and start the threads.
    third, last = math.ceil(len(bursts) / 3), bursts[-1]
    warm_mb = max(each.memory_mb for each in bursts[:third])
    final_mb = statistics.median(each.memory_mb for each in bursts[-third:])
    handled = sum(each.right + each.busy for each in bursts)
    slowest_s = max(each.slowest_acknowledgement_s for each in bursts)
    checks = [
        ("Answered rightly, or told busy", f"{handled} of {requests}", handled >= requests),
        ("Slowest acknowledgement", f"{slowest_s:.2f} s", slowest_s < ACKNOWLEDGE_S),
        ("Worst event-loop lag", f"at most {lag_s * 1000:g} ms", lag_s <= LAG_S),
        ("Memory", f"{warm_mb:.0f} MB, then {final_mb:.0f}", final_mb <= warm_mb * (1 + MEMORY_NOISE)),
        ("Temporary files left", str(last.temporary_files), not last.temporary_files),
    ]
    print_table(
        ["Bound", "Measured", "Held"], [[name, figure, "yes" if held else "NO"] for name, figure, held in checks]
    )
    return all(held for *_, held in checks)


def _memory_bytes(process: int) -> int:
    """With its workers, and apart from mapped files."""
    status = Path(f"/proc/{process}/status").read_text().splitlines()
    own = sum(1024 * int(line.split()[1]) for line in status if line.startswith("RssAnon"))
    children = (
        child for file in Path(f"/proc/{process}/task").glob("*/children") for child in file.read_text().split()
    )
    return own + sum(_memory_bytes(int(child)) for child in children)


def _measures(burst: Burst) -> tuple[float, ...]:
    return burst.slowest_acknowledgement_s, burst.median_answer_s, burst.memory_mb


def _is_right(title: str | None, exchange: Exchange) -> bool:
    shown = exchange.embed.get("title", "")
    return shown == title and bool(exchange.files) if title else shown.startswith(("No match", "Maybe", "Probably"))


def main() -> None:
    """Run it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=2000, help="in all")
    parser.add_argument("--burst", type=int, default=200, help="clips that arrive at once")
    parser.add_argument("--people", type=int, default=50, help="senders in each burst")
    parser.add_argument("--time-limit", type=float, default=900, help="seconds after which no burst is started")
    given = parser.parse_args()
    bursts, lag_s = asyncio.run(measure(given.requests, given.burst, given.people, given.time_limit))
    sys.exit(0 if report(bursts, lag_s, given.requests) else 1)


if __name__ == "__main__":
    main()
