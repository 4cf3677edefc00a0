"""Fits the null scores of a hum against recordings, then the reranker, and cross-validates both by song.

python -m benchmarks.fit.vocals SETS [jukebox recordings] [--sample 10]
"""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.covers import Songs
from benchmarks.fit.covers import SURELY_A_VERSION
from benchmarks.fit.finalists import Trial, cross_validated, fold_of
from benchmarks.fit.hum_clips import arguments_of, clips_of, library_of, rows_of, source_of
from benchmarks.models import write_model
from benchmarks.tables import print_table
from engine.audio.voice.pitch import track_pitch
from engine.core.evidence import Budget, Segment
from engine.core.kernels import Array
from engine.matchers import harmony, vocals
from engine.matchers.vocals.calibration import Calibration, weighted_sum
from engine.matchers.vocals.matching import fits_of
from engine.matchers.vocals.params import MODEL, PARAMS
from engine.matchers.vocals.passages import passages_of
from engine.matchers.vocals.reranking import cepstra_of, predictors_of

CONDITIONS = ("hum-pop", "hum-folk", "hum-simulated", "sung", "unknown-hum", "unknown-sung")
MARGIN = 0.4  # Nats taken off the base after cross-validation. Most hums are of songs that a library lacks.
SUSPECT = 8.0  # A song with this llr may be a version of the right one, and is then no impostor.

Null = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Searched:
    """One passage of a clip. Its trial's predictors lack the llr of the fit, which needs the null model."""

    trial: Trial
    calibration: Calibration
    scores: Mapping[int, float]


def searches_of(folder: Path, sample: int | None) -> Iterator[list[Searched]]:
    """The passages of each clip of a set, without the copies and versions of its own song."""
    rows = rows_of(folder, CONDITIONS, sample)
    names = library_of(folder, rows, sample and 4 * sample)
    songs, live = Songs.of([folder / "library" / name for name in names]), np.arange(len(names))
    segments = [Segment(vocals.build_index(songs.saliences), live, live >= 0)]

    def load(entries: Sequence[int]) -> dict[int, vocals.Salience]:
        return {entry: songs.saliences[entry] for entry in entries}

    @functools.cache
    def is_version(one: int, other: int) -> bool:
        saliences = songs.saliences[one], songs.saliences[other]
        return harmony.likeness(songs.features[one], songs.features[other], saliences) >= SURELY_A_VERSION

    for row, song, sound in clips_of(folder, rows):
        passages, cepstra = passages_of(track_pitch(sound.samples)), cepstra_of(vocals.salience_of(sound))
        own, work, searched = names.index(song) if row["song"] else None, PARAMS.workload, []
        for passage in passages:
            fits = fits_of(passage, segments, (), load, Budget(), work.within(Budget(), len(names), len(passages)))
            calibration = Calibration(passage)
            llrs = calibration.llrs(np.array([fit.score for fit in fits.values()]), len(names))
            for entry, llr in zip(list(fits), llrs, strict=True):
                if own is not None and entry != own and llr > SUSPECT and is_version(own, entry):
                    del fits[entry]
            best = sorted(fits, key=lambda entry: -fits[entry].score)[: work.reranked]
            finalists = {entry: predictors_of(passage, cepstra, fits[entry], 0.0) for entry in best}
            trial = Trial(f"{folder.name}/{row['condition']}", song, own, len(names), finalists)
            searched.append(Searched(trial, calibration, {entry: fit.score for entry, fit in fits.items()}))
        if searched:
            yield searched


def fit_null(passages: Sequence[Searched]) -> Null:
    """By least squares, in the smallest library, since a large one aligns too few songs to show the tail's start."""
    songs = min(one.trial.songs for one in passages)
    passages = [one for one in passages if one.trial.songs == songs]
    rank = max(2, round(PARAMS.tail * songs))
    nulls = ([score for entry, score in one.scores.items() if entry != one.trial.entry] for one in passages)
    tails = np.array([np.sort(scores)[-rank:] for scores in nulls])
    targets = {"scale": tails[:, 1:].mean(axis=1) - tails[:, 0], "position": tails[:, 0]}
    folds, null, rows = np.array([fold_of(one.trial.song) for one in passages]), {}, []
    for name, target in targets.items():
        in_use = MODEL["null"][name]
        table = np.array([[one.calibration.predictors[each] for each in in_use] for one in passages])
        held_out = np.zeros(len(target))
        for own in (folds == fold for fold in np.unique(folds)):
            held_out[own] = table[own] @ np.linalg.lstsq(table[~own], target[~own])[0]
        rows.append((name, len(target), _rms(held_out - target), _rms(table @ list(in_use.values()) - target)))
        null[name] = dict(zip(in_use, np.linalg.lstsq(table, target)[0].tolist(), strict=True))
    print_table(("Null scores, RMS error", "n", "Cross-validated", "In use"), rows)
    return null


def trial_of(passages: Sequence[Searched], null: Null) -> Trial:
    """A clip's finalists, each with the predictors of the passage that it fits best."""
    found = []
    for one in passages:
        llrs = one.calibration.llrs(np.array(list(one.scores.values())), one.trial.songs, null)
        found += [
            (llr, entry, one) for entry, llr in zip(one.scores, llrs, strict=True) if entry in one.trial.finalists
        ]
    found.sort(key=lambda each: each[0])
    finalists = {entry: {**one.trial.finalists[entry], "fit": llr} for llr, entry, one in found}
    return replace(passages[0].trial, finalists=finalists)


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def main() -> None:
    """Fit both, and write the model."""
    arguments = arguments_of(__doc__, "jukebox", "recordings")
    clips = [clip for name in arguments.names for clip in searches_of(arguments.sets / name, arguments.sample)]
    null = fit_null([passage for clip in clips for passage in clip])
    reranker = cross_validated([trial_of(clip, null) for clip in clips], list(MODEL["reranker"]), weighted_sum)
    reranker["base"] -= MARGIN
    fitted_on = (
        f"{len(clips)} clips of hums and singing, from {source_of(arguments)}. The base is {MARGIN} lower than fitted."
    )
    print(write_model("vocals.json", fitted_on=fitted_on, fitter=MODEL["fitter"], null=null, reranker=reranker))


if __name__ == "__main__":
    main()
