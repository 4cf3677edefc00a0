"""The sung words: transcription, which needs the `lyrics` extra, and fuzzy matching, which does not."""

from engine.matchers.lyrics.feature import VERSION, Words, words_of
from engine.matchers.lyrics.index import Index, build_index, language_prior
from engine.matchers.lyrics.matching import line_at, search
from engine.matchers.lyrics.whisper.pieces import Piece, language_of, prior_after
from engine.matchers.lyrics.whisper.transcriber import Transcriber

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
