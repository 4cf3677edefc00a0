"""Repeats the experiments of Sonoda, Goto and Muraoka on real hums, beside Sabi's matcher.

python -m benchmarks.melody_paper SETS
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.tables import print_table, read_table
from engine.audio.decoding import decode
from engine.audio.voice.pitch import PitchTrack, track_pitch
from engine.core.evidence import Budget, Segment
from engine.core.kernels import Array, Bytes
from engine.formats.scores.midi import read_midi
from engine.formats.scores.starter import starter_tunes
from engine.matchers.scores import Index, build_index, contour, search
from engine.matchers.scores.lattice import lattice_of, likeliest_notes

MELODIES = 200
ATTRIBUTES = {"pitch": (1, 0), "duration": (0, 1), "both": (1, 1)}
PUBLISHED = {  # Tables 2 to 4: first place and first three, for each of the attributes.
    "static": ((47.3, 65.2), (13.4, 25.0), (90.2, 95.5)),
    "dynamic": ((49.1, 67.0), (35.1, 50.1), (97.3, 99.1)),
    "coarse-to-fine": ((84.8, 89.3), (74.1, 86.6), (98.2, 99.1)),
}
PUBLISHED_BITS = {"static": (1.5836, 1.2025), "dynamic": (1.5850, 1.5846)}  # Table 1.
STARTER_FILES = [f"{number:05}.mid" for number in (14, 20, 17, 22, 30, 36, 41, 10)]  # The first built-in tunes.

Hum = tuple[str, PitchTrack]


def static_scale() -> contour.Scale:
    """The earlier work's three levels: "the same" is less than a semitone, and more than half but less than double."""
    change = np.arange(contour.BINS) - contour.MIDDLE
    levels = [1 + np.sign(change) * (np.abs(change) >= edge) for edge in (contour.PER_SEMITONE, contour.PER_DOUBLING)]
    return contour.Scale(np.array(levels, np.int16), skip_cost=1)


def entropy_bits(histogram: Array, levels: Array) -> float:
    """The information in one note's level."""
    shares = np.bincount(levels, weights=histogram) / histogram.sum()
    return float(-np.sum(shares[shares > 0] * np.log2(shares[shares > 0])))


def paper_rank(query: Bytes, truth: int, index: Index, scales: Sequence[contour.Scale]) -> int:
    """The true melody's place, where each scale breaks the ties of the one before (§5). Last ties count as lost."""
    ahead, tied = 0, np.ones(len(index.starts) - 1, np.bool_)
    for scale in scales:
        distances = contour.distances(query, index.bins, index.starts, scale)
        ahead += int(np.count_nonzero(tied & (distances < distances[truth])))
        tied &= distances == distances[truth]
    return ahead + int(tied.sum())


def sabi_ranks(hums: Sequence[Hum], names: Sequence[str], index: Index) -> list[int]:
    """The true melody's place for each hum. `names` are those of the index's first rows."""
    count = len(index.starts) - 1
    segment = Segment(index, np.arange(count), np.ones(count, np.bool_))
    ranks = []
    for song, track in hums:
        entries = [evidence.entry for evidence in search(track, [segment], budget=Budget())]
        ranks.append(entries.index(names.index(song)) + 1 if names.index(song) in entries else count)
    return ranks


def shares(ranks: Sequence[int]) -> str:
    """How many in a hundred are first, and in the first three."""
    return " / ".join(f"{100 * np.mean(np.array(ranks) <= place):.1f}" for place in (1, 3))


def report(hums: Sequence[Hum], files: Sequence[Path]) -> None:
    """Print the entropy of each kind of threshold, then the accuracy of each method."""
    names = [file.name for file in files]
    index = build_index([read_midi(file.read_bytes(), most_notes=10_000).melodies[0] for file in files])
    dynamic = [contour.dynamic_scale(index.histogram, count, count) for count in (3, 9, 27)]
    methods = {"static": [static_scale()], "dynamic": dynamic[:1], "coarse-to-fine": dynamic}
    print_table(
        ("Thresholds", "Pitch, bits", "Duration, bits", "Paper: pitch", "Paper: duration"),
        [
            (name, *(f"{bits:.3f}" for bits in (*map(entropy_bits, index.histogram, methods[name][0].levels), *paper)))
            for name, paper in PUBLISHED_BITS.items()
        ],
    )
    lattices = [(names.index(song), lattice_of(track)) for song, track in hums]
    queries = [(truth, contour.bins_of(likeliest_notes(lattice))) for truth, lattice in lattices if lattice]
    silent = [len(files)] * (len(hums) - len(queries))
    rows = []
    for name, scales in [*methods.items(), ("dynamic, 27 levels alone", dynamic[-1:])]:
        measured = []
        for used in ATTRIBUTES.values():
            masked = [contour.Scale(one.levels * np.array(used, np.int16)[:, None], one.skip_cost) for one in scales]
            measured.append(shares([paper_rank(query, truth, index, masked) for truth, query in queries] + silent))
        published = [f"{first} / {three}" for first, three in PUBLISHED.get(name, ())]
        rows.append((name, *measured, *(published or [""] * 3)))
    rows.append(("Sabi's matcher", "", "", shares(sabi_ranks(hums, names, index)), "", "", ""))
    print_table(("Top-1 / top-3, %", *ATTRIBUTES, *(f"Paper: {name}" for name in ATTRIBUTES)), rows)

    starter = build_index([tune.melodies[0] for tune in starter_tunes()])
    known = [hum for hum in hums if hum[0] in STARTER_FILES]
    row = (len(starter.starts) - 1, len(known), shares(sabi_ranks(known, STARTER_FILES, starter)))
    print_table(("Built-in tunes", "Hums", "Top-1 / top-3, %"), [row])


def main(sets: Path) -> None:
    """Run on the `hum` clips, against the first melodies of the set, which include all that were hummed."""
    folder = sets / "melodies"
    rows = [row for row in read_table(folder / "queries.tsv") if row["condition"] == "hum"]
    hums = [(row["song"], track_pitch(decode(folder / row["file"]).samples)) for row in rows]
    report(hums, sorted((folder / "library").glob("*.mid"))[:MELODIES])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]))
