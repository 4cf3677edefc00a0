"""A former path."""

from engine.audio.melody.cepstra import COEFFICIENTS, POOL
from engine.audio.melody.cepstra import normalised as changes_of
from engine.audio.melody.cepstra import subtract_running_mean as centre

__all__ = ["COEFFICIENTS", "POOL", "centre", "changes_of"]
