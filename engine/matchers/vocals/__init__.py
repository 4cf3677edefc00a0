"""Finds a hummed, sung or whistled tune in plain recordings, by aligning it to where their melody probably is."""

from engine.audio.melody.salience import VERSION, Salience, salience_of
from engine.matchers.vocals.index import Index, build_index
from engine.matchers.vocals.matching import search
from engine.matchers.vocals.tracing import overlay

__all__ = ["VERSION", "Index", "Salience", "build_index", "overlay", "salience_of", "search"]
