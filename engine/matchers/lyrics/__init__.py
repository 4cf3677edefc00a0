"""Matching sung or typed words to songs' lyrics by their sound. The speech model is in `engine.audio.whisper`."""

from engine.audio.whisper import Piece, Transcriber, language_of, prior_after
from engine.matchers.lyrics.feature import VERSION, Words, words_of
from engine.matchers.lyrics.index import Index, build_index, language_prior
from engine.matchers.lyrics.matching import line_at, search

__all__ = [
    "VERSION",
    "Index",
    "Piece",
    "Transcriber",
    "Words",
    "build_index",
    "language_of",
    "language_prior",
    "line_at",
    "prior_after",
    "search",
    "words_of",
]
