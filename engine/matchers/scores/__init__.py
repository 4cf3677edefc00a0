"""Hums and singing: pitch, notes, score readers and matching."""

from engine.melody.comparison import likeness, overlay
from engine.melody.index import Index, build_index
from engine.melody.matching import search
from engine.melody.melody import VERSION, Melody
from engine.melody.notes import melody_of
from engine.melody.pitch import PitchTrack, track_pitch
from engine.melody.scores.midi import is_midi, read_midi
from engine.melody.scores.score import Score
from engine.melody.scores.starter import starter_tunes
from engine.melody.scores.ultrastar import is_ultrastar, read_ultrastar

__all__ = [
    "VERSION",
    "Index",
    "Melody",
    "PitchTrack",
    "Score",
    "build_index",
    "is_midi",
    "is_ultrastar",
    "likeness",
    "melody_of",
    "overlay",
    "read_midi",
    "read_ultrastar",
    "search",
    "starter_tunes",
    "track_pitch",
]
