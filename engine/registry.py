"""The one list of matchers. Adding, storing, upgrading, checking, searching and fusing all go by it."""

from collections.abc import Iterable

from engine.core.contract import Matcher
from engine.core.features import AnySpec
from engine.matchers.fingerprint import matcher as fingerprint
from engine.matchers.harmony import matcher as harmony
from engine.matchers.lyrics import matcher as lyrics
from engine.matchers.scores import matcher as scores
from engine.matchers.vocals import matcher as vocals

MATCHERS = (
    fingerprint.MATCHER,
    harmony.matcher(vocals.SALIENCE),
    scores.WRITTEN,
    vocals.MATCHER,
    scores.LEARNT,
    lyrics.MATCHER,
)
"""In the order of the cascade: the cheapest first."""


def features_of(matchers: Iterable[Matcher]) -> tuple[AnySpec, ...]:
    """Every feature that some matchers read, once each."""
    return tuple(dict.fromkeys(spec for matcher in matchers for spec in matcher.reads))


ALL = features_of(MATCHERS)
OF_RECORDINGS = tuple(spec for spec in ALL if spec.extract)

# For the work that is about one feature: telling copies, and storing a score, a confirmed hum or lyrics.
FINGERPRINT, HARMONY, SALIENCE = fingerprint.FINGERPRINT, harmony.HARMONY, vocals.SALIENCE
MELODY, HUMS, WORDS = scores.MELODY, scores.HUMS, lyrics.WORDS
