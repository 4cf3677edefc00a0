"""A song's words as they are stored: the lines to show, and their sounds to compare."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.kernels import Array, Bytes, Floats
from engine.formats.lines import Line
from engine.formats.text import fold, printable
from engine.matchers.lyrics.languages import language_code
from engine.matchers.lyrics.readings import is_japanese, sounds_of
from engine.matchers.lyrics.stoplist import FILLERS, HALLUCINATIONS

VERSION = 1
LONGEST_LINE = 120  # Characters. Longer ones are cut up, since only one line of a song may ever be shown.
_HALLUCINATIONS = re.compile(HALLUCINATIONS, re.VERBOSE)
_FILLERS = frozenset(FILLERS.split())


@dataclass(frozen=True)
class Words:
    """The words of one song."""

    text: Bytes
    """The lines in UTF-8, with a newline between them."""
    times_s: Floats
    """Each line's start and end. NaN where unknown."""
    language: Bytes
    """Whisper's code in ASCII. Empty when unknown."""
    sounds: Bytes
    """The readings of all lines in ASCII, with no spaces, since a mishearing moves those first."""
    ends: Array
    """Where in `sounds` each line ends."""

    @property
    def lines(self) -> tuple[Line, ...]:
        """The lines, as they were given."""
        times = [[None if math.isnan(time) else round(time, 2) for time in pair] for pair in self.times_s.tolist()]
        texts = self.text.tobytes().decode().split("\n")
        return tuple(Line(text, *pair) for text, pair in zip(texts, times, strict=True))

    def line_of(self, letter: int) -> int:
        """The number of the line that holds a letter of `sounds`."""
        return int(np.searchsorted(self.ends, letter, side="right"))

    def start_of(self, line: int) -> float:
        """When a line starts, or 0 if that is unknown."""
        return round(float(np.nan_to_num(self.times_s[line, 0])), 2)

    def time_of(self, letter: int) -> float:
        """About when a letter of `sounds` is sung, or 0 if that is unknown."""
        line = self.line_of(letter)
        start_s, end_s = self.times_s[line].tolist()
        if math.isnan(end_s - start_s):
            return self.start_of(line)
        first = int(self.ends[line - 1]) if line else 0
        return float(start_s + (end_s - start_s) * (letter - first) / (int(self.ends[line]) - first))


def words_of(lines: Sequence[Line], language: str | None) -> Words | None:
    """The feature of a song's lines, less Whisper's hallucinations. None if no words are left."""
    kept = without_hallucinations(lines)
    text = "".join(line.text for line in kept)
    code = language_code(language, text)
    read = read_lines(kept, japanese=code == "ja" or is_japanese(text))
    return packed(read, code) if read else None


def without_hallucinations(lines: Sequence[Line]) -> list[Line]:
    """The lines that may really have been sung."""
    # Whisper rambles on to the end of a line, but untimed lyrics may have a whole song in one.
    whole = [line for line in lines if line.start_s is None or not _HALLUCINATIONS.search(fold(line.text))]
    kept = [line for line in short_lines(whole) if not _HALLUCINATIONS.search(fold(line.text))]
    return kept if any(set(re.findall(r"\w+", fold(line.text))) - _FILLERS for line in kept) else []


def short_lines(lines: Sequence[Line]) -> Iterator[Line]:
    """The lines without control characters, and with long ones cut into parts that share out their time."""
    for line in lines:
        parts = textwrap.wrap(printable(line.text), LONGEST_LINE)
        if line.start_s is None or line.end_s is None:
            yield from (Line(part, line.start_s, line.end_s) for part in parts)
        elif parts:
            done = np.cumsum([0, *map(len, parts)])
            times = (line.start_s + (line.end_s - line.start_s) * done / done[-1]).tolist()
            yield from map(Line, parts, times, times[1:])


def read_lines(lines: Sequence[Line], *, japanese: bool) -> list[tuple[Line, list[str]]]:
    """Each line that has any sound, with the sounds of its words."""
    return [(line, sounds) for line in lines if (sounds := sounds_of(line.text, japanese=japanese))]


def packed(read: Sequence[tuple[Line, list[str]]], language: str) -> Words:
    """Lines that have been read, as arrays."""
    sounds = ["".join(words) for _, words in read]
    return Words(
        text=_bytes("\n".join(line.text for line, _ in read)),
        times_s=np.array([(line.start_s, line.end_s) for line, _ in read], np.float32),
        language=_bytes(language),
        sounds=_bytes("".join(sounds)),
        ends=np.cumsum([len(sound) for sound in sounds]).astype(np.uint32),
    )


def _bytes(text: str) -> Bytes:
    return np.frombuffer(bytearray(text.encode()), np.uint8)
