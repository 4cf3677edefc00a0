"""Emission scores: the log likelihood of a sung pitch or a rest in each frame of a song, against its background."""

import functools

import numpy as np

from engine.audio.melody.harmonics import STEPS
from engine.audio.melody.salience import CERTAIN, PEAKS, USUAL_ATTACK, Salience
from engine.core.kernels import Array, Bytes, Floats, kernel
from engine.matchers.vocals.params import PARAMS, Emission
from engine.matchers.vocals.passages import ROWS

_FLOOR, _REST_FLOOR, _CONTEXT = PARAMS.floor, PARAMS.rest_floor, PARAMS.context
_CENTRE = 512  # The column of a table of likelihoods that is no distance from a peak.


def likelihood_of(semitones: Array, emission: Emission) -> Array:
    """Of a pitch at that distance from a certain peak: a mixture of two Gaussians, repeated in each octave."""
    away = np.abs((semitones + 6) % 12 - 6)
    close, far = (np.exp(-0.5 * (away / spread) ** 2) for spread in (emission.tolerance, emission.outlier_tolerance))
    mixture: Array = (1 - emission.outliers) * close + emission.outliers * far
    return np.where(np.abs(semitones) < 6, mixture, emission.octave * mixture)


def emission_scores(salience: Salience, frames: range, rows: range, emission: Emission) -> Floats:
    """As (frame, row). Rows count from the lowest pitch, and the last is for rests. Outside the song is least."""
    scores: Floats = np.empty((len(frames), len(rows)), np.float32)
    local, table, share = np.empty_like(scores), _table(emission), PARAMS.context_share
    _likelihoods(salience.pitch, salience.strength, table, emission.unheard, frames.start, rows.start, scores, local)
    lull = np.maximum(local[:, -1] - (PARAMS.rest_floor + PARAMS.lull), 0)
    np.log(scores, out=scores)
    scores -= np.log(local, out=local) * share
    scores -= (lull + np.float32((1 - share) * np.log(PARAMS.usual)))[:, None]
    scores[:, -1] -= np.float32((1 - share) * np.log(PARAMS.usual_rest / PARAMS.usual))
    return scores


def attack_excess(salience: Salience, frames: range) -> Floats:
    """How much stronger each frame's attack is than usual: from -1, with a mean of 0."""
    attack = salience.attack.take(np.arange(frames.start, frames.stop), mode="clip").astype(np.float32)
    return attack / np.float32(USUAL_ATTACK) - np.float32(1)


@functools.cache
def _table(emission: Emission) -> Floats:
    """The likelihood for a unit of strength, as (the peak's steps above a row, `_CENTRE` + rows from that row)."""
    semitones = (np.arange(2 * _CENTRE) - _CENTRE) / ROWS - np.arange(STEPS // ROWS)[:, None] / STEPS
    return (likelihood_of(semitones, emission) / CERTAIN).astype(np.float32)


@kernel
def _likelihoods(
    pitch: Bytes, strength: Bytes, table: Floats, unheard: float, first: int, bottom: int, out: Floats, local: Floats
) -> None:
    """Fill in each row's likelihood, and its local mean."""
    width, height = out.shape
    for t in range(width):
        frame, resting = first + t, 1.0
        inside = 0 <= frame < len(pitch)
        for peak in range(PEAKS if inside else 0):
            resting -= strength[frame, peak] / CERTAIN
        base = np.float32(_FLOOR + unheard * resting * inside)
        for row in range(height):
            out[t, row] = base
        for peak in range(PEAKS if inside else 0):
            whole, part = divmod(np.int64(pitch[frame, peak]), STEPS // ROWS)
            column, share = np.uint64(_CENTRE + bottom - whole), np.float32(strength[frame, peak])
            for row in range(height):
                out[t, row] += share * table[part, column + np.uint64(row)]
        out[t, height - 1] = _REST_FLOOR + resting
    around = np.zeros(height, np.float32)
    for t in range(-_CONTEXT, width):
        entering, leaving = min(t + _CONTEXT, width - 1), max(t - _CONTEXT - 1, 0)
        gain, loss = np.float32(t + _CONTEXT < width), np.float32(t > _CONTEXT)
        scale = np.float32(1 / (entering - max(t - _CONTEXT, 0) + 1))
        for row in range(height):
            around[row] += gain * out[entering, row] - loss * out[leaving, row]
            local[max(t, 0), row] = around[row] * scale
