"""The chords' weight and the agreement of the singing -> one weight. `benchmarks.cover_weights` fits it."""

import math
from collections.abc import Mapping, Sequence

from engine.matchers.harmony.singing import Agreement

WEIGHTS = {
    "base": 0.29,
    "length": -1.45,
    "pieces": -0.33,
    "chance": -2.68,
    "coarse": 0.6,
    "score": 2.58,
    "wobble": -22.41,
    "chords": -4.36,
    "melody": 5.44,
    "vowel": 5.31,
    "rhythm": -1.23,
}
# Strangers thin out faster than the fitted line has it, so what a sum has beyond the usual best of them counts more.
USUAL_BEST, STEEPER = 5.0, 0.5
UNSUNG_WEIGHT = 6.0  # The most that chords alone can weigh: short of sure in a library of any size.
PER_TUNE = 30.0  # The limit grows by so much for each unit of the tune's agreement beyond chance.
CHANCE_TUNE, CHANCE_TUNE_GROWTH = 0.38, 0.14  # That of a stranger among the finalists, and more for each ln of pieces.


def cues_of(pieces: Sequence[Agreement], *, chords: float, chance: float, frames: int) -> dict[str, float]:
    """From the pieces of a clip, the coarse alignment's weight and log chance, and the fine frames in a piece."""
    ranked = sorted(pieces, key=lambda piece: -piece.score)
    best, better = ranked[0], ranked[: (len(ranked) + 1) // 2]
    share = len(better) ** -0.75  # Pieces repeat one another, so they add up to less than their sum.
    return {
        "base": 1.0,
        "length": math.log(frames / 100),
        "pieces": math.log(len(pieces)),
        "chance": chance,
        "coarse": math.copysign(math.sqrt(abs(chords) + 16) - 4, chords) * 8,
        "score": math.sqrt(best.score),
        "wobble": sum(piece.wobble for piece in better) / len(better),
    } | {
        name: share * sum(getattr(piece, name) for piece in better) for name in ("chords", "melody", "vowel", "rhythm")
    }


def weight_of(cues: Mapping[str, float], weights: Mapping[str, float] = WEIGHTS) -> float:
    """In nats. Weights over the limit keep their order."""
    weight = sum(weights[name] * cues[name] for name in weights)
    weight += STEEPER * max(weight - USUAL_BEST, 0)
    by_chance = CHANCE_TUNE + CHANCE_TUNE_GROWTH * cues["pieces"]
    limit = UNSUNG_WEIGHT + PER_TUNE * max(cues["melody"] + cues["vowel"] / 2 - by_chance, 0)
    return weight if weight <= limit else limit + 0.1 * math.log1p(weight - limit)
