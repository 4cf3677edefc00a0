"""Fits the weights of the chorus cues, and cross-validates them: `python -m benchmarks.chorus_weights SETS`."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from benchmarks.chorus_paper import FIGURES, Labelled, figures_of, labelled_songs, mean_figures
from benchmarks.tables import print_table
from engine.audio.decoding import decode
from engine.audio.spectrum import spectrum_of
from engine.compute.kernels import Array
from engine.structure.cues import WEIGHTS
from engine.structure.curves import span_means
from engine.structure.detection import structure_of
from engine.structure.features import SECOND, bands_of
from engine.structure.weighing import Survey, shape_of, survey_of

FOLDS = 5
TOLERANCE = 0.05  # A candidate whose F is this much lower is e times less wanted.
START_CREDIT = 0.1  # Added to the F of a candidate whose sections start with the choruses.
START_SLACK_S = 2.5
RECORDED_WEIGHT = 2.5  # The recorded songs are few, and they are the kind that people have.
RIDGE = 0.003


@dataclass(frozen=True)
class Example:
    """A song's candidates, and how much each is wanted."""

    song: Labelled
    survey: Survey
    wanted: Array


def example_of(song: Labelled, survey: Survey) -> Example:
    """Judge each candidate against the labels."""
    starts, ends, used = survey.candidates.starts, survey.candidates.ends, survey.candidates.used
    true = np.zeros(len(survey.features.playing))
    for start_s, end_s in song.choruses:
        true[round(start_s * SECOND) : round(end_s * SECOND)] = 1
    sizes = (ends - starts) * used
    f_measures = 2 * (span_means(true, starts, ends) * sizes).sum(axis=1) / (true.sum() + sizes.sum(axis=1))
    misses_s = np.abs(starts[:, :, None] / SECOND - [start_s for start_s, _ in song.choruses]).min(axis=2)
    merit = f_measures.clip(max=1) + START_CREDIT * survey.candidates.mean(misses_s < START_SLACK_S)
    return Example(song, survey, softmax(merit / TOLERANCE))


def fit(examples: Sequence[Example], names: Sequence[str]) -> dict[str, float]:
    """The weights of the named cues that make the wanted candidates likeliest. The other cues get 0."""
    tables = [np.column_stack([example.survey.cues[name] for name in names]) for example in examples]
    spread = np.vstack(tables).std(axis=0) + 1e-9
    shares = np.array([RECORDED_WEIGHT if example.song.condition == "recorded" else 1 for example in examples])

    def loss(scaled: Array) -> tuple[float, Array]:
        total, slope = RIDGE * scaled @ scaled, 2 * RIDGE * scaled
        for example, table, share in zip(examples, tables, shares / shares.sum(), strict=True):
            chances = log_softmax(table @ (scaled / spread))
            total -= share * example.wanted @ chances
            slope += share * (np.exp(chances) - example.wanted) @ table / spread
        return float(total), slope

    fitted = minimize(loss, np.zeros(len(names)), jac=True, method="L-BFGS-B", tol=1e-5).x / spread
    return dict.fromkeys(examples[0].survey.cues, 0.0) | dict(zip(names, fitted.tolist(), strict=True))


def cross_validated(examples: Sequence[Example], names: Sequence[str]) -> dict[str, list[float]]:
    """Each condition's figures, with every song judged by weights that were fitted without it."""
    results = []
    for fold in range(FOLDS):
        weights = fit([example for number, example in enumerate(examples) if number % FOLDS != fold], names)
        for example in examples[fold::FOLDS]:
            duration_s = len(example.survey.features.playing) / SECOND
            structure = structure_of(shape_of(example.survey, weights), duration_s)
            results.append((example.song, figures_of(example.song, structure)))
    return mean_figures(results)


def main() -> None:
    """Print the weights, the cross-validated figures, and the mean F without each cue."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", type=Path, help="the folder that build_sets wrote")
    songs = labelled_songs(parser.parse_args().sets)
    surveys = ((song, survey_of(bands_of(spectrum_of(decode(song.path).samples)))) for song in songs)
    examples = [example_of(song, survey) for song, survey in surveys if survey]
    names = list(examples[0].survey.cues)
    figures = cross_validated(examples, names)
    print_table(("Cross-validated", *FIGURES), ((condition, *row) for condition, row in figures.items()))
    rows = []
    for name in names:
        without = cross_validated(examples, [other for other in names if other != name])
        rows.append((name, WEIGHTS[name], fit(examples, names)[name], *(without[each][0] for each in figures)))
    print_table(("Cue", "Weight", "Fitted", *(f"Mean F without it, {each}" for each in figures)), rows)


if __name__ == "__main__":
    main()
