"""The harmony matcher alone: accuracy, the tail of its LLRs, its cost, and its shortlist against the full scan.

    python -m benchmarks.covers SETS [alone] [scale] [--songs 10000] [--no-scan]

`scale` pads the library with synthetic songs.
"""

import argparse
import functools
import itertools
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np

from benchmarks.measuring import run
from benchmarks.padding.harmony import rearranged
from benchmarks.padding.salience import spliced
from benchmarks.tables import print_table, read_table
from engine.audio.decoding import Sound, decode
from engine.audio.melody.salience import Salience, salience_of
from engine.audio.spectrum import spectrum_of
from engine.core.evidence import Budget, Evidence, FeatureT, Segment
from engine.matchers import harmony
from engine.search.verdict import judge

CONDITIONS = ("cover-whole", "cover-30s", "unknown", "unknown-sung")
TAILS = (2, 4, 6)  # LLRs, in nats.
DECODES = 10


@dataclass(frozen=True)
class Clip:
    """One query of the set. `entry` is None if its song is not in the library."""

    path: Path
    query: harmony.Query
    entry: int | None


class Songs:
    """A library in memory, as one segment."""

    def __init__(self, features: Sequence[harmony.Harmony], saliences: Sequence[Salience]) -> None:
        self.features, self.saliences = features, saliences
        self.reindex()

    @classmethod
    def of(cls, paths: Sequence[Path]) -> "Songs":
        """Of some files, which are analysed."""
        each = [(harmony.harmony_of(spectrum_of(sound.samples)), salience_of(sound)) for sound in map(decode, paths)]
        return cls([feature for feature, _ in each], [salience for _, salience in each])

    def reindex(self) -> None:
        """Build the index, and time that."""
        start = time.process_time()
        self._index = harmony.build_index(self.features)
        self.index_s = time.process_time() - start

    def ask(self, query: harmony.Query, without: int | None = None, **options: Any) -> list[Evidence]:  # noqa: ANN401
        """The evidence for every song but one."""
        entries = np.arange(len(self.features))
        load, saliences = functools.partial(_load, self.features), functools.partial(_load, self.saliences)
        segments = [Segment(self._index, entries, entries != without)]
        return harmony.search(query, segments, load=load, saliences=saliences, budget=Budget(), **options)

    def search(self, clip: Clip, *, also: Sequence[int] = (), exhaustive: bool = False) -> tuple[list[Evidence], float]:
        """The evidence, and the CPU time that it took."""
        start = time.process_time()
        return self.ask(clip.query, also=also, exhaustive=exhaustive), time.process_time() - start


def query_of(sound: Sound) -> harmony.Query:
    """A clip, with its melody."""
    return harmony.query_of(spectrum_of(sound.samples), salience_of(sound))


def _load(features: Sequence[FeatureT], entries: Sequence[int]) -> dict[int, FeatureT]:
    return {entry: features[entry] for entry in entries}


def clips_of(folder: Path, condition: str, entries: Mapping[str, int]) -> Iterator[Clip]:
    """The set's queries of one condition."""
    for row in read_table(folder / "queries.tsv"):
        if row["condition"] == condition:
            yield Clip(folder / row["file"], query_of(decode(folder / row["file"])), entries.get(row["song"]))


def among(clip: Clip, found: Sequence[Evidence], count: int) -> bool:
    """Whether the true song is one of the first few."""
    return clip.entry in [one.entry for one in found[:count]]


def alone(songs: Songs, clips: Mapping[str, Sequence[Clip]]) -> None:
    """Print the scorer's figures, the tail of the wrong songs' LLRs, and the search's cost against decoding."""
    rows = []
    for condition, each in clips.items():
        figures, wrong, cpu_s = [], [], []
        for clip in each:
            found, spent = songs.search(clip)
            judged = judge({"harmony": {one.entry: one for one in found}}, len(songs.features), lambda _, __: False)
            sure, right = judged.verdict == "match", among(clip, found, 1)
            figures.append((right, among(clip, found, 10), sure and right, right or not sure))
            wrong += [one.llr for one in found if one.entry != clip.entry]
            cpu_s.append(spent)
        shares = [f"{share:.0%}" for share in np.mean(figures, axis=0)]
        shares[:3] = [""] * 3 if each[0].entry is None else shares[:3]
        tails = [sum(llr > x for llr in wrong) / (len(each) * len(songs.features)) * math.exp(x) for x in TAILS]
        decode_s = mean(run("/usr/bin/ffmpeg", "-i", clip.path, "-f", "null", "-").cpu_s for clip in each[:DECODES])
        rows.append([condition, *shares, max(tails), max(wrong), mean(cpu_s), mean(cpu_s[:DECODES]) / decode_s])
    header = ["Top-1", "Top-10", "Sure and right", "Not misled", "Tail", "Highest wrong", "CPU (s)", "Decodes"]
    print_table(["Condition", *header], rows)


def scale(songs: Songs, clips: Sequence[Clip], size: int, scan: bool) -> None:
    """Print what the shortlist saves and loses in a padded library.

    The full scan is slow, so it runs only where it might do better: on clips that the shortlist misses, and whose song
    is in the top ten once it is added. On the others it is credited with the shortlist's answer.
    """
    more = size - len(songs.features)
    padded = Songs(
        [*songs.features, *itertools.islice(rearranged(songs.features, 0), more)],
        [*songs.saliences, *itertools.islice(spliced(songs.saliences, 0), more)],
    )
    results = [padded.search(clip) for clip in clips]
    top_1, top_10 = ([among(clip, found, n) for clip, (found, _) in zip(clips, results, strict=True)] for n in (1, 10))
    short_s = mean(spent for _, spent in results)
    print_table(
        ["Songs", "Top-1", "Top-10", "CPU (s)", "Indexing a song (ms)"],
        [[size, f"{mean(top_1):.1%}", f"{mean(top_10):.1%}", short_s, 1000 * padded.index_s / size]],
    )
    if scan:
        missed = [clip for clip, hit in zip(clips, top_10, strict=True) if not hit]
        disputed = [clip for clip in missed if among(clip, padded.search(clip, also=[clip.entry or 0])[0], 10)]
        scans = [(clip, *padded.search(clip, exhaustive=True)) for clip in disputed or missed[:1] or clips[:1]]
        gained = sum(among(clip, found, 10) for clip, found, _ in scans) if disputed else 0
        full_s = mean(spent for _, _, spent in scans)
        print_table(
            ["Full scans", "Top-10, at most", "CPU (s)", "Against the shortlist"],
            [[len(scans), f"{(sum(top_10) + gained) / len(clips):.1%}", full_s, full_s / short_s]],
        )


def main() -> None:
    """Run the parts that were asked for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", type=Path)
    parser.add_argument("parts", nargs="*", default=["alone", "scale"])
    parser.add_argument("--songs", type=int, default=10_000)
    parser.add_argument("--no-scan", action="store_true", help="leave out the full scan")
    arguments = parser.parse_args()
    folder = arguments.sets / "recordings"
    paths = sorted((folder / "library").iterdir())
    entries = {path.name: entry for entry, path in enumerate(paths)}
    songs = Songs.of(paths)
    conditions = CONDITIONS if "alone" in arguments.parts else ("cover-30s",)
    clips = {condition: list(clips_of(folder, condition, entries)) for condition in conditions}
    songs.search(clips["cover-30s"][0])  # Loads the kernels.
    if "alone" in arguments.parts:
        alone(songs, clips)
    if "scale" in arguments.parts:
        scale(songs, clips["cover-30s"], arguments.songs, not arguments.no_scan)


if __name__ == "__main__":
    main()
