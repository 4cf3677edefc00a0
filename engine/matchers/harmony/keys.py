"""Chooses the keys in which each shortlisted song gets a glance.

A short clip's chords often fit its song best in a wrong key, or hardly at all. Its words fit in any key, so a song
whose words agree is tried in more keys, and one where neither agrees in none.
"""

from collections.abc import Mapping

import numpy as np

from engine.core.evidence import KEYS
from engine.core.kernels import Floats, Ints

EVERY_KEY = np.arange(KEYS)
KEPT_KEYS, CLOSE_KEY = 3, 0.07  # By chords alone, so many keys at most: those within so much of the best standing.
PAIRS = 700  # Of a song and a key, that would be tried if every song's words agreed alike.
LEADING = 200  # Songs that are tried whatever their words say, since a cover may have none.


class Keys:
    """For one clip, given the `shortlist`. A song that is not on it gets every key."""

    def __init__(self, standings: Mapping[int, Floats]) -> None:
        self._standings, self._leading = standings, set(list(standings)[:LEADING])
        ranked = np.sort(np.ravel(list(standings.values())))
        self._least = min(ranked[np.isfinite(ranked)][-PAIRS:], default=np.inf)
        self._heard, self._total = 0, 0.0

    def by_chords(self, entry: int) -> Ints:
        """The best first."""
        if (own := self._standings.get(entry)) is None:
            return EVERY_KEY
        keys = np.argsort(-own, kind="stable")[:KEPT_KEYS]
        return np.asarray(keys[own[keys] >= own.max() - CLOSE_KEY])

    def by_words(self, entry: int, agreement: float) -> Ints:
        """Given the ln of the score of its words, which counts against that of the songs before it."""
        if (own := self._standings.get(entry)) is None:
            return EVERY_KEY
        self._heard, self._total = self._heard + 1, self._total + agreement
        tried = own + (agreement - self._total / self._heard) >= self._least
        tried[own.argmax()] |= entry in self._leading
        return np.flatnonzero(tried)
