"""The real library padded with synthetic songs, through the real Library and its files.

    python -m benchmarks.scale SETS SCRATCH [--sizes 1000,7849,10000,107849] [--random] [--sample N] [--scan N]

The padding is real features made unrelated. `--random` pads with random fingerprints alone, as Takada and Kida (2014)
did. SCRATCH is a new folder; the largest size needs 25 GB there. `--sample` bounds the slow queries (covers, hums
and unknown songs), and `--scan` those that are also run as a full scan, where the inverted file stands in for one.
"""

import argparse
import asyncio
import functools
import itertools
import os
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import mean, median
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.measuring import MIB, in_new_process, measured, size_of
from benchmarks.padding import fingerprint as fingerprint_padding
from benchmarks.padding import harmony as harmony_padding
from benchmarks.padding import salience as salience_padding
from benchmarks.tables import print_table, read_table
from engine import EVERYWHERE, Library, Limits, Options, Section, Structure, compose, registry, wav_bytes
from engine import structure as structures
from engine.audio.decoding import decode
from engine.audio.spectrum import spectrum_of
from engine.audio.voice.pitch import track_pitch
from engine.core.evidence import Budget, Segment
from engine.core.features import Packed
from engine.matchers import fingerprint, harmony, neighbours, vocals
from engine.storage.catalogue import insert
from engine.storage.connections import writing
from engine.storage.records import Record
from engine.storage.store import Store

SONG_S = 229.0
BATCH = 500
PAPERS_SMALLER, LARGEST = 7849, 107_849
SAME_BACKING = ("karaoke", "phone", "karaoke-rekeyed")
OPTIONS = Options(lyrics_model=None)
Figures = dict[str, object]


def padding(real: Sequence[Path], random: bool) -> Iterator[tuple[Packed, ...]]:
    """The features of endless synthetic songs."""
    if random:
        return zip(map(registry.FINGERPRINT.packed, fingerprint_padding.random_padding(0)), strict=True)
    sources = (fingerprint_padding, harmony_padding, salience_padding)
    streams = (
        map(kind.packed, source.padding(real, 0)) for kind, source in zip(registry.OF_RECORDINGS, sources, strict=True)
    )
    return zip(*streams, strict=True)


async def pad(folder: Path, features: Iterator[tuple[Packed, ...]], size: int) -> None:
    """Store synthetic songs, as `add` would but for their audio, until the library has `size`."""
    store = Store(folder, registry.ALL, Limits())
    await store.open()
    choruses = tuple(Section(start_s, start_s + 20) for start_s in (50.0, 110.0, 180.0))
    structure = (structures.VERSION, Structure(SONG_S, choruses, (choruses,) * 3, choruses[0]))
    syllables = np.array([first + last for first in "bdghklmnprstwy" for last in "aeiou"])
    for first in range(await store.catalogue.count("", EVERYWHERE, own=True), size, BATCH):
        with writing(folder) as connection:
            for number in range(first, min(first + BATCH, size)):
                words = ["".join(word) for word in np.random.default_rng(number).choice(syllables, (4, 3))]
                names = (f"{number:064x}", " ".join(words[:3]), words[3], "synthetic")
                insert(connection, Record(EVERYWHERE, *names, SONG_S, features=next(features), structure=structure))
    await store.close()


async def merge(folder: Path) -> Figures:
    """Index what has been stored."""
    async with await Library.open(folder, OPTIONS) as library:
        with measured("RssAnon") as cost:
            await library.maintain()
        songs = await library.count()
    disk = size_of(folder) - size_of(folder / "audio")
    return {
        "Memory while merging (MiB)": cost.peak_bytes / MIB,
        "Catalogue and indexes (KB a song)": disk / songs / 1e3,
    }


