"""A former path."""

from engine.audio.melody.harmonics import LOWEST_PITCH, PITCHES, STEPS

__all__ = ["LOWEST_PITCH", "PITCHES", "STEPS"]
