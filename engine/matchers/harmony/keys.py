"""Chooses the keys in which each shortlisted song gets the coarse pass.

A short clip's chords often fit its song best in a wrong key, or hardly at all. Its cepstra and rhythm fit in any key,
so a song where those agree is tried in more keys, and one where nothing agrees in none.
"""

from collections.abc import Mapping

import numpy as np

from engine.core.evidence import KEYS
from engine.core.kernels import Floats, Ints
from engine.matchers.harmony.params import PARAMS

EVERY_KEY = np.arange(KEYS)
PAIRS, LEADING = 0.7, 0.2  # Of the shortlist's length: pairs of a song and a key to try, and songs that always get one.


class Keys:
    """From the key scores of a shortlist of up to `count` songs, best first. Any other song gets every key."""

    def __init__(self, scores: Mapping[int, Floats], count: int) -> None:
        self._scores, self._leading = scores, set(list(scores)[: round(LEADING * count)])
        ranked = np.sort(np.ravel(list(scores.values())))
        self._least = min(ranked[np.isfinite(ranked)][-round(PAIRS * count) :], default=np.inf)
        self._seen, self._total = 0, 0.0

    def of(self, entry: int, keyless: float | None = None) -> Ints:
        """The best three at most, or by the ln of the key-invariant score too, less its mean over the songs so far."""
        if (own := self._scores.get(entry)) is None:
            return EVERY_KEY
        if keyless is None:
            keys = np.argsort(-own, kind="stable")[:3]
            return np.asarray(keys[own[keys] >= own.max() - PARAMS.key_margin])
        self._seen, self._total = self._seen + 1, self._total + keyless
        tried = own + (keyless - self._total / self._seen) >= self._least
        tried[own.argmax()] |= entry in self._leading  # A cover may have no words.
        return np.flatnonzero(tried)
