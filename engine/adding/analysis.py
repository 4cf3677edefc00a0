"""File -> everything that is stored about a song. Stateless, so that it runs on any worker."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from engine import structure
from engine.audio.decoding import decode
from engine.audio.ffmpeg import Ffmpeg
from engine.audio.spectrum import spectrum_of
from engine.formats.lines import Line
from engine.matchers.fingerprint import fingerprint_of
from engine.matchers.harmony import harmony_of
from engine.matchers.lyrics import words_of
from engine.matchers.vocals import salience_of
from engine.storage import kinds
from engine.storage.features import Packed
from engine.storage.records import Lyrics
from engine.structure import Structure, find_structure


@dataclass(frozen=True)
class Analysis:
    """What is computed from a recording."""

    duration_s: float
    features: tuple[Packed, ...]
    structure: tuple[int, Structure]
    """With the version of the method that found it."""


def analyse(path: Path, ffmpeg: Ffmpeg, longest_s: float) -> Analysis:
    """Decode a recording once, and compute its features and its structure."""
    sound = decode(path, ffmpeg, longest_s=longest_s)
    salience = kinds.SALIENCE.packed(salience_of(sound))
    duration_s, spectrum = sound.duration_s, spectrum_of(sound.samples)
    del sound  # A long track's samples are as large as everything that follows.
    features = (
        kinds.FINGERPRINT.packed(fingerprint_of(spectrum)),
        kinds.HARMONY.packed(harmony_of(spectrum)),
        salience,
    )
    return Analysis(duration_s, features, (structure.VERSION, find_structure(spectrum, duration_s=duration_s)))


def analyse_structure(path: Path, ffmpeg: Ffmpeg, longest_s: float) -> Analysis:
    """The structure alone, for a file that will not be searched."""
    sound = decode(path, ffmpeg, longest_s=longest_s)
    duration_s, spectrum = sound.duration_s, spectrum_of(sound.samples)
    del sound
    return Analysis(duration_s, (), (structure.VERSION, find_structure(spectrum, duration_s=duration_s)))


def analyse_lyrics(lines: Sequence[Line], language: str | None) -> Lyrics:
    """Words, ready to store."""
    words = words_of(lines, language)
    return Lyrics(tuple(lines), language, kinds.WORDS.packed(words) if words else None)
