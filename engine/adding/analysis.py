"""File -> everything that is stored about a song. Stateless, so that it runs on any worker."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from engine import registry, structure
from engine.audio.decoding import FULL_PRECISION_S, decode, without_silence
from engine.audio.ffmpeg import Ffmpeg
from engine.audio.spectrum import spectrum_of
from engine.audio.voice.hearing import hear
from engine.audio.voice.pitch import track_pitch
from engine.compute.processes import sparing_memory
from engine.core.features import AnySpec, Packed
from engine.errors import NoTuneError
from engine.formats.lines import Line
from engine.matchers.lyrics import words_of
from engine.matchers.scores import melody_of
from engine.storage.records import Lyrics
from engine.structure import Structure, find_structure
from engine.structure.texture import texture_of

FEATURES_TOP_HZ = 4000.0  # Only the structure reads the spectrum above this.


@dataclass(frozen=True)
class Analysis:
    """What is computed from a recording."""

    duration_s: float
    features: tuple[Packed, ...]
    structure: tuple[int, Structure] | None
    """With the version of the method that found it."""


@dataclass(frozen=True)
class StructureAnalysis(Analysis):
    """An analysis that is sure to have the structure."""

    structure: tuple[int, Structure]


def analyse(
    path: Path, ffmpeg: Ffmpeg, longest_s: float, specs: Sequence[AnySpec] = registry.ALL, *, structured: bool = True
) -> Analysis:
    """Decode a recording once, and compute those of `specs` that come from it, and its structure."""
    sound = decode(path, ffmpeg, longest_s=longest_s, compact=True)
    duration_s, is_long = sound.duration_s, sound.duration_s > FULL_PRECISION_S

    def extracted(source: str, signal: object) -> list[Packed]:
        return [spec.packed(spec.extract(signal)) for spec in specs if spec.source == source and spec.extract]

    with sparing_memory() if is_long else nullcontext():
        of_sound, texture = extracted("sound", sound), texture_of(sound) if structured else None
        samples = sound.samples
        del sound  # The side channel and the samples each go as soon as they can, for a long track's sake.
        spectrum = spectrum_of(samples)
        del samples
        found = find_structure(spectrum, duration_s=duration_s, texture=texture) if texture else None
        if is_long:
            spectrum.discard_above(FEATURES_TOP_HZ)
        features = (*extracted("spectrum", spectrum), *of_sound)
    return Analysis(duration_s, features, (structure.VERSION, found) if found else None)


def analyse_structure(path: Path, ffmpeg: Ffmpeg, longest_s: float) -> StructureAnalysis:
    """The structure alone, for a file that will not be searched."""
    analysis = analyse(path, ffmpeg, longest_s, ())
    assert analysis.structure is not None
    return StructureAnalysis(analysis.duration_s, (), analysis.structure)


def analyse_singing(path: Path, ffmpeg: Ffmpeg, longest_s: float) -> tuple[Packed, float]:
    """The melody that a lone voice sings, and how long it lasts."""
    sound = without_silence(decode(path, ffmpeg, longest_s=longest_s))
    track = track_pitch(sound.samples)
    if complaint := hear(sound, track).complaint:
        raise NoTuneError(complaint)
    return registry.MELODY.packed(melody_of(track)), sound.duration_s


def analyse_lyrics(lines: Sequence[Line], language: str | None) -> Lyrics:
    """Words, ready to store."""
    words = words_of(lines, language)
    return Lyrics(tuple(lines), language, registry.WORDS.packed(words) if words else None)
