"""Fits the weights of a cover's cues by logistic regression, and cross-validates them by song.

python -m benchmarks.cover_weights SETS [jukebox recordings]

It reads the libraries that the scorer has built. Every song but a clip's own is a real stranger to it, and `left out`
asks each cover again of the library without its song.
"""

import argparse
import asyncio
import functools
import math
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.tables import print_table, read_table
from engine import EVERYWHERE, Library, Options
from engine.audio.decoding import decode, without_silence
from engine.audio.lead.salience import salience_of
from engine.audio.spectrum import spectrum_of
from engine.matchers import harmony
from engine.matchers.evidence import Budget, Evidence
from engine.matchers.harmony.sung_weights import weight_of
from engine.search.verdict import judge
from engine.storage import kinds
from engine.storage.files import Files
from engine.storage.indexes import Indexes

CONDITIONS = ("cover-whole", "cover-30s", "cover-15s", "unknown", "unknown-whole")
FOLDS = 5
RIDGE = 0.03  # On weights in standard deviations of their cues.


@dataclass(frozen=True)
class Asked:
    """A clip, and the cues of its finalists. `song` is its own song's name, or the clip's if the library lacks it."""

    case: str
    song: str
    entry: int | None
    songs: int
    cues: Mapping[int, Mapping[str, float]]


async def names_in(folder: Path) -> dict[str, int]:
    """The id of each file's song."""
    async with await Library.open(folder, Options(lyrics_model=None)) as library:
        return {song.source: song.id for song in await library.songs()}


def ask(folder: Path) -> Iterator[Asked]:
    """Each cover and stranger of a set."""
    ids, indexes = asyncio.run(names_in(folder / "built")), Indexes(Files(folder / "built"), kinds.ALL)
    for row in read_table(folder / "queries.tsv"):
        if row["condition"] in CONDITIONS:
            sound, cues = without_silence(decode(folder / row["file"])), {}
            harmony.search(
                harmony.query_of(spectrum_of(sound.samples), salience_of(sound)),
                indexes.segments(kinds.HARMONY, EVERYWHERE),
                load=functools.partial(indexes.load, kinds.HARMONY),
                leads=functools.partial(indexes.load_beside, kinds.SALIENCE),
                budget=Budget(),
                on_cues=cues.__setitem__,
            )
            entry = indexes.entries_of(kinds.HARMONY, ids[row["song"]])[0] if row["song"] else None
            yield Asked(f"{folder.name}/{row['condition']}", row["song"] or row["file"], entry, len(ids), cues)


def fit(clips: Sequence[Asked]) -> dict[str, float]:
    """Weights whose sum, less the ln of the library's size, is the log odds on a finalist."""
    names = list(next(iter(clips[0].cues.values())))
    table = np.array([[cues[name] for name in names] for clip in clips for cues in clip.cues.values()])
    right, odds = np.array([(entry == clip.entry, -math.log(clip.songs)) for clip in clips for entry in clip.cues]).T
    means, spreads = np.append(0, table.mean(axis=0)[1:]), np.append(1, table.std(axis=0)[1:])
    table, ridge = (table - means) / spreads, RIDGE * (np.arange(len(names)) > 0)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logits = table @ weights + odds
        total = (np.logaddexp(0, logits) - right * logits).sum() + ridge @ weights**2
        return total, table.T @ (expit(logits) - right) + 2 * ridge * weights

    weights = minimize(loss, np.zeros(len(names)), jac=True, method="L-BFGS-B").x / spreads
    weights[0] -= weights @ means
    return dict(zip(names, weights.round(2).tolist(), strict=True))


def figures(clip: Asked, weights: Mapping[str, float]) -> tuple[bool, ...]:
    """Top-1, top-10, sure and right, not misled, and declined with its song left out."""
    found = {entry: Evidence(entry, weight_of(cues, weights), 0, 0, 10) for entry, cues in clip.cues.items()}
    strangers = {entry: one for entry, one in found.items() if entry != clip.entry}
    judged, without = (judge({"harmony": each}, clip.songs, lambda *_: False) for each in (found, strangers))
    ranked, sure = [one.song for one in judged.candidates], judged.verdict == "match"
    first = ranked[0] == clip.entry
    return first, clip.entry in ranked[:10], sure and first, first or not sure, without.verdict != "match"


def report(clips: Sequence[Asked]) -> None:
    """Print the cross-validated figures, and the weights of all the clips."""
    results = defaultdict(list)
    for fold in range(FOLDS):
        weights = fit([clip for clip in clips if zlib.crc32(clip.song.encode()) % FOLDS != fold])
        for clip in clips:
            if zlib.crc32(clip.song.encode()) % FOLDS == fold:
                results[clip.case].append(figures(clip, weights))
    rows = ([case, len(each), *np.mean(each, axis=0).tolist()] for case, each in sorted(results.items()))
    print_table(("Case", "n", "Top-1", "Top-10", "Sure and right", "Not misled", "Left out, declined"), rows)
    print(f"WEIGHTS = {fit(clips)}")


def main() -> None:
    """Ask, fit and print."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", type=Path)
    parser.add_argument("names", nargs="*", default=["jukebox", "recordings"])
    arguments = parser.parse_args()
    report([clip for name in arguments.names for clip in ask(arguments.sets / name)])


if __name__ == "__main__":
    main()
