"""Single best paths through a song (Viterbi): a passage's, for the reranker, and a clip's, for drawing the two."""

import functools

import numpy as np

from engine.audio.melody.harmonics import LOWEST_PITCH, STEPS
from engine.audio.melody.salience import CERTAIN, HOP_S, Salience
from engine.audio.voice.pitch import PitchTrack
from engine.core.evidence import Evidence
from engine.core.kernels import Array, Floats, Ints, kernel
from engine.matchers.vocals.emissions import attack_excess, emission_scores, likelihood_of
from engine.matchers.vocals.params import PARAMS, Emission
from engine.matchers.vocals.passages import REST, ROWS, Frames

BAND, BEFORE = 80, 16  # Frames of the song that a frame of the passage may meet, and those before the start.
REACH = 64  # Frames (4 s) that a drawn melody may be ahead of or behind the evidence's straight line.
SLIP_COSTS, JUMP_COSTS = (1.0, 0.1), (16.0, 3.0)  # Nats, of a drawn melody's moves on a note and in a rest.
DETUNINGS = (0.0, -0.5, 0.5, -1.0, 1.0)  # Semitones tried around the evidence's key, which is rounded.
AUDIBLE = 0.15  # The least probability of a pitch that is drawn.


def best_path(sung: Frames, salience: Salience, start_s: float, lowest: float) -> Ints:
    """The song's frame for each sung one. Row 0 of those is at the MIDI pitch `lowest` in the song."""
    count, first = len(sung.rows), round(start_s / HOP_S) - BEFORE
    frames, height = range(first, first + count + BAND), (int(sung.rows.max()) + 10) // 8 * 8
    bottom, met = round((lowest - LOWEST_PITCH) * ROWS), np.arange(count)[:, None] + np.arange(BAND)
    scores = emission_scores(salience, frames, range(bottom, bottom + height), PARAMS.path_emission)
    gains = scores[met, sung.rows[:, None]] * np.where(sung.held, PARAMS.held_scale, PARAMS.scale)[:, None]
    gains[sung.attacks] += np.log1p(PARAMS.attack_share * attack_excess(salience, frames))[met[sung.attacks]]
    gains[0] -= PARAMS.path_start * np.abs(np.arange(BAND) - BEFORE)
    slips = np.where(sung.rows == REST, PARAMS.path_rest_slip, PARAMS.path_slip)
    places = viterbi(gains, slips, np.where(sung.breaths, PARAMS.path_skip, np.inf))
    return np.asarray((first + np.arange(count) + places).clip(0, len(salience.pitch) - 1))


def overlay(track: PitchTrack, salience: Salience, evidence: Evidence) -> tuple[float, Floats, Floats]:
    """A hop in seconds, and the hummed pitch and the song's melody from the start of the clip, in the hum's key.

    Both are NaN in rests. The melody is also NaN outside the part of the clip that the evidence is about.
    """
    step = max(1, round(HOP_S / track.hop_s))
    hop_s, hummed = step * track.hop_s, track.pitch[::step].copy()
    melody, likelihood = np.full_like(hummed, np.nan), functools.partial(likelihood_of, emission=Emission())
    span = np.arange(len(hummed))[round(evidence.clip_start_s / hop_s) : round(evidence.clip_end_s / hop_s) + 1]
    sung, offsets = hummed[span], np.arange(-REACH, REACH + 1)
    if not len(salience.pitch) or (resting := np.isnan(sung)).all():
        return hop_s, hummed, melody
    straight = (evidence.offset_s + (span * hop_s - evidence.clip_start_s) * evidence.tempo_ratio) / HOP_S
    frames = (np.round(straight).astype(int)[:, None] + offsets).clip(0, len(salience.pitch) - 1)
    peaks = LOWEST_PITCH + salience.pitch[frames] / STEPS + evidence.key_shift
    shares, near = salience.strength[frames] / CERTAIN, np.abs(offsets) <= 4
    away = np.nan_to_num((peaks - sung[:, None, None] + 6) % 12 - 6, nan=6)
    detuning = max(DETUNINGS, key=lambda shift: (shares[:, near] * likelihood(away[:, near] + shift)).sum())
    agreement = shares * likelihood(away + detuning)
    gains = np.log(2 * PARAMS.floor + agreement.sum(axis=2))
    gains[0] -= np.abs(offsets) / 2
    on_path = np.arange(len(span)), viterbi(gains, np.take(SLIP_COSTS, resting), np.take(JUMP_COSTS, resting))
    chosen = *on_path, (shares + 2 * agreement)[on_path].argmax(axis=1)
    pitch = peaks[chosen] + detuning
    pitch -= 12 * np.round((pitch - np.interp(span, span[~resting], sung[~resting])) / 12)
    melody[span] = np.where(shares[chosen] >= AUDIBLE, pitch, np.nan)
    return hop_s, hummed, melody


@kernel
def viterbi(gains: Array, slips: Array, jumps: Array) -> Ints:
    """The column of each row on the best path. In each row, a move to the next column or to any other has a cost."""
    path, best = np.zeros(len(gains), np.int64), np.zeros(gains.shape[1], gains.dtype)
    sources, before = np.zeros(gains.shape, np.int32), best.copy()
    for row in range(len(gains)):
        before, best, top = best, before, int(best.argmax())
        for column in range(len(best)):
            value, source = before[column], column
            for other in (max(column - 1, 0), min(column + 1, len(best) - 1)):
                if before[other] - slips[row] > value:
                    value, source = before[other] - slips[row], other
            if before[top] - jumps[row] > value:
                value, source = before[top] - jumps[row], top
            best[column], sources[row, column] = value + gains[row, column], source
    column = int(best.argmax())
    for row in range(len(gains) - 1, -1, -1):
        path[row], column = column, sources[row, column]
    return path
