"""Makes up pop songs from a seed, and covers and hums of them, for the demo and the tests."""

import zlib
from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.audio.decoding import RATE
from engine.audio.synthesis import BASS, GUITAR, HUM, ORGAN, PIANO, VOICE, WHISTLE, render_notes
from engine.core.kernels import Array, Floats

Band = Literal["band", "piano", "guitar"]

SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
BARS = 8  # In a section: 14 to 19 seconds.
RHYTHMS = ((1, 1, 1, 1), (1, 0.5, 0.5, 1, 1), (0.5, 0.5, 1, 2), (1.5, 0.5, 1, 1), (1, 1, 0.5, 0.5, 1), (2, 1, 1))
CADENCES = ((1, 1, 1.5), (1, 0.5, 2), (0.5, 0.5, 0.5, 2))  # Each leaves half a beat to breathe.


@dataclass(frozen=True)
class Part:
    """One section of a piece."""

    name: str
    start_s: float
    end_s: float
    key_shift: int


@dataclass(frozen=True)
class Piece:
    """A song as notes: rows of (start_s, length_s, pitch). `chords` has a row for each note of each chord."""

    seed: int
    beat_s: float
    sections: tuple[Part, ...]
    melody: Array
    chords: Array
    bass: Array

    @property
    def duration_s(self) -> float:
        """Its length at the written tempo."""
        return self.sections[-1].end_s

    def render(
        self, *, key: float = 0, tempo: float = 1, band: Band = "band", voice: float = 1, singer: int = 0
    ) -> Floats:
        """A performance. With only `voice` (its level) and `singer` changed, the backing track stays the same."""
        duration_s, change = self.duration_s / tempo, np.array([1 / tempo, 1 / tempo, 1])

        def played(notes: Array) -> Array:
            moved: Array = notes * change + (0, 0, key)
            return moved

        if band == "band":
            mix = 0.45 * render_notes(played(self.chords), timbre=ORGAN, duration_s=duration_s)
            mix += 0.5 * render_notes(played(self._picked(0.5)), timbre=GUITAR, duration_s=duration_s)
            mix += render_notes(played(self.bass), timbre=BASS, duration_s=duration_s)
            mix += self._drums(len(mix), self.beat_s / tempo)
        else:
            notes = np.vstack([self.chords, self.bass[::2] + np.array([0, self.beat_s, 12]), self._picked(1)])
            timbre = PIANO if band == "piano" else GUITAR
            mix = 0.6 * render_notes(played(notes), timbre=timbre, duration_s=duration_s)
        if voice:
            sung = _with_errors(played(self.melody), np.random.default_rng([self.seed, singer]), 0.1)
            mix += 1.5 * voice * render_notes(sung, timbre=VOICE, duration_s=duration_s)
        for part in self.sections:
            if part.name != "chorus":
                mix[round(part.start_s / tempo * RATE) : round(part.end_s / tempo * RATE)] *= 0.7
        return mix * np.float32(0.9 / np.abs(mix).max())

    def hum(
        self, start_s: float, length_s: float, *, key: float = -5, tempo: float = 1, whistle: bool = False
    ) -> Floats:
        """Part of the melody alone, hummed a little out of tune, or whistled two octaves up."""
        random = np.random.default_rng([self.seed, round(start_s * 10)])
        starts = self.melody[:, 0]
        notes = self.melody[(starts >= start_s - 1e-6) & (starts < start_s + length_s)] - (start_s - 0.1, 0, 0)
        notes = notes / (tempo, tempo, 1) + (0, 0, key + 24 * whistle)
        samples = 2 * render_notes(_with_errors(notes, random, 0.15), timbre=WHISTLE if whistle else HUM)
        return samples + random.normal(0, 0.002, len(samples)).astype(np.float32)

    def _picked(self, beats: float) -> Array:
        """The chords broken into a pattern that is this piece's own."""
        step = beats * self.beat_s
        pattern = np.random.default_rng(self.seed).integers(0, 6, 16)
        rows = [
            (chord[0, 0] + number * step, 1.5 * step, chord[pattern[number] % 3, 2] + 12 * (pattern[number] // 3))
            for chord in self.chords.reshape(-1, 3, 3)
            for number in range(round(chord[0, 1] / step))
        ]
        return np.array(rows)

    def _drums(self, size: int, beat_s: float) -> Floats:
        random = np.random.default_rng([self.seed, 1])
        time = np.arange(RATE // 6) / RATE
        samples = np.zeros(size + len(time), np.float32)
        kick = 0.25 * np.sin(2 * np.pi * (50 * time - 2 * np.exp(-30 * time))) * np.exp(-25 * time)
        for half, first in enumerate(np.arange(0, size, beat_s / 2 * RATE).astype(int)):
            level, decay = (0.08, 25) if half % 4 == 2 else (0.025, 60)
            hit = level * random.normal(size=len(time)) * np.exp(-decay * time)
            samples[first : first + len(time)] += hit + kick * (half % 4 == 0)
        return samples[:size]


def compose(seed: int, form: str = "verse chorus verse chorus bridge chorus+2") -> Piece:
    """A song with the named sections. A name always gets the same music; `+2` plays it two semitones up."""
    random = np.random.default_rng(seed)
    beat_s, tonic = 60 / random.uniform(100, 136), int(random.integers(55, 63))
    parts: list[Part] = []
    rows: list[list[Array]] = [[], [], []]
    for number, word in enumerate(form.split()):
        name, _, up = word.partition("+")
        start_s = number * BARS * 4 * beat_s
        parts.append(Part(name, start_s, start_s + BARS * 4 * beat_s, int(up or 0)))
        for notes, written in zip(rows, _section(seed, name), strict=True):
            notes.append(written * (beat_s, beat_s, 1) + (start_s, 0, tonic + int(up or 0)))
    melody, chords, bass = (np.vstack(notes) for notes in rows)
    return Piece(seed, beat_s, tuple(parts), melody, chords, bass)


def _section(seed: int, name: str) -> tuple[Array, Array, Array]:
    """Melody, chords and bass, in beats and in semitones above the tonic."""
    random = np.random.default_rng([seed, zlib.crc32(name.encode())])
    lowest = 5 if name == "chorus" else 0  # A chorus is sung higher.
    degree, root = lowest + 3, 0
    melody, chords, bass = [], [], []
    for bar in range(BARS):
        root = (root + int(random.integers(1, 6))) % 6
        chords += [(4 * bar, 4, _semitones(root + step) - 12) for step in (0, 2, 4)]
        walk = (0, *random.choice((0, 0, 2, 4), 3))
        bass += [(4 * bar + beat, 0.9, _semitones(root + step) - 24) for beat, step in enumerate(walk)]
        choices = CADENCES if bar % 2 else RHYTHMS
        beat = 4.0 * bar
        for length in choices[random.integers(len(choices))]:
            degree += int(random.choice((-3, -2, -1, -1, 0, 1, 1, 2, 3)))
            degree = lowest + 7 - abs(7 - abs(degree - lowest))  # Turns back at either end of an octave.
            melody.append((beat, 0.92 * length, _semitones(degree)))
            beat += length
    return np.array(melody, float), np.array(chords, float), np.array(bass, float)


def _semitones(degree: int) -> int:
    return int(12 * (degree // 7) + SCALE[degree % 7])


def _with_errors(notes: Array, random: np.random.Generator, semitones: float) -> Array:
    sung: Array = notes + random.normal(0, (0.012, 0, semitones), notes.shape)
    sung[:, 0] = sung[:, 0].clip(0)
    return sung
