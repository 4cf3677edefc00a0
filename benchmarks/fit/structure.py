"""Fits the weights in `structure.json`, and cross-validates them by song.

python -m benchmarks.fit.structure SETS [--labels FOLDER]

It uses every set of labelled choruses in SETS. FOLDER has AIST's RM-P*.CHORUS.TXT, for the sections' names.
"""

import argparse
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from benchmarks import sections
from benchmarks.chorus_paper import FIGURES, Labelled, figures_of, labelled_songs, mean_figures
from benchmarks.fit.crf import Instance, fit_crf, instance_of
from benchmarks.models import write_model
from benchmarks.tables import print_table
from engine.audio.decoding import decode
from engine.audio.spectrum import spectrum_of
from engine.core.kernels import Array
from engine.structure import NamedSection
from engine.structure.curves import Weights, span_means
from engine.structure.detection import MODEL, Music, music_in, outlined
from engine.structure.features import SECOND, bands_of
from engine.structure.form.choruses import chorus_crf
from engine.structure.form.names import NAMES, name_crf
from engine.structure.repeats.analysis import posterior_of
from engine.structure.texture import texture_of

FOLDS = 5
TOLERANCE = 0.05  # A candidate whose F is this much lower is e times less wanted.
START_CREDIT, START_SLACK = 0.1, 25  # Added to the F of a candidate that starts within so many frames of the choruses.
USABLE = 0.8  # A song teaches the repeats' weights only if some set of repeats has this F.
RENDERED_SHARE = 0.2  # In the choruses' weights. Real songs are the kind that people have.
REPEATS_RIDGE, CHORUS_RIDGE, NAMES_RIDGE = 0.003, 2.0, 2.0


@dataclass(frozen=True)
class Example:
    """A song as it was analysed, with its labels."""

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
        analysis, true = example.music.form.analysis, example.chorus
        starts, ends, used = analysis.candidates.starts, analysis.candidates.ends, analysis.candidates.used
        sizes = (ends - starts) * used
        f_measures = 2 * (span_means(true, starts, ends) * sizes).sum(axis=1) / (true.sum() + sizes.sum(axis=1))
        if f_measures.max(initial=0) >= USABLE:
            names = list(analysis.predictors)
            tables.append(np.column_stack(list(analysis.predictors.values())))
            misses = np.abs(
                starts[:, :, None] + example.music.frames.start - np.array(example.song.choruses)[:, 0] * SECOND
            )
            on_time = analysis.candidates.mean(misses.min(axis=2) < START_SLACK)
            wanted.append(softmax((f_measures.clip(max=1) + START_CREDIT * on_time) / TOLERANCE))
            shares.append(posterior_of(analysis, MODEL["repeats"]).trust ** 2)
    spread = np.vstack(tables).std(axis=0) + 1e-9

    def loss(scaled: Array) -> tuple[float, Array]:
        total, slope = REPEATS_RIDGE * scaled @ scaled, 2 * REPEATS_RIDGE * scaled
        for table, want, share in zip(tables, wanted, np.divide(shares, sum(shares)), strict=True):
            log_posterior = log_softmax(table @ (scaled / spread))
            total -= share * want @ log_posterior
            slope += share * (np.exp(log_posterior) - want) @ table / spread
        return float(total), slope

    fitted = minimize(loss, np.zeros(len(spread)), jac=True, method="L-BFGS-B", tol=1e-5).x / spread
    return dict(zip(names, fitted.tolist(), strict=True))


def names_instance(example: Example) -> Instance:
    """The sections around the true choruses. A boundary is wanted wherever the labels have one."""
    frames, true = example.music.form.frames, example.chorus
    edges = np.abs(np.flatnonzero(np.diff(true, prepend=0, append=0))[:, None] - frames.boundaries).argmin(axis=1)
    crf = name_crf(frames, [(first, last) for first, last in edges.reshape(-1, 2).tolist() if first < last])
    labels = example.frames([(one.start_s, one.end_s, NAMES.index(one.name)) for one in example.sections])
    cuts = np.array([one.start_s for one in example.sections]) * SECOND - example.music.frames.start
    return instance_of(crf, labels, cuts=cuts)


def fit(examples: Sequence[Example]) -> dict[str, Weights]:
    """The weights of the repeats, the choruses and the names. With no labelled sections, the names keep theirs."""
    repeats = fit_repeats(examples)
    choruses = [
        instance_of(
            chorus_crf(one.music.form.frames, posterior_of(one.music.form.analysis, repeats)),
            one.chorus,
            share=RENDERED_SHARE if one.song.condition == "rwc-rendered" else 1,
        )
        for one in examples
    ]
    named = [names_instance(one) for one in examples if one.sections]
    names = fit_crf(named, NAMES_RIDGE) if named else MODEL["names"]
    return {"repeats": repeats, "choruses": fit_crf(choruses, CHORUS_RIDGE), "names": names}


def cross_validate(examples: Sequence[Example]) -> None:
    """Print each condition's figures, with every song judged by weights that were fitted without it."""
    choruses, named = [], []
    for fold in range(FOLDS):
        model = fit([example for number, example in enumerate(examples) if number % FOLDS != fold])
        for example in examples[fold::FOLDS]:
            structure = outlined(example.music, model, example.duration_s)
            choruses.append((example.song, figures_of(example.song, structure)))
            named += [sections.section_figures(example.sections, structure)] if example.sections else []
    print_table(("Cross-validated", *FIGURES), ((name, *row) for name, row in mean_figures(choruses).items()))
    if named:
        print_table(sections.FIGURES, [np.mean(named, axis=0).tolist()])


def example_of(song: Labelled, labels: Path) -> Example:
    """Analyse a song."""
    sound, file = decode(song.path), labels / f"RM-{song.path.stem[-4:]}.CHORUS.TXT"
    music = music_in(bands_of(spectrum_of(sound.samples)), texture_of(sound))
    return Example(song, music, sound.duration_s, sections.read_sections(file) if file.exists() else [])


def main() -> None:
    """Print the cross-validated figures, and write the weights from all the songs."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", type=Path, help="the folder that holds the built sets")
    parser.add_argument("--labels", type=Path, help="by default, choruses/sections in SETS")
    arguments = parser.parse_args()
    labels = arguments.labels or arguments.sets / "choruses" / "sections"
    examples = [example_of(song, labels) for song in labelled_songs(arguments.sets)]
    if lost := [example.song.path.name for example in examples if not example.music.form]:
        raise SystemExit(f"No song was heard in {', '.join(lost)}.")
    if len(examples) < FOLDS:
        raise SystemExit(f"{arguments.sets} has fewer than {FOLDS} songs with labelled choruses.")
    cross_validate(examples)
    counts, named = Counter(one.song.condition for one in examples), sum(bool(one.sections) for one in examples)
    songs = ", ".join(f"{count} {condition}" for condition, count in counts.items())
    names = f"were fitted on the {named} with RWC's sections" if named else "were kept from the file before"
    fitted_on = f"Songs with labelled choruses: {songs}. The names' weights {names}."
    print(write_model("structure.json", fitted_on=fitted_on, fitter=MODEL["fitter"], **fit(examples)))


if __name__ == "__main__":
    main()
