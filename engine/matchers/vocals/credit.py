"""What a sung pitch, a rest or an attack earns at each moment of a song: how much likelier than usual it is."""

import functools
from dataclasses import dataclass

import numpy as np

from engine.audio.melody.harmonics import STEPS
from engine.audio.melody.salience import CERTAIN, PEAKS, USUAL_ATTACK, Salience
from engine.core.kernels import Array, Bytes, Floats, kernel
from engine.matchers.vocals.passages import ROWS

SLOPPY, SLOPPY_TOLERANCE = 0.1, 1.5  # The credit for a note that is sung badly, and how badly, in semitones.
FLOOR = 0.03  # The credit for any pitch at all.
REST_FLOOR = 0.4  # The credit for a rest where the song does not.
USUAL, USUAL_REST = 0.17, 0.8  # Typical credits in real songs, of a pitch and of a rest.
LULL = 0.6  # Where more than this share of the context is rests, nobody is singing, and everything earns less.
CONTEXT, CONTEXT_SHARE = 20, 0.4  # A pitch earns less where it is common over this many frames either side.

_CENTRE = 512  # The column of a table of credits that is no distance from a peak.


@dataclass(frozen=True)
class Leniency:
    """How much a pitch earns that is not quite the recorded one, where the recorded one earns 1."""

    tolerance: float = 0.5
    """In semitones, as a standard deviation."""
    octave: float = 0.2
    """In the wrong octave."""
    unheard: float = 0.1
    """Where the song seems to rest, since its voice may be hidden."""

    def credit(self, semitones: Array) -> Array:
        """What a pitch earns from a certain peak at that distance."""
        away = np.abs((semitones + 6) % 12 - 6)
        close, sloppy = (np.exp(-0.5 * (away / tolerance) ** 2) for tolerance in (self.tolerance, SLOPPY_TOLERANCE))
        credit: Array = (1 - SLOPPY) * close + SLOPPY * sloppy
        return np.where(np.abs(semitones) < 6, credit, self.octave * credit)


def log_credit(salience: Salience, frames: range, rows: range, leniency: Leniency) -> Floats:
    """As (frame, row), in nats. Rows count from the lowest pitch, but the last one is for rests.

    Frames outside the song earn the least.
    """
    credit: Floats = np.empty((len(frames), len(rows)), np.float32)
    context, table = np.empty_like(credit), _table(leniency)
    _credit(salience.pitch, salience.strength, table, leniency.unheard, frames.start, rows.start, credit, context)
    lull = np.maximum(context[:, -1] - (REST_FLOOR + LULL), 0)
    np.log(credit, out=credit)
    credit -= np.log(context, out=context) * CONTEXT_SHARE
    credit -= (lull + np.float32((1 - CONTEXT_SHARE) * np.log(USUAL)))[:, None]
    credit[:, -1] -= np.float32((1 - CONTEXT_SHARE) * np.log(USUAL_REST / USUAL))
    return credit


def surprise(salience: Salience, frames: range) -> Floats:
    """How much stronger each frame's attack is than usual: from -1, with a mean of 0."""
    attack = salience.attack.take(np.arange(frames.start, frames.stop), mode="clip").astype(np.float32)
    return attack / np.float32(USUAL_ATTACK) - np.float32(1)


@functools.cache
def _table(leniency: Leniency) -> Floats:
    """The credit for a unit of strength, as (the peak's steps above a row, `_CENTRE` + rows from that row)."""
    semitones = (np.arange(2 * _CENTRE) - _CENTRE) / ROWS - np.arange(STEPS // ROWS)[:, None] / STEPS
    return (leniency.credit(semitones) / CERTAIN).astype(np.float32)


@kernel
def _credit(
    pitch: Bytes,
    strength: Bytes,
    table: Floats,
    unheard: float,
    first: int,
    bottom: int,
    credit: Floats,
    context: Floats,
) -> None:
    """Fill in each row's credit and its mean nearby."""
    width, height = credit.shape
    for t in range(width):
        frame, resting = first + t, 1.0
        inside = 0 <= frame < len(pitch)
        for peak in range(PEAKS if inside else 0):
            resting -= strength[frame, peak] / CERTAIN
        base = np.float32(FLOOR + unheard * resting * inside)
        for row in range(height):
            credit[t, row] = base
        for peak in range(PEAKS if inside else 0):
            whole, part = divmod(np.int64(pitch[frame, peak]), STEPS // ROWS)
            column, share = np.uint64(_CENTRE + bottom - whole), np.float32(strength[frame, peak])
            for row in range(height):
                credit[t, row] += share * table[part, column + np.uint64(row)]
        credit[t, height - 1] = REST_FLOOR + resting
    around = np.zeros(height, np.float32)
    for t in range(-CONTEXT, width):
        entering, leaving = min(t + CONTEXT, width - 1), max(t - CONTEXT - 1, 0)
        gain, loss = np.float32(t + CONTEXT < width), np.float32(t > CONTEXT)
        scale = np.float32(1 / (entering - max(t - CONTEXT, 0) + 1))
        for row in range(height):
            around[row] += gain * credit[entering, row] - loss * credit[leaving, row]
            context[max(t, 0), row] = around[row] * scale
