"""The recorded melody that a clip followed, for drawing the two together."""

import numpy as np

from engine.audio.melody.harmonics import LOWEST_PITCH, STEPS
from engine.audio.melody.salience import CERTAIN, HOP_S, Salience
from engine.audio.voice.pitch import PitchTrack
from engine.core.evidence import Evidence
from engine.core.kernels import Array, Floats
from engine.matchers.vocals.credit import FLOOR, Leniency

REACH = 64  # Frames (4 s) that the song may be ahead of or behind the evidence's straight line.
SLIP_COST = 1.0  # Nats for each frame gained or lost on a note.
REST_SLIP_COST = 0.1  # The same in a rest.
AUDIBLE = 0.15  # The least probability of a pitch that is drawn.
DETUNINGS = (0.0, -0.5, 0.5, -1.0, 1.0)  # Semitones tried around the evidence's key, which is rounded.


def overlay(track: PitchTrack, salience: Salience, evidence: Evidence) -> tuple[float, Floats, Floats]:
    """A hop in seconds, and the hummed pitch and the song's melody from the start of the clip, in the hum's key.

    Both are NaN in rests. The melody is also NaN outside the part of the clip that the evidence is about.
    """
    step = max(1, round(HOP_S / track.hop_s))
    hop_s, hummed = step * track.hop_s, track.pitch[::step].copy()
    melody = np.full_like(hummed, np.nan)
    span = np.arange(len(hummed))[round(evidence.clip_start_s / hop_s) : round(evidence.clip_end_s / hop_s) + 1]
    sung = hummed[span]
    if not len(salience.pitch) or np.isnan(sung).all():
        return hop_s, hummed, melody
    straight = (evidence.offset_s + (span * hop_s - evidence.clip_start_s) * evidence.tempo_ratio) / HOP_S
    frames = (np.round(straight).astype(int)[:, None] + np.arange(-REACH, REACH + 1)).clip(0, len(salience.pitch) - 1)
    peaks = LOWEST_PITCH + salience.pitch[frames] / STEPS + evidence.key_shift
    shares = salience.strength[frames] / CERTAIN
    away = np.nan_to_num((peaks - sung[:, None, None] + 6) % 12 - 6, nan=6)
    near = slice(REACH - 4, REACH + 5)
    detuning = max(DETUNINGS, key=lambda shift: (shares[:, near] * Leniency().credit(away[:, near] + shift)).sum())
    credit = shares * Leniency().credit(away + detuning)
    on_path = np.arange(len(span)), _best_path(np.log(2 * FLOOR + credit.sum(axis=2)), np.isnan(sung))
    chosen = *on_path, (shares + 2 * credit)[on_path].argmax(axis=1)
    notes = np.flatnonzero(np.isfinite(sung))
    pitch = peaks[chosen] + detuning
    pitch -= 12 * np.round((pitch - np.interp(np.arange(len(sung)), notes, sung[notes])) / 12)
    melody[span] = np.where(shares[chosen] >= AUDIBLE, pitch, np.nan)
    return hop_s, hummed, melody


def _best_path(gains: Array, resting: Array) -> Array:
    """The column of each row of `gains` on the best path from its middle column (Viterbi)."""
    columns = np.arange(gains.shape[1])
    moves = np.abs(columns[:, None] - columns)
    best, sources = -SLIP_COST * moves[REACH] / 2, np.zeros(gains.shape, int)
    for frame, gain in enumerate(gains):
        options = best - (REST_SLIP_COST if resting[frame] else SLIP_COST) * moves
        sources[frame] = options.argmax(axis=1)
        best = options[columns, sources[frame]] + gain
    path = [int(best.argmax())]
    for source in sources[:0:-1]:
        path.append(int(source[path[-1]]))
    return np.array(path[::-1])
