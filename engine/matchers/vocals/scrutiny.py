"""A second look at a fit, along its single best path, for what tells the right song from a lucky one.

A stranger fits on average, with some notes plainly wrong, at a place where its voice is easy to hear. The right song
has no wrong notes, and its syllables swell and open as the singer's do. `benchmarks.hum_weights` fits the weights.
"""

import functools
import math
from collections.abc import Mapping

import numpy as np

from engine.audio.melody.cepstra import POOL, normalised
from engine.audio.melody.harmonics import LOWEST_PITCH, STEPS
from engine.audio.melody.salience import CERTAIN, HOP_S, Salience
from engine.core.kernels import Array, Flags, Floats, Ints, kernel
from engine.matchers.vocals.alignment import ATTACK_SHARE, HELD_SHARPNESS, SHARPNESS, USUAL_TEMPO, Fit
from engine.matchers.vocals.credit import Leniency, log_credit, surprise
from engine.matchers.vocals.passages import REST, ROWS, Line, Passage

WEIGHTS = {
    "base": -2.81,
    "fit": 1.15,
    "vowel": 1.28,
    "wrong": -19.04,
    "clarity": -9.8,
    "usual clarity": 5.32,
    "skipped": -1.78,
    "length": -0.82,
    "early": 2.13,
    "tempo": -6.74,
}
BAND, LEAD = 80, 16  # Frames of the song that a frame of the passage may meet, and those before the fit's start.
LENIENCY = Leniency(tolerance=0.7)  # The path keeps to one key, so the singer's drift is allowed for here.
SLIP_COST, REST_SLIP_COST, SKIP_COST, START_COST = 2.3, 1.2, 6.0, 0.3  # Nats.
WRONG = 1.8  # Semitones from the recorded note.
VOWEL_CONTEXT, WHITENING = 12, 0.5  # Rows (1.5 s), so that what is compared is syllables.
UNKNOWN_VOWEL = 0.8  # The agreement where either side has no vowels.
MOST_VOWEL = 4.0
EARLY_S = 40.0  # People hum a song's opening lines more than its later verses.
USUAL_FRAMES, LENGTHS = 3500, (-1.5, 0.7)  # Of a song, and the range of the ln of that which was fitted.


class Scrutiny:
    """Of one passage. `voice` is the clip's own lead, for its vowels."""

    def __init__(self, passage: Passage, voice: Salience | None) -> None:
        self._passage = passage
        self._line = functools.cache(passage.line)
        self._vowels = _vowels(voice) if voice else None

    def cues(self, salience: Salience, fit: Fit, weight: float) -> dict[str, float]:
        """What `weight_of` takes, given the fit's own weight."""
        line = self._line(HOP_S / fit.tempo_ratio)
        frames, sung = self._path(line, salience, fit), line.rows != REST
        at, hummed = frames[sung], line.rows[sung] / ROWS + self._passage.lowest - fit.key_shift
        away = np.abs((LOWEST_PITCH + salience.pitch[at, 0] / STEPS - hummed + 6) % 12 - 6)
        strength = salience.strength[at] / CERTAIN
        return {
            "base": 1.0,
            "fit": weight,
            "vowel": self._vowel(salience, line.times_s[sung], at),
            "wrong": float((strength[:, 0] * (away > WRONG)).mean()) - 0.1,
            "clarity": float(strength.sum(axis=1).mean()) - 0.75,
            "usual clarity": float(salience.strength.sum() / CERTAIN / len(salience.strength)) - 0.58,
            "skipped": float(np.abs(np.diff(frames) - 1)[~sung[1:]].sum()) / 30,
            "length": float(np.clip(math.log(len(salience.pitch) / USUAL_FRAMES), *LENGTHS)),
            "early": math.exp(-max(fit.start_s, 0) / EARLY_S),
            "tempo": math.log(fit.tempo_ratio / USUAL_TEMPO) ** 2,
        }

    def _path(self, line: Line, salience: Salience, fit: Fit) -> Ints:
        """The frame of the song for each of the line's."""
        count, first = len(line.rows), round(fit.start_s / HOP_S) - LEAD
        frames, height = range(first, first + count + BAND), (int(line.rows.max()) + 10) // 8 * 8
        bottom = round((self._passage.lowest - fit.key_shift - LOWEST_PITCH) * ROWS)
        logs = log_credit(salience, frames, range(bottom, bottom + height), LENIENCY)
        met = np.arange(count)[:, None] + np.arange(BAND)
        gains = logs[met, line.rows[:, None]] * np.where(line.held, HELD_SHARPNESS, SHARPNESS)[:, None]
        gains[line.attacks] += np.log1p(ATTACK_SHARE * surprise(salience, frames))[met[line.attacks]]
        gains[0] -= START_COST * np.abs(np.arange(BAND) - LEAD)
        places = _best_path(gains, np.where(line.rows == REST, REST_SLIP_COST, SLIP_COST), line.breaths)
        path: Ints = (first + np.arange(count) + places).clip(0, len(salience.pitch) - 1)
        return path

    def _vowel(self, salience: Salience, times_s: Array, frames: Ints) -> float:
        """The sum of the products of aligned vowels, over the root of their number."""
        if self._vowels is None or (recorded := _vowels(salience)) is None:
            return UNKNOWN_VOWEL
        heard = _between(self._vowels, (times_s / HOP_S - 0.75) / POOL)
        products = heard * _between(recorded, (frames - 0.5) / POOL)
        return min(float(products.sum()) / math.sqrt(len(frames) / POOL), MOST_VOWEL)


def weight_of(cues: Mapping[str, float], weights: Mapping[str, float] = WEIGHTS) -> float:
    """In nats."""
    return sum(weights[name] * cues[name] for name in weights)


def _vowels(lead: Salience) -> Floats | None:
    if (count := len(lead.vowels)) < 2:
        return None
    sung = lead.strength[: count * POOL].reshape(count, -1).sum(axis=1, keepdims=True) / (POOL * CERTAIN)
    return normalised(lead.vowels, sung.astype(np.float32), VOWEL_CONTEXT, WHITENING)


def _between(rows: Floats, places: Array) -> Array:
    places = places.clip(0, len(rows) - 1.001)
    before = places.astype(np.int64)
    return np.asarray(rows[before] + (rows[before + 1] - rows[before]) * (places - before)[:, None])


@kernel
def _best_path(gains: Array, slips: Array, breaths: Flags) -> Ints:
    """The column of each row (Viterbi)."""
    best, sources = gains[0].copy(), np.zeros(gains.shape, np.int64)
    for row in range(1, len(gains)):
        before, top = best.copy(), best.argmax()
        for column in range(BAND):
            value, source = before[column], column
            for other in (max(column - 1, 0), min(column + 1, BAND - 1)):
                if before[other] - slips[row] > value:
                    value, source = before[other] - slips[row], other
            if breaths[row] and before[top] - SKIP_COST > value:
                value, source = before[top] - SKIP_COST, top
            best[column], sources[row, column] = value + gains[row, column], source
    path = np.full(len(gains), best.argmax())
    for row in range(len(gains) - 1, 0, -1):
        path[row - 1] = sources[row, path[row]]
    return path
