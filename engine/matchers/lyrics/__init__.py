"""The sung words: transcription, which needs the `lyrics` extra, and fuzzy matching, which does not."""

from engine.lyrics.feature import VERSION, Words, words_of
from engine.lyrics.index import Index, build_index, language_prior
from engine.lyrics.lrc import read_lrc
from engine.lyrics.matching import line_at, search
from engine.lyrics.pieces import Piece, language_of, prior_after
from engine.lyrics.transcription import Transcriber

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
    "read_lrc",
    "search",
    "words_of",
]
