"""Functions as earlier releases had them, for the old paths of `_moved`."""

from pathlib import Path

from engine import registry
from engine.adding import analysis
from engine.audio.ffmpeg import Ffmpeg
from engine.storage.upgrades import STRUCTURE

EVERYTHING = frozenset({STRUCTURE, *(spec.name for spec in registry.OF_RECORDINGS)})


def analyse(path: Path, ffmpeg: Ffmpeg, longest_s: float, parts: frozenset[str] = EVERYTHING) -> analysis.Analysis:
    """With the parts given by name."""
    specs = [spec for spec in registry.OF_RECORDINGS if spec.name in parts]
    return analysis.analyse(path, ffmpeg, longest_s, specs, structured=STRUCTURE in parts)
