"""The chords' weight and the agreement of the singing -> one weight. `benchmarks.cover_weights` fits it."""

import math
from collections.abc import Mapping, Sequence

from engine.matchers.harmony.singing import Agreement

WEIGHTS = {
    "base": -5.23,
    "pieces": -2.44,
    "score": 4.17,
    "chords": 0.34,
    "melody": 0.44,
    "vowel": 3.25,
    "rhythm": 4.08,
    "syllables": 2.01,
    "wobble": -17.69,
    "sung": -3.9,
    "length": -1.64,
    "song length": 3.4,
    "clip chance": -7.69,
    "background": -18.51,
    "key": 8.68,
    "coarse": 0.21,
}
UNSUNG_WEIGHT = 6.0  # The most that chords alone can weigh: short of sure in a library of any size.
PER_TUNE = 45.0  # The limit grows by so much for each unit of the tune's agreement beyond chance.
CHANCE_TUNE, CHANCE_TUNE_GROWTH = 0.32, 0.14  # That of a stranger among the finalists, and more for each ln of pieces.
VOWELS_IN_TUNE, CHORDS_IN_TUNE = 0.7, 0.1  # Words count as tune, and two tunes over the same chords share some notes.
TAIL_SCALE = 0.095  # Strangers' promises are e times rarer for each such step.
USUAL_BACKGROUND, BACKGROUND_GROWTH, PIECE = 1.34, 0.17, 234  # For a piece of so many frames, and for each ln of more.
UNSEEN, RELATED = 0.2, 1.2  # Above the usual: what is assumed with no library to go by, and what is no stranger's.
FIRST_RANK = 9  # The background is read from here to twice it, or from higher up in a small library.


def background_of(promises: Sequence[float], songs: int, frames: int) -> float:
    """How much better than usual a clip fits strangers, from its best promises among so many songs."""
    usual = USUAL_BACKGROUND + BACKGROUND_GROWTH * math.log(frames / PIECE)
    ranked, first = sorted(promises, reverse=True), min(max(1, songs // 8), max(1, len(promises) // 4), FIRST_RANK)
    ranks = range(first, min(2 * first + 2, len(ranked)))
    above = [ranked[rank] + TAIL_SCALE * math.log((rank + 0.5) / songs) - usual for rank in ranks]
    seen = [each for each in above if each < RELATED]
    return (sum(seen) + UNSEEN) / (len(seen) + 1)


def cues_of(better: Sequence[Agreement]) -> dict[str, float]:
    """Those that come from the better half of a clip's pieces, best first."""
    share = len(better) ** -0.75  # Pieces repeat one another, so they add up to less than their sum.
    cues = {"base": 1.0, "score": math.sqrt(better[0].score)}
    for name in ("chords", "melody", "vowel", "rhythm", "syllables"):
        cues[name] = share * sum(getattr(piece, name) for piece in better)
    for name in ("wobble", "sung"):
        cues[name] = sum(getattr(piece, name) for piece in better) / len(better)
    return cues


def weight_of(cues: Mapping[str, float], weights: Mapping[str, float] = WEIGHTS) -> float:
    """In nats. Weights over the limit keep their order."""
    weight = sum(weights[name] * cues[name] for name in weights)
    by_chance = CHANCE_TUNE + CHANCE_TUNE_GROWTH * cues["pieces"] + CHORDS_IN_TUNE * cues["chords"]
    limit = UNSUNG_WEIGHT + PER_TUNE * max(cues["melody"] + VOWELS_IN_TUNE * cues["vowel"] - by_chance, 0)
    return weight if weight <= limit else limit + 0.1 * math.log1p(weight - limit)
