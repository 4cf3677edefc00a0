"""Coarse charts of every song, packed for one pass that picks the songs worth a closer look."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.audio.lead.harmonics import STEPS
from engine.audio.lead.salience import Salience
from engine.compute.kernels import Allocate, Array, Bytes, Floats, Ints
from engine.matchers import neighbours
from engine.matchers.evidence import Budget, Segment
from engine.matchers.vocals.motifs import Motifs, motifs_of, votes_of
from engine.matchers.vocals.notes import sung_notes
from engine.matchers.vocals.passages import Passage
from engine.matchers.vocals.scanning import PACES, PAIRS, Probe, chart_of, chart_width, probe_of

POOL = 3  # Stored frames in a coarse one: 192 ms, about the shortest sung note.
KEYS = 12  # Whole semitones will do, since the songs and the passage are first brought into tune.
TEMPOS = (0.75, 1.0, 1.3, 1.7)  # That a very large library is looked up at.
FEWEST_NOTES = 6  # A passage with fewer has too few motifs to vote.
ODD_PACE = 0.8  # Standard deviations against a fit, for each unit of the ln of its pace.


@dataclass(frozen=True)
class Index(Motifs):
    """Song `i` has the columns from `starts[i]` to `starts[i + 1]`, stored by itself as (pair of rows, column)."""

    cells: Bytes
    starts: Ints

    def part(self, first: int, last: int) -> "Index":
        """An index of just those songs."""
        starts = self.starts[first : last + 1]
        return Index(self.cells[starts[0] * PAIRS : starts[-1] * PAIRS], starts - starts[0])


def build_index(features: Sequence[Salience], allocate: Allocate = np.zeros) -> Index:
    """The index of some recordings, in their order."""
    starts = np.cumsum([0, *(chart_width(feature, POOL) for feature in features)], dtype=np.int64)
    cells = allocate((int(starts[-1]) * PAIRS,), np.uint8)
    for feature, first, last in zip(features, starts[:-1], starts[1:], strict=True):
        cells[first * PAIRS : last * PAIRS] = chart_of(_in_tune(feature), POOL).ravel()
    return Index(cells, starts, **vars(motifs_of(features, _in_tune, allocate)))


def shortlist(
    passage: Passage, segments: Sequence[Segment[Index]], count: int, budget: Budget, effort: float = 1.0
) -> dict[int, float]:
    """The entries that fit a passage best, best first, each with its pace. Of those reached, if the budget runs out."""
    in_tune = replace(passage, pitch=passage.pitch - _sharpness(passage.pitch, passage.voiced))
    chosen = neighbours.elected(segments, functools.partial(_votes, in_tune), effort)
    scan = functools.partial(_points, [probe_of(in_tune, POOL, KEYS, pace) for pace in PACES])
    entries, points = [np.zeros(0, np.int64)], [np.zeros((0, len(PACES)), np.int16)]
    for segment, flags in zip(segments, chosen, strict=True):
        if len(entries) > 1 and budget.spent():
            break
        for rows, scores in segment.scanned(scan, np.flatnonzero(segment.live)[flags], budget):
            entries.append(segment.entries[rows])
            points.append(scores)
    every, standing = np.concatenate(entries), np.vstack(points).T.astype(np.float64)
    if not len(every):
        return {}
    standing = (standing - np.median(standing, axis=1, keepdims=True)) / (standing.std(axis=1, keepdims=True) + 1e-9)
    standing -= ODD_PACE * np.abs(np.log(np.divide(PACES, PACES[0])))[:, None]
    best = np.lexsort((every, -standing.max(axis=0)))[:count]
    return {int(every[row]): PACES[int(standing[:, row].argmax())] for row in best}


def _votes(in_tune: Passage, index: Index, _songs: int) -> Floats | None:
    if not len(index.counts):
        return None
    starts_s, pitches = sung_notes(in_tune)
    if len(pitches) < FEWEST_NOTES:
        return None
    votes: Floats = np.max([votes_of(index, starts_s * tempo, pitches) for tempo in TEMPOS], axis=0)
    return votes


def _points(probes: Sequence[Probe], index: Index, rows: Ints) -> Array:
    return np.stack([probe.scan(index.cells, index.starts, rows)[0] for probe in probes], axis=1)


def _in_tune(salience: Salience) -> Salience:
    """With its pitches nearest to whole semitones, and an octave up so that none is negative."""
    weights = np.bincount(salience.pitch[:, 0] % STEPS, salience.strength[:, 0], STEPS)
    sharp = round(_sharpness(np.arange(STEPS) / STEPS, weights) * STEPS)
    return replace(salience, pitch=salience.pitch + np.uint8(12 * STEPS - sharp))


def _sharpness(semitones: Array, weights: Array) -> float:
    """How far some pitches lie above whole semitones, from -0.5 to 0.5: their mean on a circle."""
    return float(np.angle((weights * np.exp(2j * np.pi * semitones)).sum()) / (2 * np.pi))
