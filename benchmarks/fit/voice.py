"""Fits the classifiers of a lone voice and of speech, and cross-validates them by song.

python -m benchmarks.fit.voice SETS [jukebox recordings melodies] [--sample 20]
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.fit.finalists import fold_of
from benchmarks.fit.hum_clips import arguments_of, clips_of, rows_of, source_of
from benchmarks.models import write_model
from benchmarks.tables import print_table
from engine.audio.voice import hearing
from engine.audio.voice.pitch import track_pitch
from engine.core.kernels import Array

TUNES = ("hum", "hum-pop", "hum-folk", "sung", "phrase", "unknown-hum", "unknown-sung")
BANDS = ("cover-15s", "cover-30s", "fan-15s", "instrumental-15s", "phone", "karaoke", "unknown")
RIDGE = 0.05  # On weights in standard deviations of their predictors.

Example = tuple[str, Mapping[str, float], bool]
"""A song, a clip's predictors, and its class."""


def logistic_regression(table: Array, truth: Array) -> Array:
    """The weight of each column, the first of which is the base. The two classes count equally."""
    spreads, signs = np.append(1, table.std(axis=0)[1:]), np.where(truth, 1, -1)
    signed, shares = signs[:, None] * table / spreads, 0.5 / np.where(truth, truth.mean(), 1 - truth.mean())
    ridge = RIDGE * (np.arange(len(spreads)) > 0)

    def loss(weights: Array) -> float:
        return float(shares @ np.logaddexp(0, -signed @ weights) + ridge @ weights**2)

    return np.asarray(minimize(loss, np.zeros(len(spreads))).x / spreads)


def fitted(name: str, examples: Sequence[Example]) -> dict[str, float]:
    """One classifier's weights, after printing its errors when held out, and those of the weights in use."""
    names, truth = list(hearing.MODEL[name]), np.array([one[2] for one in examples])
    table = np.array([[predictors[each] for each in names] for _, predictors, _ in examples])
    folds, held_out = np.array([fold_of(one[0]) for one in examples]), np.zeros(len(examples))
    for own in (folds == fold for fold in np.unique(folds)):
        held_out[own] = table[own] @ logistic_regression(table[~own], truth[~own])
    logits = {"cross-validated": held_out, "in use": table @ list(hearing.MODEL[name].values())}
    rows = [
        (case, len(truth), expit(each[truth]).round().mean(), 1 - expit(each[~truth]).round().mean())
        for case, each in logits.items()
    ]
    print_table((name, "n", "Positives right", "Negatives right"), rows)
    return dict(zip(names, logistic_regression(table, truth).tolist(), strict=True))


def main() -> None:
    """Fit both, and write the model."""
    arguments = arguments_of(__doc__, "jukebox", "recordings", "melodies")
    examples: dict[str, list[Example]] = {"lone_voice": [], "speech": []}
    for folder in (arguments.sets / name for name in arguments.names):
        for row, song, sound in clips_of(folder, rows_of(folder, (*TUNES, *BANDS, "speech"), arguments.sample)):
            track, alone = track_pitch(sound.samples), row["condition"] not in BANDS
            voiced_s = np.isfinite(track.pitch).sum() * track.hop_s
            if voiced_s >= hearing.LEAST_PITCH_S:
                examples["lone_voice"].append((song, hearing.voice_predictors(sound, track)[0], alone))
            if alone and voiced_s >= hearing.LEAST_TUNE_S:
                examples["speech"].append((song, hearing.speech_predictors(track), row["condition"] == "speech"))
    fitted_on = f"{len(examples['lone_voice'])} clips of hums, singing, speech and bands, from {source_of(arguments)}."
    weights = {name: fitted(name, each) for name, each in examples.items()}
    print(write_model("voice.json", fitted_on=fitted_on, fitter=hearing.MODEL["fitter"], **weights))


if __name__ == "__main__":
    main()
