"""A former path."""

from engine.audio.melody.separation import VOICE_RATE, WINDOW, wavering_part

__all__ = ["VOICE_RATE", "WINDOW", "wavering_part"]
