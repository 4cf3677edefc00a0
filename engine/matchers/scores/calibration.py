"""Alignments -> the predictors of their log-likelihood ratios, which are a linear function of them.

Some clips fit almost any tune, so scores are normalised against a cohort of decoys: the built-in tunes backwards and
upside down. These are the same in every library, so the calibration holds for one song as for ten thousand.
"""

import functools

import numpy as np

from engine.audio.notes import Melody
from engine.core.kernels import Array, Flags
from engine.formats.scores.starter import starter_tunes
from engine.matchers.scores.alignment import Aligner
from engine.matchers.scores.index import Index, build_index
from engine.matchers.scores.params import PARAMS, Costs
from engine.matchers.scores.shortlist import Contour


class Pairs:
    """Sung notes and the written ones that they were aligned to, each as (start_s or pitch, melody, step)."""

    def __init__(self, used: Flags, sung: Array, written: Array) -> None:
        def mean(values: Array) -> Array:
            return np.asarray((values * used).sum(axis=1, keepdims=True) / used.sum(axis=1, keepdims=True))

        shifts, counts = sung[1] - written[1], used.sum(axis=1, keepdims=True)
        key = np.take_along_axis(np.sort(np.where(used, shifts, np.inf)), counts // 2, axis=1)
        sung_s, written_s = sung[0] - mean(sung[0]), written[0] - mean(written[0])
        stretch = (mean(sung_s * written_s) + 1e-6) / (mean(written_s**2) + 1e-6)
        off, late = (shifts - key) ** 2, (sung_s - stretch * written_s) ** 2
        self.key_shifts, self.tempo_ratios = key[:, 0], 1 / stretch[:, 0]  # The median, and by least squares.
        intervals = (np.diff(pitch[own]) for pitch, own in zip(written[1], used, strict=True))
        self.moves = np.array([np.count_nonzero(np.abs(each) > PARAMS.same_pitch) for each in intervals])
        # The alignment follows every change of key and tempo. A real singer makes few.
        self.counts = {
            "aligned notes": counts[:, 0],
            "notes off key": (used * off / (off + PARAMS.off_key**2)).sum(axis=1),
            "notes off beat": (used * late / (late + PARAMS.off_beat_s**2)).sum(axis=1),
        }


def predictors_of(aligner: Aligner, query: Contour, scores: Array, distances: Array, pairs: Pairs) -> dict[str, Array]:
    """For each melody, from its alignment's score and pairs, and the distance of its contour."""
    decoys, best = decoy_index(aligner.costs), PARAMS.best_decoys
    decoy_scores = np.maximum.reduceat(aligner.end_scores(decoys.places), decoys.starts[:-1])
    return {
        "base": np.ones(len(scores)),
        "score": scores - np.sort(decoy_scores)[-best:].mean(),
        "nearness": np.sort(query.distances(decoys))[:best].mean() - distances,
        "sung notes": np.full(len(scores), len(query.notes)),
        **pairs.counts,
    }


@functools.cache
def decoy_index(costs: Costs) -> Index:
    """Melodies that move as tunes do, and that nobody knows."""
    tunes = [tune.melodies[0].notes for tune in starter_tunes()]
    pitches = [(notes, pitch) for notes in tunes for pitch in (notes[::-1, 2], -notes[:, 2], -notes[::-1, 2])]
    return build_index([Melody(np.column_stack((notes[:, :2], pitch))) for notes, pitch in pitches], costs=costs)
