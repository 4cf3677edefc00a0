"""The chords' weight and the agreement of the singing -> one weight. `benchmarks.cover_weights` fits it."""

import math
from collections.abc import Mapping, Sequence

from engine.matchers.harmony.singing import Agreement

WEIGHTS = {
    "base": -9.2,
    "length": -2.64,
    "pieces": -2.58,
    "chance": 3.42,
    "coarse": 0.47,
    "score": 4.24,
    "wobble": -18.35,
    "chords": -2.81,
    "melody": 8.84,
    "vowel": 5.72,
    "rhythm": -0.07,
    "background": -12.97,
    "key": 12.82,
    "sung": -10.17,
}
UNSUNG_WEIGHT = 6.0  # The most that chords alone can weigh: short of sure in a library of any size.
PER_TUNE = 45.0  # The limit grows by so much for each unit of the tune's agreement beyond chance.
CHANCE_TUNE, CHANCE_TUNE_GROWTH = 0.32, 0.14  # That of a stranger among the finalists, and more for each ln of pieces.
VOWELS_IN_TUNE, CHORDS_IN_TUNE = 0.7, 0.1  # Words count as tune, and two tunes over the same chords share some notes.
CHANCE_SHARE = 0.5  # Of the coarse log chance, that the ln of a fine score has too.
TAIL_SCALE = 0.095  # Strangers' promises are e times rarer for each such step.
USUAL_BACKGROUND, BACKGROUND_GROWTH, PIECE = 1.32, 0.23, 234  # For a piece of so many frames, and for each ln of more.
UNSEEN, RELATED = 0.2, 1.2  # Above the usual: what is assumed with no library to go by, and what is no stranger's.
FIRST_RANK = 9  # The background is read from here to twice it, or from higher up in a small library.


def promise_of(pieces: Sequence[Agreement], chance: float) -> float:
    """Roughly the ln of a song's best fine score over chance."""
    return math.log1p(max(piece.score for piece in pieces)) - CHANCE_SHARE * chance


def background_of(promises: Sequence[float], songs: int, frames: int) -> float:
    """How much better than usual a clip fits strangers, from its best promises among so many songs."""
    usual = USUAL_BACKGROUND + BACKGROUND_GROWTH * math.log(frames / PIECE)
    ranked, first = sorted(promises, reverse=True), min(max(1, songs // 8), FIRST_RANK)
    ranks = range(first, min(2 * first + 2, len(ranked)))
    above = [ranked[rank] + TAIL_SCALE * math.log((rank + 0.5) / songs) - usual for rank in ranks]
    seen = [each for each in above if each < RELATED]
    return (sum(seen) + UNSEEN) / (len(seen) + 1)


def cues_of(
    pieces: Sequence[Agreement], *, chords: float, chance: float, key: float, background: float, frames: int
) -> dict[str, float]:
    """From the pieces of a clip, the coarse weight, log chance and credit for the key, and the frames in a piece."""
    ranked = sorted(pieces, key=lambda piece: -piece.score)
    best, better = ranked[0], ranked[: (len(ranked) + 1) // 2]
    share = len(better) ** -0.75  # Pieces repeat one another, so they add up to less than their sum.
    return {
        "base": 1.0,
        "length": math.log(frames / 100),
        "pieces": math.log(len(pieces)),
        "chance": chance,
        "background": background,
        "key": key,
        "sung": sum(piece.sung for piece in better) / len(better),
        "coarse": math.copysign(math.sqrt(abs(chords) + 16) - 4, chords) * 8,
        "score": math.sqrt(best.score),
        "wobble": sum(piece.wobble for piece in better) / len(better),
    } | {
        name: share * sum(getattr(piece, name) for piece in better) for name in ("chords", "melody", "vowel", "rhythm")
    }


def weight_of(cues: Mapping[str, float], weights: Mapping[str, float] = WEIGHTS) -> float:
    """In nats. Weights over the limit keep their order."""
    weight = sum(weights[name] * cues[name] for name in weights)
    by_chance = CHANCE_TUNE + CHANCE_TUNE_GROWTH * cues["pieces"] + CHORDS_IN_TUNE * cues["chords"]
    limit = UNSUNG_WEIGHT + PER_TUNE * max(cues["melody"] + VOWELS_IN_TUNE * cues["vowel"] - by_chance, 0)
    return weight if weight <= limit else limit + 0.1 * math.log1p(weight - limit)
