"""Fits the cover matcher's models, `harmony_chain.json` and `harmony_reranker.json`.

    python -m benchmarks.fit.covers SETS [jukebox recordings] [--sample SONGS]

Each step's predictors depend on the steps before it, so its values are put into the matcher's loaded model before the
next. Each is cross-validated by song, with the earlier steps held at their fit to all the songs.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from benchmarks.covers import Songs
from benchmarks.fit.cover_clips import Example, examples_of
from benchmarks.fit.finalists import Predictors, Trial, cross_validated, fold_of
from benchmarks.fit.hum_clips import arguments_of
from benchmarks.models import write_model
from engine.core.kernels import Array
from engine.matchers import harmony
from engine.matchers.harmony import calibration, reranking
from engine.matchers.harmony.alignment import best_chain, chain_scores, in_every_key
from engine.matchers.harmony.calibration import SCORE_FLOOR, TAIL, statistics
from engine.matchers.harmony.clip import Clip
from engine.matchers.harmony.features import frames_of, key_fits, unpack
from engine.matchers.harmony.params import PARAMS

IMPOSTORS = 16  # Songs that are drawn for each clip, for the null score and its tail.
SURELY_A_VERSION = 17.0  # The LLR of two whole songs. A library holds versions, and their titles need not say so.


def fit_null(examples: Sequence[Example]) -> None:
    """The null score by least squares, and its ratio's tail by quantile regression and maximum likelihood."""
    random, rows = np.random.default_rng(0), []
    for example in examples:
        query, songs = example.query, example.library.features
        keys, own = in_every_key(query.frames), statistics(query.frames)
        for entry in random.permutation(len(songs))[:IMPOSTORS].tolist():
            if entry not in (example.entry, example.source):
                values, key_scores = unpack(songs[entry]), key_fits(query.key_profile, songs[entry].key_profile)
                scores = np.log(chain_scores(list(keys), values) + SCORE_FLOOR)
                key = int(np.argmax(scores + PARAMS.key_weight * key_scores))
                chain, decoy = best_chain(keys[key], values), chain_scores([keys[key][::-1].copy()], values)[0]
                pair = scores[key], calibration.chain_score(chain), decoy, PARAMS.key_weight * key_scores[key]
                rows.append([fold_of(example.song), *pair, 1, *own, *statistics(frames_of(songs[entry]))])
    table = np.array(rows)
    (folds, scores, chains, decoys, key_scores), design = table[:, :5].T, table[:, 5:]

    def line(kept: Array) -> Array:
        return np.asarray(np.linalg.lstsq(design[kept], scores[kept])[0])

    errors = _held_out(folds, lambda fitted_on, rest: scores[rest] - design[rest] @ line(fitted_on))
    print(f"Null score: {len(rows)} pairs, with {1 - errors.var() / scores.var():.0%} of their variance explained.")
    fitted, least = line(folds >= 0), np.quantile(design[:, 1:].reshape(-1, 3), 0.01, axis=0)
    null = {"base": fitted[0], "clip": fitted[1:4].tolist(), "song": fitted[4:].tolist(), "least": least.tolist()}
    tonalities = [example.query.tonality[:, 0].mean() for example in examples if example.source is None]
    usual_decoy = float(np.quantile(np.log(decoys + SCORE_FLOOR) - design @ fitted, 0.75))
    calibration.MODEL.update(null=null, usual_decoy=usual_decoy, usual_tonality=float(np.mean(tonalities)))
    nulls = np.array([*map(calibration.with_decoy, design @ fitted, decoys)]) - key_scores
    ratios, lengths = (chains + SCORE_FLOOR) / np.exp(nulls), np.exp(design[:, 1])

    def in_tail(fitted_on: Array, rest: Array) -> Array:
        tail = _tail(ratios[fitted_on], lengths[fitted_on])
        return np.asarray(ratios[rest] > tail["start"] * lengths[rest] ** tail["start_power"])

    print(f"Its tail holds {_held_out(folds, in_tail).mean():.1%} of them, for an aim of {TAIL:.0%}.")
    calibration.MODEL["tail"] = _tail(ratios, lengths)


def fit_chain(examples: Sequence[Example]) -> None:
    """The weights of the chain's predictors, on the songs that a search without singing returns."""
    trials = []
    for example in examples:
        clip, finalists = Clip(example.query), {}
        for one in example.library.ask(replace(example.query, salience=None), without=example.source):
            candidate = clip.by_harmony(example.library.features[one.entry], np.array([one.key_shift % 12]))
            finalists[one.entry] = clip.chain(candidate)[0]
        trials.append(_trial(example, finalists, calibration.chain_llr))
    calibration.MODEL["weights"] = cross_validated(trials, list(calibration.MODEL["weights"]), calibration.chain_llr)


