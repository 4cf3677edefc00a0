"""Fits the curve in `fingerprint.json`, from a discounted score to a log-likelihood ratio (LLR).

python -m benchmarks.fit.fingerprint SETS [--synthesised SONGS]

The LLR at a score is ln(P(a target scores no more) / P(an impostor scores as much)). So among unrelated pairs, LLRs
above x are rarer than e^-x. The impostors are the `recordings` set's, or synthesised songs where those score higher.
"""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

from benchmarks.models import write_model
from benchmarks.tables import print_table, read_table
from engine.audio.composer import compose
from engine.audio.decoding import RATE, Sound, decode
from engine.audio.spectrum import spectrum_of
from engine.core.evidence import Budget, Segment
from engine.core.kernels import Array
from engine.matchers import fingerprint
from engine.matchers.fingerprint.calibration import CURVE

CONDITIONS = ("exact-5s", "off-vocal", "karaoke", "revoiced", "phone", "unknown")
CLIPS_S = (3, 10, 30)  # Of each synthesised song.
TAIL = 20  # Past so many of the highest impostor scores, their tail is taken as exponential.


def trials(songs: Iterable[Sound], clips: Iterable[tuple[Sound, int | None]]) -> tuple[Array, Array]:
    """The discounted scores of the target pairs and of the impostor pairs, from clips with their songs' numbers.

    The scores are net of the costs of another key or speed. A pair that no search verifies has minus infinity.
    """
    features = [fingerprint.fingerprint_of(spectrum_of(song.samples)) for song in songs]
    entries = np.arange(len(features))
    library = [Segment(fingerprint.build_index(features), entries, entries >= 0)]
    score_at = make_interp_spline(CURVE["llrs"], CURVE["scores"], k=1)  # Undoes the present curve.
    targets, impostors = [], []
    for clip, song in clips:
        query, scores = fingerprint.query_of(clip), np.full(len(entries), -np.inf)
        for search in (fingerprint.search, fingerprint.search_altered):
            for one in search(query, library, budget=Budget()):
                scores[one.entry] = max(scores[one.entry], score_at(one.llr))
        targets += scores[entries == song].tolist()
        impostors += scores[entries != song].tolist()
    return np.array(targets), np.array(impostors)


def log_tail(impostors: Array, knots: Sequence[float]) -> Array:
    """The log of the share of the impostors that reach each knot."""
    top = np.sort(impostors[np.isfinite(impostors)])[-TAIL - 1 :]
    counts = np.log((impostors >= np.minimum(knots, top[0])[:, None]).mean(axis=1))
    return counts - np.maximum(np.subtract(knots, top[0]), 0) / (top[1:] - top[0]).mean()


def main() -> None:
    """Search every clip, and write the curve."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", type=Path, help="the folder that holds the built sets")
    parser.add_argument("--synthesised", type=int, default=40, help="how many songs, and as many others to clip")
    arguments = parser.parse_args()
    folder, count, knots = arguments.sets / "recordings", arguments.synthesised, CURVE["scores"]
    paths = sorted((folder / "library").iterdir())
    numbers = {path.name: number for number, path in enumerate(paths)}
    rows = [row for row in read_table(folder / "queries.tsv") if row["condition"] in CONDITIONS]
    clips = ((decode(folder / row["file"]), numbers.get(row["song"])) for row in rows)
    targets, recorded = trials(map(decode, paths), clips)
    others = (compose(seed, "verse chorus").render() for seed in range(count, 2 * count))
    _, synthesised = trials(
        (Sound(compose(seed).render()) for seed in range(count)),
        ((Sound(other[: length_s * RATE]), None) for other in others for length_s in CLIPS_S),
    )
    missed = np.log(((targets <= np.array(knots)[:, None]).sum(axis=1) + 1) / (len(targets) + 1))
    llrs = missed - np.maximum(log_tail(recorded, knots), log_tail(synthesised, knots))
    llrs += 1e-3 * np.arange(-len(llrs), 0)  # The curve must rise strictly, or the next fit could not undo it.
    print_table(("Score", "LLR before", "LLR"), zip(knots, CURVE["llrs"], llrs.tolist(), strict=True))
    fitted_on = (
        f"{len(targets)} target and {len(recorded)} impostor pairs of the recordings set, "
        f"and {len(synthesised)} impostor pairs of synthesised songs."
    )
    curve = {"scores": knots, "llrs": llrs.tolist()}
    print(write_model("fingerprint.json", fitted_on=fitted_on, fitter=CURVE["fitter"], **curve))


if __name__ == "__main__":
    main()
