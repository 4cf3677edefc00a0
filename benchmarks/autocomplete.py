"""What one keystroke of autocomplete costs in a large library, here and in another checkout.

    python -m benchmarks.autocomplete --against ../release

The names are made up, and a fifth are Japanese. Each query starts from an idle library, as a person's does.
"""

import argparse
import asyncio
import json
import os
import random
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from engine import Library, Options, fold

SONGS, JAPANESE_SHARE, SERVER = 107_849, 0.2, 1
IDLE_S, SETTLE_S = 0.2, 2.0
COMMON = "the of my you love night in a heart and me blue to road home".split()  # noqa: SIM905
NOUNS = "夜 君 空 花 夢 恋 桜 天使 約束 世界 未来 東京 季節 記憶 太陽 物語 メロディー サヨナラ ダンス ひかり".split()  # noqa: SIM905
QUERIES = {
    "empty": [""],
    "short": ["l", "lo", "ka", "zq"],
    "word": ["love", "night", "the", "ove"],
    "long": ["love night", "heart of the", "my blue road", "you and me"],
    "japanese": ["夜", "天使", "君の約束", "さよなら"],
    "romaji": ["yoru", "kimi no yakusoku"],
    "missing": ["xylophone quartet", "存在しない曲"],
}


def names(count: int) -> Iterator[tuple[str, str]]:
    """Titles and artists, the same every time."""
    chance = random.Random(0)
    syllables = [first + vowel + last for first in "bcdfghjklmnprstvw" for vowel in "aeiou" for last in "  nrlstd"]
    words = ["".join(chance.choices(syllables, k=chance.randint(1, 3))).replace(" ", "") for _ in range(20_000)]
    for _ in range(count):
        artist = " ".join(chance.choices(words, k=2)).title()
        if chance.random() < JAPANESE_SHARE:
            yield chance.choice("のとにを").join(chance.sample(NOUNS, chance.randint(1, 3))), artist
        else:
            title = (chance.choice(COMMON if chance.random() < 0.3 else words) for _ in range(chance.randint(1, 5)))
            yield " ".join(title).title(), artist


async def measure(folder: Path, count: int) -> dict[str, float]:
    """Milliseconds of CPU time for each kind of query, by whichever `engine` was imported."""
    options, figures = Options(lyrics_model=None), {}
    await (await Library.open(folder, options)).close()
    with closing(sqlite3.connect(folder / "catalogue.sqlite")) as connection, connection:
        insert = "INSERT INTO songs (scope, digest, title, artist, folded, source, duration_s, audio_bytes)"
        rows = ((at, title, artist, fold(f"{title} {artist}")) for at, (title, artist) in enumerate(names(count)))
        connection.executemany(f"{insert} VALUES (0, ?, ?, ?, ?, '', 200, 0)", rows)
        if has_keys := connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'awaiting_keys'").fetchall():
            connection.execute("INSERT INTO awaiting_keys SELECT id FROM songs WHERE title > 'ぁ'")
    start = time.process_time()
    async with await Library.open(folder, options) as library:
        figures["opening"] = 1000 * (time.process_time() - start)
        if has_keys:
            await library.names.catch_up()
        figures["every key"] = 1000 * (time.process_time() - start)
        await asyncio.sleep(SETTLE_S)
        for kind, queries in QUERIES.items():
            rounds = 3 if kind in ("missing", "romaji") else 7
            figures[kind] = statistics.mean([await _cost_ms(library, query, rounds) for query in queries])
    return figures


async def _cost_ms(library: Library, query: str, rounds: int) -> float:
    costs = []
    for _ in range(rounds):
        await asyncio.sleep(IDLE_S)
        start = time.process_time()
        if not await library.songs(query, scope=SERVER, limit=25):
            await library.similar_songs(query, scope=SERVER)
        costs.append(1000 * (time.process_time() - start))
    return statistics.median(costs)


def _in_checkout(root: Path, count: int) -> dict[str, float]:
    command = [sys.executable, "-P", __file__, "--songs", str(count), "--alone"]
    return dict(json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(root.resolve())})))


def main() -> None:
    """Print a row for each kind of query."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", type=Path, metavar="PATH", help="a checkout of another version")
    parser.add_argument("--songs", type=int, default=SONGS)
    parser.add_argument("--alone", action="store_true", help="print this process's figures as JSON")
    arguments = parser.parse_args()
    if arguments.alone:
        with tempfile.TemporaryDirectory() as folder:
            print(json.dumps(asyncio.run(measure(Path(folder), arguments.songs))))
        return
    here = _in_checkout(Path(__file__).parents[1], arguments.songs)
    there = _in_checkout(arguments.against, arguments.songs) if arguments.against else {}
    for kind, cost_ms in here.items():
        other = f"  against {there[kind]:8.1f} ms  ratio {cost_ms / there[kind]:.2f}" if there else ""
        print(f"{kind:10} {cost_ms:8.1f} ms{other}")


if __name__ == "__main__":
    main()
