"""The search of recordings by a hum, alone: its accuracy and cost, and what its shortlist saves and loses.

python -m benchmarks.salience SETS [--songs 10000] [--every 3]
"""

import argparse
import itertools
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

import numpy as np

from benchmarks.measuring import run
from benchmarks.padding.salience import spliced
from benchmarks.tables import print_table, read_table
from engine.audio.decoding import decode
from engine.audio.voice.pitch import PitchTrack, track_pitch
from engine.core.evidence import Budget, Evidence, Segment
from engine.matchers.vocals import Salience, build_index, salience_of, search
from engine.search.verdict import judge

CONDITIONS = ("sung", "hum-simulated", "unknown-sung")
FULL_SCANS = 2  # Queries that the full scan is timed on. Its cost depends only on their length.


@dataclass(frozen=True)
class Query:
    """A clip's pitch, and the entry of its song: None for a song outside the library."""

    path: Path
    condition: str
    track: PitchTrack
    entry: int | None


class Songs:
    """A library in memory."""

    def __init__(self, features: Sequence[Salience]) -> None:
        self.features = features
        self.segments = [Segment(build_index(features), np.arange(len(features)), np.ones(len(features), np.bool_))]

    def ask(self, query: Query, *, also: Sequence[int] = (), exhaustive: bool = False) -> tuple[list[Evidence], float]:
        """The answer, and the CPU seconds that it took."""
        start = time.process_time()
        found = search(query.track, self.segments, load=self._load, budget=Budget(), also=also, exhaustive=exhaustive)
        return found, time.process_time() - start

    def _load(self, entries: Sequence[int]) -> dict[int, Salience]:
        return {entry: self.features[entry] for entry in entries}


def figures(songs: Songs, queries: Sequence[Query]) -> list[list[object]]:
    """A row for each condition."""
    rows: list[list[object]] = []
    for condition, group in itertools.groupby(queries, lambda query: query.condition):
        results = []
        for query in group:
            found, cpu_s = songs.ask(query)
            judged = judge({"melody": {one.entry: one for one in found}}, len(songs.features), lambda *_: False)
            sure, first = judged.verdict == "match", _among(query, found[:1])
            results.append((first, _among(query, found[:10]), sure and first, sure and not first, cpu_s))
        rows.append([len(songs.features), condition, len(results), *np.mean(results, axis=0).tolist()])
    return rows


def shortlist_figures(songs: Songs, queries: Sequence[Query]) -> list[object]:
    """Its speed against the full scan, and a bound on the top-10 that it loses.

    A query counts as lost if its song reaches the top ten only when it is put on the shortlist. The full scan would
    give it more rivals, never fewer.
    """
    known = [query for query in queries if query.entry is not None]
    answers = [songs.ask(query) for query in known]
    missed = [query for query, (found, _) in zip(known, answers, strict=True) if not _among(query, found[:10])]
    lost = sum(_among(query, songs.ask(query, also=[query.entry or 0])[0][:10]) for query in missed)
    full_s = sum(songs.ask(query, exhaustive=True)[1] for query in known[:FULL_SCANS])
    speed = full_s / sum(cpu_s for _, cpu_s in answers[:FULL_SCANS])
    top_1 = mean(_among(query, found[:1]) for query, (found, _) in zip(known, answers, strict=True)) * 1.0
    cpu_s = mean(cpu_s for _, cpu_s in answers)
    return [len(songs.features), len(known), top_1, 1 - len(missed) / len(known), lost / len(known), cpu_s, speed]


def _among(query: Query, found: Sequence[Evidence]) -> bool:
    return any(one.entry == query.entry for one in found)


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", type=Path)
    parser.add_argument("--songs", type=int, default=10_000, help="the size of the padded library")
    parser.add_argument("--every", type=int, default=1, help="ask the padded library only every so many queries")
    arguments = parser.parse_args()
    folder = arguments.sets / "recordings"
    paths = sorted((folder / "library").iterdir())
    entries = {path.name: entry for entry, path in enumerate(paths)}
    rows = [row for each in CONDITIONS for row in read_table(folder / "queries.tsv") if row["condition"] == each]
    queries = [
        Query(path, row["condition"], track_pitch(decode(path).samples), entries.get(row["song"]))
        for row in rows
        for path in [folder / row["file"]]
    ]
    real = Songs([salience_of(decode(path)) for path in paths])
    real.ask(queries[0])
    header = ["Songs", "Condition", "n", "Top-1", "Top-10", "Sure and right", "Sure and wrong", "Search (s)"]
    print_table(header, figures(real, queries))

    sample, start = [query.path for query in queries[::20]], time.process_time()
    for query in queries[::20]:
        track_pitch(decode(query.path).samples)
    pitch_s = (time.process_time() - start) / len(sample)
    decode_s = mean(run("/usr/bin/ffmpeg", "-i", path, "-f", "null", "-").cpu_s for path in sample)
    print_table(("Pitch tracking (s)", "Decoding by Debian's ffmpeg (s)"), [(pitch_s, decode_s)])

    padding = itertools.islice(spliced(real.features, 0), max(0, arguments.songs - len(paths)))
    header = ["Songs", "n", "Top-1", "Top-10", "Top-10 lost, at most", "Search (s)", "Full scan / shortlist"]
    print_table(header, [shortlist_figures(Songs([*real.features, *padding]), queries[:: arguments.every])])


if __name__ == "__main__":
    main()
