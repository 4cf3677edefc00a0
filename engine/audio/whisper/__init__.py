"""Sound -> timed lines, with Whisper (Radford et al. 2022) on the CPU. Loading a model needs the `lyrics` extra."""

from engine.audio.whisper.models import memory_needed, prepare
from engine.audio.whisper.pieces import Piece, language_of, prior_after
from engine.audio.whisper.transcriber import Transcriber

__all__ = ["Piece", "Transcriber", "language_of", "memory_needed", "prepare", "prior_after"]
