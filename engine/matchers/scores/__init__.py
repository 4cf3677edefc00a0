"""Finds a hummed, sung or whistled tune among written and taught melodies, by aligning notes to notes."""

from engine.matchers.scores.comparison import likeness, overlay
from engine.matchers.scores.index import VERSION, Index, build_index
from engine.matchers.scores.lattice import melody_of
from engine.matchers.scores.matching import search

__all__ = ["VERSION", "Index", "build_index", "likeness", "melody_of", "overlay", "search"]
