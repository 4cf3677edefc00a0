"""Alignments -> weights of evidence in nats.

Some clips fit almost any tune, so a melody counts only for how far it beats decoys: the built-in tunes backwards and
upside down. These are the same in every library, so one song is weighed as surely as ten thousand.
"""

import functools
from dataclasses import dataclass

import numpy as np

from engine.audio.notes import Melody
from engine.core.kernels import Array, Flags
from engine.formats.scores.starter import starter_tunes
from engine.matchers.scores.alignment import end_scores
from engine.matchers.scores.contour import SAME_PITCH
from engine.matchers.scores.index import Index, build_index
from engine.matchers.scores.lattice import Lattice
from engine.matchers.scores.shortlist import Contour

BEST_DECOYS = 8  # Whose mean is the mark to beat.
KEY_SLACK = 2.5  # Semitones from one steady key that make a note half wrong.
BEAT_SLACK_S = 0.2  # The same, for its start against one steady tempo.

# Nats, by logistic regression on MIR-QBSH hums and on singing that is not in the library.
PER_SCORE = 0.78  # The alignment's lead over the decoys.
PER_DISTANCE = 0.037  # The same for the paper's note matching.
PER_ALIGNED_NOTE = 0.26
PER_SUNG_NOTE = -0.31
PER_NOTE_OFF_KEY = -1.3  # The alignment follows every change of key and tempo. A real singer makes few.
PER_NOTE_OFF_BEAT = -0.87
AT_PAR = 3.4
MOST_PER_MOVE = 2.5  # For each change of pitch, so that a drone or a rap is no evidence, however well it fits.


@dataclass(frozen=True)
class Pairs:
    """Sung notes and the written ones that they were aligned to, as (melody, step)."""

    used: Flags
    sung_s: Array
    sung_pitch: Array
    written_s: Array
    written_pitch: Array

    def mean(self, values: Array) -> Array:
        """Over each melody's used steps, as a column."""
        return np.asarray((values * self.used).sum(axis=1, keepdims=True) / self.used.sum(axis=1, keepdims=True))

    def key(self) -> Array:
        """Semitones from each melody to the clip, as a column."""
        shifts = np.sort(np.where(self.used, self.sung_pitch - self.written_pitch, np.inf))
        return np.take_along_axis(shifts, self.used.sum(axis=1, keepdims=True) // 2, axis=1)

    def moves(self) -> Array:
        """How often each melody changes pitch within its alignment."""
        pitches = (pitch[used] for pitch, used in zip(self.written_pitch, self.used, strict=True))
        return np.array([np.count_nonzero(np.abs(pitch[1:] - pitch[:-1]) > SAME_PITCH) for pitch in pitches])

    def steady_tempo(self) -> tuple[Array, Array]:
        """Seconds of clip for each of the melody, as a column, and how late each note is against that."""
        sung_s, written_s = self.sung_s - self.mean(self.sung_s), self.written_s - self.mean(self.written_s)
        pace = (self.mean(sung_s * written_s) + 1e-6) / (self.mean(written_s**2) + 1e-6)
        return pace, sung_s - pace * written_s


def weights_of(lattice: Lattice, query: Contour, scores: Array, distances: Array, pairs: Pairs) -> Array:
    """The weight of each melody, from its alignment's score and pairs, and its distance by the paper's matching."""
    decoys = decoy_index()
    decoy_scores = np.maximum.reduceat(end_scores(lattice, decoys.places), decoys.starts[:-1])
    off, late = pairs.sung_pitch - pairs.written_pitch - pairs.key(), pairs.steady_tempo()[1]
    by_note = (
        PER_ALIGNED_NOTE
        + PER_NOTE_OFF_KEY * off**2 / (off**2 + KEY_SLACK**2)
        + PER_NOTE_OFF_BEAT * late**2 / (late**2 + BEAT_SLACK_S**2)
    )
    weights = (
        PER_SCORE * (scores - np.sort(decoy_scores)[-BEST_DECOYS:].mean())
        + PER_DISTANCE * (np.sort(query.distances(decoys))[:BEST_DECOYS].mean() - distances)
        + (by_note * pairs.used).sum(axis=1)
        + PER_SUNG_NOTE * len(query.notes)
        + AT_PAR
    )
    return np.asarray(np.minimum(weights, MOST_PER_MOVE * pairs.moves()))


@functools.cache
def decoy_index() -> Index:
    """Melodies that move as tunes do, and that nobody knows."""
    tunes = [tune.melodies[0].notes for tune in starter_tunes()]
    pitches = [(notes, pitch) for notes in tunes for pitch in (notes[::-1, 2], -notes[:, 2], -notes[::-1, 2])]
    return build_index([Melody(np.column_stack((notes[:, :2], pitch))) for notes, pitch in pitches])
