"""What a second try adds, and what a library gains from the hums that other people have confirmed.

python -m benchmarks.more_hums SETS/jukebox

It works on a copy of the library that the scorer has built. The first half of each song's hums are confirmed, and the
second half are asked. The second try at an unsure hum is its song's next one, which is seldom the same person's.
"""

import argparse
import asyncio
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.tables import print_table, read_table
from engine import Library, Options, Ranking

CONDITIONS, OUT_OF_SET = ("hum-pop", "hum-folk"), "unknown-hum"
HEADER = ("Hums", "n", "Top-1", "Top-10", "Sure and right", "Sure and wrong")


def row_of(name: str, answers: Sequence[tuple[str, Ranking]]) -> list[object]:
    """From each hum's song and its answer."""
    figures = []
    for song, ranking in answers:
        sources, sure = [match.song.source for match in ranking.matches], ranking.verdict == "match"
        figures.append(
            (sources[:1] == [song], song in sources, sure and sources[0] == song, sure and sources[0] != song)
        )
    return [name, len(figures), *np.mean(figures, axis=0).tolist()]


async def measure(library: Library, folder: Path) -> list[list[object]]:
    """The rows of the table."""
    hums, unknown = defaultdict(list), []
    for row in read_table(folder / "queries.tsv"):
        if row["condition"] in (*CONDITIONS, OUT_OF_SET):
            (hums[row["song"]] if row["song"] else unknown).append(folder / row["file"])
    first = {file: await library.identify(file) for files in hums.values() for file in files}
    pairs = [(song, file, files[place - 1]) for song, files in hums.items() for place, file in enumerate(files)]
    unsure = [(song, before, file) for song, file, before in pairs if first[before].verdict != "match"]
    again = [(song, await library.identify(file, earlier=first[before])) for song, before, file in unsure]
    rows = [
        row_of("Unsure first tries", [(song, first[before]) for song, before, _ in unsure]),
        row_of("Their second tries, alone", [(song, first[file]) for song, _, file in unsure]),
        row_of("Both tries", again),
    ]
    ids = {song.source: song.id for song in await library.songs()}
    for song, files in hums.items():
        for person, file in enumerate(files[: len(files) // 2], 1):
            await library.confirm(first[file], ids[song], person=person)
    asked = [(song, file) for song, files in hums.items() for file in files[len(files) // 2 :]]
    return [
        *rows,
        row_of("Before learning", [(song, first[file]) for song, file in asked]),
        row_of("After learning", [(song, await library.identify(file)) for song, file in asked]),
        row_of("Of unknown songs, after learning", [("", await library.identify(file)) for file in unknown]),
    ]


async def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    with tempfile.TemporaryDirectory(prefix="sabi-hums-") as scratch:
        copy = shutil.copytree(folder / "built", Path(scratch, "library"), ignore=shutil.ignore_patterns("audio"))
        async with await Library.open(copy, Options(lyrics_model=None)) as library:
            print_table(HEADER, await measure(library, folder))


if __name__ == "__main__":
    asyncio.run(main())
