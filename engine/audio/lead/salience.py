"""A former path."""

from engine.audio.melody.salience import CERTAIN, HOP_S, PEAKS, USUAL_ATTACK, VERSION, Salience, salience_of
from engine.audio.melody.salience import tuning_of as sharpness_of

__all__ = ["CERTAIN", "HOP_S", "PEAKS", "USUAL_ATTACK", "VERSION", "Salience", "salience_of", "sharpness_of"]
