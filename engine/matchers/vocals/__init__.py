"""Finds a hummed, sung or whistled tune in plain recordings, by aligning it to where their melody probably is."""

from engine.melody.salience.feature import VERSION, Salience, salience_of
from engine.melody.salience.index import Index, build_index
from engine.melody.salience.matching import search
from engine.melody.salience.tracing import overlay

__all__ = ["VERSION", "Index", "Salience", "build_index", "overlay", "salience_of", "search"]
