"""Fits the calibration in `lyrics.json` by logistic regression, and cross-validates it by song.

python -m benchmarks.fit.lyrics SETS [--cache FILE]

It needs the `recordings` set's transcripts, which take about 35 minutes of one core the first time. They are cached as
for `benchmarks.words`.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from benchmarks.models import write_model
from benchmarks.tables import print_table
from benchmarks.words import CONDITIONS, Recordings, lines_of
from engine.core.kernels import Array
from engine.matchers.lyrics.feature import without_hallucinations
from engine.matchers.lyrics.index import shortlist
from engine.matchers.lyrics.matching import queries_of
from engine.matchers.lyrics.params import CALIBRATION, PARAMS, Calibration

FOLDS = 5
RIDGE = 4.0  # Towards the present values, on the log of each one's ratio to them. Few pairs lie past the knee.


@dataclass(frozen=True)
class Trial:
    """One clip against one song."""

    song: str
    """The clip's own."""
    is_target: bool
    measures: tuple[float, float, float, float]
    """The arguments of `Calibration.normalised`."""


def trials_of(recordings: Recordings) -> Iterator[Trial]:
    """Each clip against the songs on its shortlist."""
    for row in (row for row in recordings.queries if row["condition"] in CONDITIONS):
        for query in queries_of(without_hallucinations(lines_of(recordings.pieces(row["file"], recordings.prior)))):
            for entry in shortlist(query.words.sounds, recordings.songs.segments, PARAMS.shortlist[0]):
                if query.suits(song := recordings.songs.features[entry]):
                    scores = query.aligned(song.sounds).score, query.null_score(song.sounds)
                    measures = (*scores, float(query.nats.sum()), len(song.sounds))
                    yield Trial(row["song"], recordings.names[entry] == row["song"], measures)


def cross_entropy(calibration: Calibration, trials: Sequence[Trial], songs: int) -> float:
    """In nats, over all the trials, with a prior of one in `songs`."""
    log_odds = np.array([calibration.llr(calibration.normalised(*trial.measures)) for trial in trials]) - np.log(songs)
    return float(np.logaddexp(0, np.where([trial.is_target for trial in trials], -log_odds, log_odds)).sum())


def fit(trials: Sequence[Trial], songs: int) -> Calibration:
    """Every value keeps its sign."""

    def scaled(logs: Array) -> Calibration:
        return Calibration(*(np.exp(logs) * astuple(CALIBRATION)).tolist())

    def loss(logs: Array) -> float:
        return cross_entropy(scaled(logs), trials, songs) + RIDGE * float(logs @ logs)

    return scaled(minimize(loss, np.zeros(len(astuple(CALIBRATION))), method="L-BFGS-B", tol=1e-4).x)


def main() -> None:
    """Print the cross-entropies, and write the calibration from all the clips."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", type=Path, help="the folder that holds the built sets")
    parser.add_argument("--cache", type=Path, help="default: SETS/recordings/transcripts.json")
    arguments = parser.parse_args()
    folder = arguments.sets / "recordings"
    recordings = Recordings(folder, arguments.cache or folder / "transcripts.json")
    trials, songs = list(trials_of(recordings)), recordings.size
    if not (targets := sum(trial.is_target for trial in trials)):
        raise SystemExit(f"No clip in {folder} shares any words with its song.")
    folds = {song: number % FOLDS for number, song in enumerate(sorted({trial.song for trial in trials}))}
    held_out = 0.0
    for fold in range(FOLDS):
        others = fit([trial for trial in trials if folds[trial.song] != fold], songs)
        held_out += cross_entropy(others, [trial for trial in trials if folds[trial.song] == fold], songs)
    print_table(("Cross-entropy before", "Cross-validated"), [(cross_entropy(CALIBRATION, trials, songs), held_out)])
    fitted_on = f"{targets} target and {len(trials) - targets} impostor pairs of the recordings set, by whisper-base."
    fitter = "python -m benchmarks.fit.lyrics SETS"
    print(write_model("lyrics.json", fitted_on=fitted_on, fitter=fitter, calibration=asdict(fit(trials, songs))))


if __name__ == "__main__":
    main()