def fit_reranker(examples: Sequence[Example]) -> None:
    """The cohort's usual scores and an impostor's tune agreement by least squares, then the reranker's weights."""
    searches: list[dict[int, dict[str, float]]] = [{} for _ in examples]
    for example, finalists in zip(examples, searches, strict=True):
        example.library.ask(example.query, without=example.source, on_predictors=finalists.__setitem__)
    trials = [_trial(example, each, reranking.llr_of) for example, each in zip(examples, searches, strict=True)]
    rows, tunes = [], []
    for trial in trials:
        ranked = sorted(trial.finalists.values(), key=lambda one: -one["normalised score"])
        for rank in reranking.cohort_ranks(len(ranked), trial.songs):
            rows.append(
                [ranked[rank]["normalised score"], 1, ranked[0]["length"], -math.log((rank + 0.5) / trial.songs)]
            )
        impostors = (one for entry, one in trial.finalists.items() if entry != trial.entry)
        tunes += [[reranking.tune_agreement(one), 1, one["pieces"]] for one in impostors]
    reranking.MODEL.update(
        cohort=_regression(rows, "usual", "growth", "scale"), tune=_regression(tunes, "usual", "growth")
    )
    for trial, finalists in zip(trials, searches, strict=True):
        excess = reranking.cohort_excess(list(finalists.values()), trial.songs)
        for predictors in finalists.values():
            predictors["cohort"] = excess
    reranking.MODEL["weights"] = cross_validated(trials, list(reranking.MODEL["weights"]), reranking.llr_of)


def _trial(example: Example, finalists: Mapping[int, Predictors], llr_of: Callable[[Predictors], float]) -> Trial:
    """Without the copies and versions of the clip's own song, which are not impostors."""
    own = example.source if example.entry is None else example.entry
    kept = {
        entry: each
        for entry, each in finalists.items()
        if own in (None, entry) or llr_of(each) <= 0 or _likeness(example.library, own, entry) < SURELY_A_VERSION
    }
    return Trial(example.case, example.song, example.entry, len(example.library.features), kept)


@functools.cache
def _likeness(library: Songs, one: int, other: int) -> float:
    saliences = library.saliences[one], library.saliences[other]
    return harmony.likeness(library.features[one], library.features[other], saliences)


def _held_out(folds: Array, measure: Callable[[Array, Array], Array]) -> Array:
    return np.concatenate([measure(folds != fold, folds == fold) for fold in np.unique(folds)])


def _regression(rows: Sequence[Sequence[float]], *names: str) -> dict[str, float]:
    """Of the first column on the others."""
    table = np.array(rows)
    return dict(zip(names, np.linalg.lstsq(table[:, 1:], table[:, 0])[0].tolist(), strict=True))


def _tail(ratios: Array, lengths: Array) -> dict[str, float]:
    def pinball(start: Array) -> float:
        excess = ratios - start[0] * lengths ** start[1]
        return float(np.maximum((1 - TAIL) * excess, -TAIL * excess).sum())

    start = minimize(pinball, [np.quantile(ratios, 1 - TAIL), 0], method="Nelder-Mead").x
    over = (excess := ratios - start[0] * lengths ** start[1]) > 0

    def surprisal(scale: Array) -> float:
        scales = scale[0] + scale[1] * lengths[over] ** scale[2]
        return float((np.log(scales) + excess[over] / scales).sum())

    scale = minimize(surprisal, [0.1, 0.1, 0.5], bounds=[(0.01, 1), (0, 1), (0, 1)]).x
    names = ("start", "start_power", "least_scale", "scale", "scale_power")
    return dict(zip(names, [*start.tolist(), *scale.tolist()], strict=True))


def main() -> None:
    """Fit every step, and write the models."""
    arguments = arguments_of(__doc__, "jukebox", "recordings")
    examples = [one for name in arguments.names for one in examples_of(arguments.sets / name, arguments.sample)]
    fit_null(examples)
    for library in {example.library for example in examples}:
        library.reindex()  # An index holds each song's null score.
    fit_chain(examples)
    fit_reranker(examples)
    sets = " and ".join(f"`{name}`" for name in arguments.names)
    fitted_on = f"{len(examples)} clips: covers, out-of-set clips and songs left out in turn, from {sets}"
    fitted_on += f", with {arguments.sample} songs of each." if arguments.sample else "."
    for name, model in (("harmony_chain.json", calibration.MODEL), ("harmony_reranker.json", reranking.MODEL)):
        print(write_model(name, **model | {"fitted_on": fitted_on}))


if __name__ == "__main__":
    main()
