"""Hums and singing: pitch, notes, score readers and matching."""

from engine.melody.pitch import PitchTrack, track_pitch

__all__ = ["PitchTrack", "track_pitch"]
