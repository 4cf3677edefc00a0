"""The reranker's predictors, which are measured along an alignment's single best path.

An unrelated song fits on average, with some notes plainly wrong, at a place where its voice is easy to hear. The right
song has no wrong notes, and its cepstra change as the singer's do.
"""

import math

import numpy as np

from engine.audio.melody.cepstra import POOL, normalised
from engine.audio.melody.harmonics import LOWEST_PITCH, STEPS
from engine.audio.melody.salience import CERTAIN, HOP_S, Salience
from engine.core.kernels import Array, Floats
from engine.matchers.vocals.alignment import Fit
from engine.matchers.vocals.params import PARAMS
from engine.matchers.vocals.passages import REST, ROWS, Passage
from engine.matchers.vocals.tracing import best_path

UNKNOWN_VOWEL, MOST_VOWEL = 0.8, 4.0  # The similarity where either side has no cepstra, and the most that counts.
USUAL_FRAMES, LENGTHS = 3500, (-1.5, 0.7)  # Of a song, and the range of the ln of its share of that in the fitting.


def predictors_of(passage: Passage, cepstra: Floats | None, fit: Fit, llr: float) -> dict[str, float]:
    """Given the clip's `cepstra_of` and the alignment's own llr. The shares are centred on their usual values."""
    song, lowest, line = fit.song, passage.lowest - fit.key_shift, passage.resampled(HOP_S / fit.tempo_ratio)
    frames, sung = best_path(line, song, fit.start_s, lowest), line.rows != REST
    at, vowel = frames[sung], UNKNOWN_VOWEL
    away = np.abs((LOWEST_PITCH + song.pitch[at, 0] / STEPS - line.rows[sung] / ROWS - lowest + 6) % 12 - 6)
    strength = song.strength[at] / CERTAIN
    if cepstra is not None and (recorded := cepstra_of(song)) is not None:
        products = _at(cepstra, (line.times_s[sung] / HOP_S - 0.75) / POOL) * _at(recorded, (at - 0.5) / POOL)
        vowel = min(float(products.sum()) / math.sqrt(len(at) / POOL), MOST_VOWEL)
    return {
        "base": 1.0,
        "fit": llr,
        "vowel": vowel,
        "wrong": float((strength[:, 0] * (away > PARAMS.wrong_note)).mean()) - 0.1,
        "clarity": float(strength.sum(axis=1).mean()) - 0.75,
        "usual clarity": float(song.strength.sum() / CERTAIN / len(song.strength)) - 0.58,
        "skipped": float(np.abs(np.diff(frames) - 1)[~sung[1:]].sum()) / 30,
        "length": float(np.clip(math.log(len(song.pitch) / USUAL_FRAMES), *LENGTHS)),
        "early": math.exp(-max(fit.start_s, 0) / PARAMS.early_s),
        "tempo": math.log(fit.tempo_ratio / PARAMS.usual_tempo) ** 2,
    }


def cepstra_of(salience: Salience | None) -> Floats | None:
    """Normalised and fully whitened, if there are any."""
    if salience is None or (count := len(salience.vowels)) < 2:
        return None
    voicing = salience.strength[: count * POOL].reshape(count, -1).sum(axis=1, keepdims=True) / (POOL * CERTAIN)
    return normalised(salience.vowels, voicing.astype(np.float32), PARAMS.cepstral_context, 0.5)


def _at(rows: Floats, places: Array) -> Array:
    """By linear interpolation."""
    before, past = np.divmod(places.clip(0, len(rows) - 1.001), 1)
    return np.asarray(rows[before.astype(int)] + np.diff(rows, axis=0)[before.astype(int)] * past[:, None])
