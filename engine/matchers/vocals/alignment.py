"""How well a passage fits one place in a song: the forward algorithm over time and key, at each of several tempos.

A singer keeps roughly to one tempo and one key, so slips in time and drift in key are allowed but unlikely. Summing
over all paths rather than taking the best one makes one lucky path count for little.
"""

from dataclasses import dataclass

import numpy as np

from engine.audio.melody.harmonics import LOWEST_PITCH, STEPS
from engine.audio.melody.salience import CERTAIN, HOP_S, Salience
from engine.core.kernels import Array, Flags, Floats, Ints, kernel
from engine.matchers.vocals.emissions import attack_excess, emission_scores
from engine.matchers.vocals.params import PARAMS, Emission
from engine.matchers.vocals.passages import REST, ROWS, Passage

TEMPOS = 1.09 ** np.arange(-4, 5)  # Of the clip against the song, as multiples of the ratio that was scanned.
KEYS = 5  # Rows: a semitone either side of the key that the scan found.
BAND = 96  # Frames (6 s) of places where the passage may start, at any one tempo.
OVERRUN = 32  # How many of those put its end after the end that the scan found.
PHRASE_FRAMES = 16  # Either side of the start, over which it is judged to be that of a phrase.

_DRIFT, _SKIP = PARAMS.drift, PARAMS.skip
_STRIDE = BAND + 16  # Each key's states are followed by zeros, which paths fall into and are lost.


@dataclass(frozen=True)
class Fit:
    """How a passage lines up with a song."""

    song: Salience
    score: float
    """The logarithm of the sum over paths, in nats."""
    start_s: float
    key_shift: float
    tempo_ratio: float


class Aligner:
    """Fits one passage to many places."""

    def __init__(self, passage: Passage, scanned: float) -> None:
        self._tempos = scanned * TEMPOS
        lines = [passage.resampled(HOP_S / tempo) for tempo in self._tempos]
        rows, held = np.concatenate([line.rows for line in lines]), np.concatenate([line.held for line in lines])
        self._height = (int(rows.max()) + KEYS + 8) // 8 * 8
        by_key = np.where(rows[:, None] == REST, self._height - 1, rows[:, None] + np.arange(KEYS))
        self._rows = by_key + self._height * held[:, None]
        self._slips = np.where(rows == REST, PARAMS.rest_slip, PARAMS.slip).astype(np.float32)
        self._attacks = np.concatenate([line.attacks for line in lines])
        self._breaths = np.concatenate([line.breaths for line in lines])
        self._lengths = np.array([len(line.rows) for line in lines], np.int64)
        self._lowest, self._middle = passage.lowest, float(np.median(passage.pitch[passage.voiced]))
        self._frames = round(len(passage.pitch) * passage.hop_s / HOP_S)

    def fit(self, salience: Salience, end: int, key: float) -> Fit:
        """The fit that ends near frame `end`, with the passage raised by about `key` semitones and any octaves."""
        heard = slice(max(0, min(end, len(salience.pitch)) - self._frames), end)
        weights = salience.strength[heard, 0] ** 2.0 + 1e-3
        middle = LOWEST_PITCH + salience.pitch[heard, 0] @ weights / weights.sum() / STEPS
        raised = key + 12 * round((middle - self._middle - key) / 12)
        bottom = round((self._lowest + raised - LOWEST_PITCH) * ROWS) - KEYS // 2
        width = int(self._lengths.max()) + BAND
        frames = range(end + OVERRUN - width, end + OVERRUN)
        logs = emission_scores(salience, frames, range(bottom, bottom + self._height), Emission()).T.copy()
        attack = attack_excess(salience, frames)
        smooth = 1 - PARAMS.missed_attack * attack
        likelihood = np.exp(np.concatenate([logs * PARAMS.scale, logs * PARAMS.held_scale])) * smooth
        totals, states = np.zeros(len(TEMPOS)), np.zeros(len(TEMPOS), np.int64)
        line = self._rows, self._slips, self._attacks, self._breaths, self._lengths
        struck: Array = (1 + PARAMS.attack_share * attack) / smooth
        _sum_paths(likelihood, struck, *line, totals, states)
        # A tempo with more frames has no more notes, so scores are partly normalised by length.
        scores = totals * np.sqrt(self._frames / self._lengths)
        scores -= 0.5 * (np.log(self._tempos / PARAMS.usual_tempo) / PARAMS.tempo_spread) ** 2
        best = int(np.argmax(totals / self._lengths))  # Per frame, since a good fit's score leans to the faster tempos.
        row, place = divmod(int(states[best]), _STRIDE)
        start = end + OVERRUN - BAND - int(self._lengths[best]) + 1 + place
        key_shift = -raised - (row - 1 - KEYS // 2) / ROWS
        score = float(np.logaddexp.reduce(scores)) + PARAMS.phrase_start * _coming_in(salience, start)
        return Fit(salience, score, start * HOP_S, key_shift, float(self._tempos[best]))


def _coming_in(salience: Salience, frame: int) -> float:
    """How much likelier the voice is just after a frame than just before it, from -1 to 1."""
    before, after = (
        salience.strength[max(first, 0) : max(first + PHRASE_FRAMES, 0)]
        for first in (frame - 1 - PHRASE_FRAMES, frame + 2)
    )
    return (int(after.sum()) - int(before.sum())) / (CERTAIN * PHRASE_FRAMES)


@kernel
def _sum_paths(
    likelihood: Floats,
    struck: Floats,
    rows: Ints,
    slips: Floats,
    attacks: Flags,
    breaths: Flags,
    lengths: Ints,
    totals: Array,
    states: Ints,
) -> None:
    """For each tempo, the log of the sum over paths, and the likeliest first state. Runs from the last frame back.

    A state is a key and a place in the band, which moves along the song by one frame for each frame of the passage.
    """
    width, size = likelihood.shape[1], (KEYS + 2) * _STRIDE
    one, stride = np.uint64(1), np.uint64(_STRIDE)  # Unsigned, so that indexing has no check for negatives.
    later, now = np.empty(size, np.float32), np.empty(size, np.float32)
    first = 0
    for tempo in range(len(lengths)):
        for k in range(size):
            later[k] = now[k] = _STRIDE <= k < size - _STRIDE and k % _STRIDE < BAND
        for i in range(first + lengths[tempo] - 1, first - 1, -1):
            slip, drift = slips[i], np.float32(_DRIFT)
            stay = np.float32(1 - 2 * slip - 2 * drift)
            frame = np.uint64(width - BAND - lengths[tempo] + 1 + i - first)
            for key in range(KEYS):
                row, state, total = np.uint64(rows[i, key]), np.uint64((key + 1) * _STRIDE), np.float32(0)
                for d in range(np.uint64(BAND)):
                    j = state + d
                    moved = slip * (later[j - one] + later[j + one]) + drift * (later[j - stride] + later[j + stride])
                    now[j] = likelihood[row, frame + d] * (stay * later[j] + moved)
                if attacks[i]:
                    for d in range(np.uint64(BAND)):
                        now[state + d] *= struck[frame + d]
                if breaths[i]:
                    for d in range(np.uint64(BAND)):
                        total += now[state + d]
                    for d in range(np.uint64(BAND)):
                        now[state + d] += np.float32(_SKIP) * (total / np.float32(BAND) - now[state + d])
            later, now = now, later
            if (i - first) % 32 == 0:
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
