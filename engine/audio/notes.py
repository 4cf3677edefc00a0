"""A melody as it is stored. Times are in seconds and pitches are MIDI numbers."""

from dataclasses import dataclass

import numpy as np

from engine.core.kernels import Array, Floats

FEWEST_NOTES = 5  # Any shorter run of notes is in thousands of tunes.
LONGEST_REST_S = 1.0  # Singers cut rests short, so a longer one counts as this long.
SHORTEST_SPAN_S = 0.04  # Nobody sings a shorter note.


@dataclass(frozen=True)
class Melody:
    """One voice of a song."""

    notes: Floats
    """Rows of (start_s, length_s, pitch), in order of time. The pitch of a sung note is fractional."""


def spans_of(notes: Floats) -> Floats:
    """The time from each note's start to the next one's, which singers keep better than they keep its length."""
    spans = notes[:, 1].copy()
    spans[:-1] = np.minimum(np.diff(notes[:, 0]), spans[:-1] + LONGEST_REST_S)
    return np.maximum(spans, np.float32(SHORTEST_SPAN_S))


def sharpness(semitones: Array, weights: Array) -> float:
    """How far some pitches lie above whole semitones, from -0.5 to 0.5: their mean on a circle."""
    return float(np.angle((weights * np.exp(2j * np.pi * semitones)).sum()) / (2 * np.pi))
