"""Fits the weights that rank a search's finalists, and cross-validates them by song.

Every song but a clip's own is a real stranger to it, and `left out` asks each clip again without its song.
"""

import argparse
import asyncio
import math
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from benchmarks.tables import print_table
from engine import Library, Options
from engine.core.evidence import Evidence
from engine.core.kernels import Array
from engine.search.verdict import STRANGERS, SURE, judge
from engine.storage import kinds
from engine.storage.files import Files
from engine.storage.indexes import Indexes

FOLDS = 5
RIDGE = 0.2  # On weights in standard deviations of their cues.
CLIPS_A_SONG = 8  # Beyond so many, a song's clips count for less each.
ABSENT = -1e3

Cues = Mapping[str, float]
WeightOf = Callable[[Cues, Cues], float]


@dataclass(frozen=True)
class Asked:
    """A clip, and the cues of its finalists. `song` is its own song's name, or the clip's if the library lacks it."""

    case: str
    song: str
    entry: int | None
    songs: int
    cues: Mapping[int, Cues]


@dataclass(frozen=True)
class Caution:
    """How the base is set."""

    false_share: float = 0.001
    """Of clips without their song, that may be a match."""
    margin: float = 0.0
    """Nats that are taken off besides."""


def opened(folder: Path) -> tuple[dict[str, int], Indexes]:
    """The id of each file's song in a library, and its indexes."""

    async def names() -> dict[str, int]:
        async with await Library.open(folder, Options(lyrics_model=None)) as library:
            return {song.source: song.id for song in await library.songs()}

    return asyncio.run(names()), Indexes(Files(folder), kinds.ALL)


def fit(clips: Sequence[Asked], weight_of: WeightOf, caution: Caution) -> dict[str, float]:
    """Weights that make each clip's own song the likeliest, and no song once that is left out.

    The first, which is the base, is then set by the `caution`.
    """
    names = list(next(iter(clips[0].cues.values())))
    shape = (len(clips), 1 + max(len(clip.cues) for clip in clips))  # The last place is for none of them.
    table, right, prior = np.zeros((*shape, len(names))), np.zeros(shape, bool), np.full(shape, ABSENT)
    for row, clip in enumerate(clips):
        for place, (entry, cues) in enumerate(clip.cues.items()):
            table[row, place], right[row, place] = [cues[name] for name in names], entry == clip.entry
            prior[row, place] = -math.log(clip.songs + STRANGERS)
    spreads = np.append(1, table[prior > ABSENT].std(axis=0)[1:] + 1e-9)
    table, prior[:, -1], counts = table / spreads, 0, Counter(clip.song for clip in clips)
    shares = np.minimum(1, np.sqrt([CLIPS_A_SONG / counts[clip.song] for clip in clips]))
    ridge = RIDGE * (np.arange(len(names)) > 0)

    def loss(weights: Array) -> tuple[float, Array]:
        logits = table @ weights + prior
        total, slope = -(logits * right).sum(axis=1), -1.0 * right
        for each, counted in ((logits, np.ones(len(clips))), (np.where(right, ABSENT, logits), right.any(axis=1))):
            sums = logsumexp(each, axis=1)
            total, slope = total + counted * sums, slope + counted[:, None] * np.exp(each - sums[:, None])
        return shares @ total + ridge @ weights**2, np.einsum("i,ij,ijk->k", shares, slope, table) + 2 * ridge * weights

    fitted = minimize(loss, np.zeros(len(names)), jac=True, method="L-BFGS-B").x / spreads
    weights = dict(zip(names, fitted.tolist(), strict=True))
    for _ in range(4):
        odds = np.quantile([_odds_on_a_stranger(clip, weights, weight_of) for clip in clips], 1 - caution.false_share)
        weights[names[0]] += math.log(SURE / (1 - SURE)) - float(odds) - caution.margin
    return {name: round(weight, 2) for name, weight in weights.items()}


def figures(clip: Asked, weights: Cues, weight_of: WeightOf) -> tuple[bool, ...]:
    """Top-1, top-10, sure and right, not misled, and declined with its song left out."""
    found = {entry: Evidence(entry, weight_of(cues, weights), 0, 0, 10) for entry, cues in clip.cues.items()}
    strangers = {entry: one for entry, one in found.items() if entry != clip.entry}
    judged, without = (judge({"harmony": each}, clip.songs, lambda *_: False) for each in (found, strangers))
    ranked, sure = [one.song for one in judged.candidates], judged.verdict == "match"
    first = ranked[0] == clip.entry
    return first, clip.entry in ranked[:10], sure and first, first or not sure, without.verdict != "match"


def report(clips: Sequence[Asked], weight_of: WeightOf, caution: Caution) -> None:
    """Print the cross-validated figures, and the weights of all the clips."""
    results = defaultdict(list)
    for fold in range(FOLDS):
        weights = fit([clip for clip in clips if zlib.crc32(clip.song.encode()) % FOLDS != fold], weight_of, caution)
        for clip in clips:
            if zlib.crc32(clip.song.encode()) % FOLDS == fold:
                results[clip.case].append(figures(clip, weights, weight_of))
    rows = ([case, len(each), *np.mean(each, axis=0).tolist()] for case, each in sorted(results.items()))
    print_table(("Case", "n", "Top-1", "Top-10", "Sure and right", "Not misled", "Left out, declined"), rows)
    print(f"WEIGHTS = {fit(clips, weight_of, caution)}")


def main(usage: str | None, ask: Callable[[Path], Iterable[Asked]], weight_of: WeightOf, caution: Caution) -> None:
    """Ask the sets that the command line names, then fit and print."""
    parser = argparse.ArgumentParser(description=usage, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", type=Path)
    parser.add_argument("names", nargs="*", default=["jukebox", "recordings"])
    arguments = parser.parse_args()
    report([clip for name in arguments.names for clip in ask(arguments.sets / name)], weight_of, caution)


def _odds_on_a_stranger(clip: Asked, weights: Cues, weight_of: WeightOf) -> float:
    """Against chance alone, so that neither a rival nor an unlabelled copy hides it."""
    best = max((weight_of(cues, weights) for entry, cues in clip.cues.items() if entry != clip.entry), default=ABSENT)
    return best - math.log(clip.songs + STRANGERS)