async def change(folder: Path) -> Figures:
    """Opening the library with its indexes mapped, adding one song, and autocomplete."""
    opening, adding, completing = [], [], []
    for seed in range(6):  # The first round warms the kernels.
        (song := folder.parent / "song.wav").write_bytes(wav_bytes(compose(seed, "verse chorus " * 7).render()))
        with measured() as cost:
            library = await Library.open(folder, OPTIONS)
            await library.find("")
            for kind in registry.ALL:
                library._store.indexes.segments(kind, EVERYWHERE)
        opening.append(cost.wall_s)
        for typed in ("", "a", "ka", "kat", "covers 07"):
            with measured() as cost:
                await library.songs(typed, scope=1, limit=25)
            completing.append(cost.wall_s)
        with measured() as cost:
            added = await library.add(song)
            await library.close()
        adding.append(cost.wall_s)
        async with await Library.open(folder, OPTIONS) as library:
            await library.remove(added.song.id)
    times = {"Open": median(opening[1:]), "Add one song": median(adding[1:]), "Slowest autocomplete": max(completing)}
    return {f"{name} (ms)": 1000 * seconds for name, seconds in times.items()}


async def search(folder: Path, recordings: Path, sample: int, scan: int, random: bool) -> Figures:
    """Accuracy and time of every kind of query."""
    rows = read_table(recordings / "queries.tsv")

    def clips(condition: str, most: int = 1000) -> list[tuple[Path, str]]:
        chosen = [(recordings / row["file"], row["song"]) for row in rows if row["condition"] == condition]
        return [chosen[number] for number in np.linspace(0, len(chosen) - 1, min(most, len(chosen)), dtype=int)]

    figures: Figures = {}
    async with await Library.open(folder, OPTIONS) as library:
        await library.warm()
        songs = await library.count()
        with measured("RssAnon") as cost:
            for condition in SAME_BACKING:
                figures |= await _identified(library, condition, clips(condition))
            figures |= await _identified(library, "unknown", clips("unknown", sample))
            for condition in () if random else ("cover-30s", "sung"):
                figures |= await _identified(library, condition, clips(condition, sample))
        figures["Memory while searching (MiB)"] = cost.peak_bytes / MIB
        if songs >= LARGEST:
            timed = {condition: [path for path, _ in clips(condition)] for condition in SAME_BACKING}
            figures |= fingerprint_times(library._store.indexes.segments(registry.FINGERPRINT, EVERYWHERE), timed)
        for condition in ("cover-30s", "sung") if songs > neighbours.SCANNED and scan and not random else ():
            figures |= await _against_full_scan(library, condition, clips(condition, scan))
    return figures


def fingerprint_times(segments: Sequence[Segment[fingerprint.Index]], clips: dict[str, list[Path]]) -> Figures:
    """The search alone, which is what Takada and Kida timed, taking turns with a search of the first 7,849 songs."""
    first = segments[0]
    songs = min(PAPERS_SMALLER, len(first.entries))
    index = fingerprint.build_index([fingerprint.Fingerprint(first.index.words_of(row)) for row in range(songs)])
    libraries = ([Segment(index, first.entries[:songs], first.live[:songs])], segments)
    figures: Figures = {}
    for condition, paths in clips.items():
        searches = (fingerprint.search, fingerprint.search_altered)[: 1 + (condition == "karaoke-rekeyed")]
        queries, cpu_s = [fingerprint.query_of(decode(path)) for path in paths], np.zeros((3, 2))
        for turn, side in np.ndindex(cpu_s.shape):  # The first turn brings the pages in.
            start = time.process_time()
            for query, search in itertools.product(queries, searches):
                search(query, libraries[side], budget=Budget())
            cpu_s[turn, side] = time.process_time() - start
        smaller, whole = 1000 * cpu_s[1:].mean(axis=0) / len(queries)
        figures[f"`{condition}` search, ms at {songs:,} and here"] = (
            f"{smaller:.3g}, {whole:.3g}: {whole / smaller:.2f}"
        )
    return figures


