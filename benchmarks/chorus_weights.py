"""Fits the weights of the structure's cues, and cross-validates them by song.

python -m benchmarks.chorus_weights SETS [--labels FOLDER]

It uses every set of labelled choruses in SETS. FOLDER has AIST's RM-P*.CHORUS.TXT, for the sections' names.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from benchmarks import sections
from benchmarks.chorus_paper import FIGURES, Labelled, figures_of, labelled_songs, mean_figures
from benchmarks.fitting import Lesson, fit_field, lesson_of
from benchmarks.tables import print_table
from engine.audio.decoding import decode
from engine.audio.spectrum import spectrum_of
from engine.core.kernels import Array
from engine.structure import NamedSection
from engine.structure.curves import span_means
from engine.structure.detection import Music, music_in, outlined
from engine.structure.features import SECOND, bands_of
from engine.structure.form.choruses import chorus_field
from engine.structure.form.names import NAMES, name_field
from engine.structure.form.outline import outline_of
from engine.structure.repeats.weighing import opinion_of
from engine.structure.texture import texture_of

FOLDS = 5
TOLERANCE = 0.05  # A candidate whose F is this much lower is e times less wanted.
START_CREDIT, START_SLACK = 0.1, 25  # Added to the F of a candidate that starts within so many frames of the choruses.
USABLE = 0.8  # A song teaches the repeats' weights only if some set of repeats has this F.
RENDERED_SHARE = 0.2  # In the choruses' weights. Real songs are the kind that people have.
REPEATS_RIDGE, CHORUS_RIDGE, NAMES_RIDGE = 0.003, 2.0, 2.0

Weights = dict[str, float]


@dataclass(frozen=True)
class Example:
    """A song as it was heard, with its labels."""

    song: Labelled
    music: Music
    duration_s: float
    sections: list[NamedSection]

    def frames(self, spans: Sequence[tuple[float, float, int]]) -> Array:
        """The label of each frame of the music, from the start, the end and the label of some spans."""
        labels = np.zeros(round(self.duration_s * SECOND) + SECOND, np.int64)
        for start_s, end_s, label in spans:
            labels[round(start_s * SECOND) : round(end_s * SECOND)] = label
        return labels[self.music.frames]

    @property
    def chorus(self) -> Array:
        """1 in the frames of a chorus."""
        return self.frames([(*span, 1) for span in self.song.choruses])


def fit_repeats(examples: Sequence[Example]) -> Weights:
    """The weights that make the candidates with the best F likeliest, in the songs whose repeats are trusted."""
    tables, wanted, shares = [], [], []
    for example in examples:
        survey, true = example.music.heard.survey, example.chorus
        starts, ends, used = survey.candidates.starts, survey.candidates.ends, survey.candidates.used
        sizes = (ends - starts) * used
        f_measures = 2 * (span_means(true, starts, ends) * sizes).sum(axis=1) / (true.sum() + sizes.sum(axis=1))
        if f_measures.max(initial=0) >= USABLE:
            names = list(survey.cues)
            tables.append(np.column_stack(list(survey.cues.values())))
            misses = np.abs(
                starts[:, :, None] + example.music.frames.start - np.array(example.song.choruses)[:, 0] * SECOND
            )
            on_time = survey.candidates.mean(misses.min(axis=2) < START_SLACK)
            wanted.append(softmax((f_measures.clip(max=1) + START_CREDIT * on_time) / TOLERANCE))
            shares.append(example.music.heard.repeats.trust**2)
    spread = np.vstack(tables).std(axis=0) + 1e-9

    def loss(scaled: Array) -> tuple[float, Array]:
        total, slope = REPEATS_RIDGE * scaled @ scaled, 2 * REPEATS_RIDGE * scaled
        for table, want, share in zip(tables, wanted, np.divide(shares, sum(shares)), strict=True):
            chances = log_softmax(table @ (scaled / spread))
            total -= share * want @ chances
            slope += share * (np.exp(chances) - want) @ table / spread
        return float(total), slope

    fitted = minimize(loss, np.zeros(len(spread)), jac=True, method="L-BFGS-B", tol=1e-5).x / spread
    return dict(zip(names, fitted.tolist(), strict=True))


def reweighed(example: Example, weights: Weights) -> Example:
    """The same song, heard with other weights for its repeats."""
    heard = example.music.heard
    repeats = opinion_of(heard.survey, weights)
    heard = replace(heard, repeats=repeats, field=chorus_field(heard.signs, repeats))
    return replace(example, music=replace(example.music, heard=heard))


def names_lesson(example: Example) -> Lesson:
    """The sections around the true choruses. A boundary is wanted wherever the labels have one."""
    signs, true = example.music.heard.signs, example.chorus
    edges = np.abs(np.flatnonzero(np.diff(true, prepend=0, append=0))[:, None] - signs.boundaries).argmin(axis=1)
    field = name_field(signs, [(first, last) for first, last in edges.reshape(-1, 2).tolist() if first < last])
    labels = example.frames([(one.start_s, one.end_s, NAMES.index(one.name)) for one in example.sections])
    cuts = np.array([one.start_s for one in example.sections]) * SECOND - example.music.frames.start
    return lesson_of(field, labels, cuts=cuts)


def fit(examples: Sequence[Example]) -> tuple[Weights, Weights, Weights]:
    """The weights of the repeats, of the choruses and of the names."""
    repeats = fit_repeats(examples)
    lessons = [
        lesson_of(
            reweighed(one, repeats).music.heard.field,
            one.chorus,
            share=RENDERED_SHARE if one.song.condition == "rwc-rendered" else 1,
        )
        for one in examples
    ]
    return (
        repeats,
        fit_field(lessons, CHORUS_RIDGE),
        fit_field([names_lesson(one) for one in examples if one.sections], NAMES_RIDGE),
    )


def cross_validate(examples: Sequence[Example]) -> None:
    """Print each condition's figures, with every song judged by weights that were fitted without it."""
    choruses, named = [], []
    for fold in range(FOLDS):
        weights = fit([example for number, example in enumerate(examples) if number % FOLDS != fold])
        for example in (reweighed(one, weights[0]) for one in examples[fold::FOLDS]):
            structure = outlined(example.music, outline_of(example.music.heard, *weights), example.duration_s)
            choruses.append((example.song, figures_of(example.song, structure)))
            named += [sections.section_figures(example.sections, structure)] if example.sections else []
    print_table(("Cross-validated", *FIGURES), ((name, *row) for name, row in mean_figures(choruses).items()))
    print_table(sections.FIGURES, [np.mean(named, axis=0).tolist()])


def example_of(song: Labelled, labels: Path) -> Example:
    """Listen to a song."""
    sound, file = decode(song.path), labels / f"RM-{song.path.stem[-4:]}.CHORUS.TXT"
    music = music_in(bands_of(spectrum_of(sound.samples)), texture_of(sound))
    return Example(song, music, sound.duration_s, sections.read_sections(file) if file.exists() else [])


def main() -> None:
    """Print the cross-validated figures, and the weights from all the songs."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", type=Path, help="the folder that holds the built sets")
    parser.add_argument("--labels", type=Path, help="by default, choruses/sections in SETS")
    arguments = parser.parse_args()
    labels = arguments.labels or arguments.sets / "choruses" / "sections"
    examples = [example_of(song, labels) for song in labelled_songs(arguments.sets)]
    if lost := [example.song.path.name for example in examples if not example.music.heard]:
        raise SystemExit(f"No song was heard in {', '.join(lost)}.")
    cross_validate(examples)
    for weights in fit(examples):
        print({name: round(weight, 2) for name, weight in weights.items()})


if __name__ == "__main__":
    main()
