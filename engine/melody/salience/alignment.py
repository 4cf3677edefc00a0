"""How well a passage fits one place in a song: the forward algorithm over time and key, at each of several tempos.

A singer keeps roughly to one tempo and one key, so slips in time and drift in key are allowed but unlikely. Summing
over all paths rather than taking the best one makes a single lucky path worth little.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Bytes, Flags, Floats, Ints, kernel
from engine.melody.salience.feature import CERTAIN, HOP_S, PEAKS, Salience
from engine.melody.salience.harmonics import LOWEST_PITCH, STEPS
from engine.melody.salience.passages import ROWS, Passage

TEMPOS = 1.09 ** np.arange(-4, 6)  # Of the clip against the song.
TEMPO_SPREAD = 0.2  # The standard deviation of their logarithm.
KEYS = 5  # Rows: a semitone either side of the key that the scan found.
BAND = 96  # Frames (6 s) of places where the passage may start, at any one tempo.
OVERRUN = 32  # How many of those put its end after the end that the scan found.
SLIP, REST_SLIP = 0.1, 0.2  # The probability, each frame and each way, of gaining or losing a frame.
DRIFT = 0.01  # The same, of moving the key by a row.
SKIP = 0.15  # The probability of resuming anywhere in the band after a breath.

TOLERANCE, SLOPPY_TOLERANCE = 0.6, 1.5  # Semitones from the recorded pitch, as standard deviations.
SLOPPY = 0.1  # The weight of the wider one.
OCTAVE = 0.5  # The credit for a pitch in the wrong octave.
FLOOR = 0.06  # The credit for any pitch at all,
UNHEARD = 0.1  # and the further credit where the song seems to rest, since its voice may be hidden.
REST_FLOOR = 0.4  # The credit for a rest where the song does not.
USUAL = 0.21  # The mean credit in real songs.
CONTEXT, CONTEXT_SHARE = 40, 0.4  # A pitch counts for less where it is common over this many frames either side.
SHARPNESS = 0.4  # The power that a frame's credit is raised to, since neighbouring frames err together.

_CENTRE = 512  # The column of the table of credits that is no distance from a peak.
_STRIDE = BAND + 16  # Each key's states are followed by zeros, which paths fall into and are lost.


@dataclass(frozen=True)
class Fit:
    """How a passage lines up with a song."""

    score: float
    """The logarithm of the sum over paths, in nats."""
    start_s: float
    key_shift: float
    tempo_ratio: float


class Aligner:
    """Fits one passage to many places."""

    def __init__(self, passage: Passage) -> None:
        lines = [passage.line(HOP_S / tempo) for tempo in TEMPOS]
        self._rows = np.concatenate([line.rows for line in lines])
        self._breaths = np.concatenate([line.breaths for line in lines])
        self._lengths = np.array([len(line.rows) for line in lines])
        self._lowest, self._middle = passage.lowest, float(np.median(passage.pitch[passage.voiced]))
        self._frames = round(passage.length_s / HOP_S)
        self._height = (int(self._rows.max()) + KEYS + 8) // 8 * 8
        self._credits = credits_by_distance()

    def fit(self, salience: Salience, end: int, key: float) -> Fit:
        """The fit that ends near frame `end`, with the passage raised by about `key` semitones and any octaves."""
        heard = slice(max(0, min(end, len(salience.pitch)) - self._frames), end)
        weights = salience.strength[heard, 0] ** 2.0 + 1e-3
        middle = LOWEST_PITCH + salience.pitch[heard, 0] @ weights / weights.sum() / STEPS
        raised = key + 12 * round((middle - self._middle - key) / 12)
        bottom = round((self._lowest + raised - LOWEST_PITCH) * ROWS) - KEYS // 2
        width = int(self._lengths.max()) + BAND
        credit, context = np.empty((2, width, self._height), np.float32)
        _credit(salience.pitch, salience.strength, self._credits, end + OVERRUN - width, bottom, credit, context)
        logs = np.log(credit) - np.float32(CONTEXT_SHARE) * np.log(context)
        logs -= np.float32((1 - CONTEXT_SHARE) * np.log(USUAL))
        likelihood = np.exp(np.ascontiguousarray(logs.T) * np.float32(SHARPNESS))
        totals, states = np.zeros(len(TEMPOS)), np.zeros(len(TEMPOS), np.int64)
        _sum_paths(likelihood, self._rows, self._breaths, self._lengths, totals, states)
        scores = totals * self._frames / self._lengths - 0.5 * (np.log(TEMPOS) / TEMPO_SPREAD) ** 2
        best = int(scores.argmax())
        row, place = divmod(int(states[best]), _STRIDE)
        start = end + OVERRUN - BAND - int(self._lengths[best]) + 1 + place
        key_shift = -raised - (row - 1 - KEYS // 2) / ROWS
        return Fit(float(np.logaddexp.reduce(scores)), start * HOP_S, key_shift, float(TEMPOS[best]))


def credit_for(semitones: Array) -> Array:
    """What a sung pitch earns from a certain peak at that distance."""
    away = np.abs(semitones)[..., None] - (0, 12, 24)
    near = (1 - SLOPPY) * np.exp(-0.5 * (away / TOLERANCE) ** 2) + SLOPPY * np.exp(
        -0.5 * (away / SLOPPY_TOLERANCE) ** 2
    )
    credit: Array = near @ (1, OCTAVE, OCTAVE)
    return credit


def credits_by_distance() -> Floats:
    """`credit_for` rows from a peak, as (the peak's steps above a row, `_CENTRE` + rows), for each unit of strength."""
    semitones = (np.arange(2 * _CENTRE) - _CENTRE) / ROWS - np.arange(STEPS // ROWS)[:, None] / STEPS
    return (np.round(credit_for(semitones), 6) / CERTAIN).astype(np.float32)


@kernel
def _credit(
    pitch: Bytes, strength: Bytes, table: Floats, first: int, bottom: int, credit: Floats, context: Floats
) -> None:
    """Each pitch's credit and its mean nearby, as (frame from `first`, row from `bottom`). Rests come last."""
    width, height = credit.shape
    for t in range(width):
        frame, out, resting = first + t, credit[t], 1.0
        inside = 0 <= frame < len(pitch)
        for peak in range(PEAKS if inside else 0):
            resting -= strength[frame, peak] / CERTAIN
        base = np.float32(FLOOR + UNHEARD * resting * inside)
        for row in range(height):
            out[row] = base
        for peak in range(PEAKS if inside else 0):
            whole, part = divmod(np.int64(pitch[frame, peak]), STEPS // ROWS)
            near, share = table[part, _CENTRE + bottom - whole :], np.float32(strength[frame, peak])
            for row in range(height):
                out[row] += share * near[row]
        out[height - 1] = REST_FLOOR + max(resting, 0.0)
    around = np.zeros(height, np.float32)
    for t in range(-CONTEXT, width):
        entering, leaving = min(t + CONTEXT, width - 1), max(t - CONTEXT - 1, 0)
        gain, loss = np.float32(t + CONTEXT < width), np.float32(t > CONTEXT)
        scale = np.float32(1 / (entering - max(t - CONTEXT, 0) + 1))
        for row in range(height):
            around[row] += gain * credit[entering, row] - loss * credit[leaving, row]
            context[max(t, 0), row] = around[row] * scale


@kernel
def _sum_paths(likelihood: Floats, rows: Ints, breaths: Flags, lengths: Ints, totals: Array, states: Ints) -> None:
    """For each tempo, the log of the sum over paths, and the likeliest first state. Runs from the last frame back."""
    height, width = likelihood.shape
    cells, size = likelihood.reshape(height * width), (KEYS + 2) * _STRIDE
    one, stride = np.uint64(1), np.uint64(_STRIDE)  # Unsigned, so that indexing has no check for negatives.
    first = 0
    for tempo in range(len(lengths)):
        later, now = np.zeros(size, np.float32), np.zeros(size, np.float32)
        for key in range(KEYS):
            for place in range(BAND):
                later[(key + 1) * _STRIDE + place] = 1
        for i in range(lengths[tempo] - 1, -1, -1):
            row = rows[first + i]
            slip, drift = np.float32(SLIP if row >= 0 else REST_SLIP), np.float32(DRIFT)
            stay = np.float32(1 - 2 * slip - 2 * drift)
            for key in range(KEYS):
                seen = np.uint64(
                    (row + key if row >= 0 else height - 1) * width + width - BAND - lengths[tempo] + 1 + i
                )
                state, total = np.uint64((key + 1) * _STRIDE), np.float32(0)
                for d in range(np.uint64(BAND)):
                    j = state + d
                    moved = slip * (later[j - one] + later[j + one]) + drift * (later[j - stride] + later[j + stride])
                    now[j] = cells[seen + d] * (stay * later[j] + moved)
                if breaths[first + i]:
                    for d in range(np.uint64(BAND)):
                        total += now[state + d]
                    for d in range(np.uint64(BAND)):
                        now[state + d] += np.float32(SKIP) * (total / np.float32(BAND) - now[state + d])
            later, now = now, later
            if i % 32 == 0:
                total = np.float32(1e-30)
                for k in range(size):
                    total += later[k]
                for k in range(size):
                    later[k] /= total
                totals[tempo] += np.log(total)
        for k in range(size):
            if later[k] > later[states[tempo]]:
                states[tempo] = k
        first += lengths[tempo]