async def _identified(library: Library, condition: str, clips: list[tuple[Path, str]]) -> Figures:
    with measured() as cost:
        rankings = [await library.identify(path) for path, _ in clips]
    sources = [[match.song.source for match in ranking.matches] for ranking in rankings]
    found = [(song, names) for (_, song), names in zip(clips, sources, strict=True)]
    name = f"`{condition}` (n = {len(clips)})"
    figures: Figures = {f"{name} declined": mean(ranking.verdict != "match" for ranking in rankings) * 1.0}
    if condition != "unknown":
        figures = {
            f"{name} top-1": mean(names[:1] == [song] for song, names in found) * 1.0,
            f"{name} top-10": mean(song in names for song, names in found) * 1.0,
        }
    late = sum(ranking.timed_out for ranking in rankings)
    return figures | {f"{name} whole query (s), and timed out": f"{cost.cpu_s / len(clips):.2g}, {late}"}


async def _against_full_scan(library: Library, condition: str, clips: list[tuple[Path, str]]) -> Figures:
    """One matcher with the inverted file, against the same with a scan of every song."""
    indexes, sounds = library._store.indexes, [decode(path) for path, _ in clips]
    kind: Any = registry.SALIENCE if condition == "sung" else registry.HARMONY
    matcher: Callable[..., list[Any]] = vocals.search if condition == "sung" else harmony.search
    queries: list[Any] = [track_pitch(each.samples) for each in sounds]
    if condition != "sung":
        matcher = functools.partial(matcher, leads=functools.partial(indexes.load_beside, registry.SALIENCE))
        queries = [harmony.query_of(spectrum_of(each.samples), vocals.salience_of(each)) for each in sounds]
    segments, load = indexes.segments(kind, EVERYWHERE), functools.partial(indexes.load, kind)
    top_10, cpu_s = [], []
    for scanned in (neighbours.SCANNED, LARGEST * 10):
        start = time.process_time()
        with patch.object(neighbours, "SCANNED", scanned):
            found = [matcher(query, segments, load=load, budget=Budget())[:10] for query in queries]
        cpu_s.append(time.process_time() - start)
        hits = 0
        for (_, song), evidence in zip(clips, found, strict=True):
            ids = indexes.songs_of([one.entry for one in evidence]).values()
            hits += song in [(await library.song(song_id)).source for song_id in ids]
        top_10.append(hits / len(clips))
    return {
        f"`{condition}` full scan / index, CPU": cpu_s[1] / cpu_s[0],
        f"`{condition}` top-10, index and full scan": f"{top_10[0]:.3g}, {top_10[1]:.3g}",
    }


async def add_real(folder: Path, real: Sequence[Path]) -> None:
    """Add the real recordings."""
    async with await Library.open(folder, OPTIONS) as library:
        async for path, outcome in library.add_many(real, link=True):
            if isinstance(outcome, Exception):
                raise SystemExit(f"{path}: {outcome}")


def main() -> None:
    """Grow one library through the sizes, and print a column for each."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", type=Path)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--sizes", default="1000,7849,10000,107849")
    parser.add_argument("--random", action="store_true")
    parser.add_argument("--sample", type=int, default=80)
    parser.add_argument("--scan", type=int, default=20)
    arguments = parser.parse_args()
    recordings, folder = arguments.sets / "recordings", arguments.scratch / "library"
    real = sorted((recordings / "library").iterdir())
    in_new_process(add_real, folder, real)
    features = padding(real, arguments.random)
    columns: dict[int, Figures] = {}
    for size in map(int, arguments.sizes.split(",")):
        asyncio.run(pad(folder, features, size))
        columns[size] = in_new_process(merge, folder)
        os.sync()  # So that writing the library out is not counted against what comes next.
        columns[size] |= in_new_process(search, folder, recordings, arguments.sample, arguments.scan, arguments.random)
        columns[size] |= in_new_process(change, folder)
        names = dict.fromkeys(itertools.chain(*columns.values()))
        rows = [(name, *(column.get(name, "") for column in columns.values())) for name in names]
        print_table(("Songs", *(f"{each:,}" for each in columns)), rows)


if __name__ == "__main__":
    main()
