"""The kinds of feature that a library stores: one for each matcher."""

from typing import Any

from engine import fingerprint, harmony, lyrics, melody
from engine.melody import salience
from engine.storage.features import Kind

FINGERPRINT = Kind(
    "fingerprint", fingerprint.VERSION, fingerprint.Fingerprint, fingerprint.Index, fingerprint.build_index
)
HARMONY = Kind("harmony", harmony.VERSION, harmony.Harmony, harmony.Index, harmony.build_index)
SALIENCE = Kind("salience", salience.VERSION, salience.Salience, salience.Index, salience.build_index)
MELODY = Kind("melody", melody.VERSION, melody.Melody, melody.Index, melody.build_index)
WORDS = Kind("words", lyrics.VERSION, lyrics.Words, lyrics.Index, lyrics.build_index)

OF_RECORDINGS: tuple[Kind[Any, Any], ...] = (FINGERPRINT, HARMONY, SALIENCE)
ALL: tuple[Kind[Any, Any], ...] = (*OF_RECORDINGS, MELODY, WORDS)
