"""The kinds of feature that a library stores: one for each matcher."""

from typing import Any

from engine.audio.notes import Melody
from engine.matchers import fingerprint, harmony, lyrics, scores, vocals
from engine.storage.features import Kind

FINGERPRINT = Kind(
    "fingerprint", fingerprint.VERSION, fingerprint.Fingerprint, fingerprint.Index, fingerprint.build_index
)
HARMONY = Kind("harmony", harmony.VERSION, harmony.Harmony, harmony.Index, harmony.build_index)
SALIENCE = Kind("salience", vocals.VERSION, vocals.Salience, vocals.Index, vocals.build_index)
MELODY = Kind("melody", scores.VERSION, Melody, scores.Index, scores.build_index)
HUMS = Kind("hums", scores.VERSION, Melody, scores.Index, scores.build_index)
"""Confirmed hums. Each is in the scope where it was confirmed, which need not be its song's."""
WORDS = Kind("words", lyrics.VERSION, lyrics.Words, lyrics.Index, lyrics.build_index)

OF_RECORDINGS: tuple[Kind[Any, Any], ...] = (FINGERPRINT, HARMONY, SALIENCE)
ALL: tuple[Kind[Any, Any], ...] = (*OF_RECORDINGS, MELODY, HUMS, WORDS)
