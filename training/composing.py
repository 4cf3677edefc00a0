"""Random pieces in no particular style: chords, two tunes and a band's parts. Times are in seconds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

PIECE_S = 18.0
SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 2, 3, 5, 7, 8, 11), (0, 2, 4, 5, 7, 9, 10))
# General MIDI programs, counted from 0.
STRUCK = (
    0,
    0,
    0,
    1,
    2,
    4,
    5,
    6,
    7,
    8,
    10,
    11,
    12,
    15,
    24,
    24,
    25,
    25,
    25,
    26,
    27,
    27,
    28,
    29,
    30,
    30,
    45,
    46,
    105,
    107,
)
HELD = (16, 17, 18, 19, 21, 29, 30, 44, 48, 48, 48, 49, 49, 50, 51, 52, 53, 61, 62, 81, 88, 89, 90, 91, 94, 95)
BASSES = (0, 32, 32, 33, 33, 34, 35, 36, 38, 39, 42, 43, 58)
LEADS = (0, 0, 0, 4, 8, 9, 10, 11, 21, 22, 24, 25, 27, 29, 30, 40, 40, 42, 48, 52, 53, 54, 56, 57, 60, 64, 65, 66, 68)
LEADS += (71, 73, 73, 74, 75, 78, 79, 80, 81, 85, 110)
KITS = (0, 0, 8, 16, 24, 25, 32, 40)


class Note(NamedTuple):
    """`pitch` is a MIDI number, and `loudness` a MIDI velocity."""

    start: float
    end: float
    pitch: int
    loudness: int = 90


@dataclass(frozen=True)
class Part:
    """What one instrument plays."""

    program: int
    notes: list[Note]
    pan: int = 64
    volume: int = 100
    drums: bool = False


@dataclass(frozen=True)
class Piece:
    """Either tune can be the lead, and the other a line that competes with it."""

    scale: list[int]
    tunes: list[Part]
    band: list[Part]


def compose(rng: Generator) -> Piece:
    """A piece of `PIECE_S`."""
    tonic, steps = int(rng.integers(12)), SCALES[rng.choice(4, p=(0.55, 0.3, 0.07, 0.08))]
    scale = [tonic + 12 * octave + step for octave in range(10) for step in steps]
    beat, beats = 60 / rng.uniform(62, 170), int(rng.choice((2, 3, 4, 4, 4)))
    roots = rng.choice((0, 0, 0, 1, 2, 3, 3, 4, 4, 5, 5, 6), int(PIECE_S / beat / beats) + 1)
    shape = (0, 2, 4, 6) if rng.random() < 0.25 else (0, 2, 4)
    chords = [[scale[root + step] % 12 for step in shape] for root in roots]
    band = [_bass(rng, chords, beat, beats)] if rng.random() < 0.85 else []
    band += [_comping(rng, chords, beat, beats) for _ in range(rng.choice((1, 2, 2, 3, 3, 4, 5)))]
    band += [_drums(rng, beat, beats)] if rng.random() < 0.72 else []
    tunes = [Part(int(rng.choice(LEADS)), _tune(rng, scale, chords, beat, beats)) for _ in range(2)]
    return Piece(scale, tunes, band)


def _tune(rng: Generator, scale: list[int], chords: list[list[int]], beat: float, beats: int) -> list[Note]:
    """Phrases that mostly move by step, and lean to the chord on long notes."""
    middle = int(np.searchsorted(scale, rng.uniform(48, 75)))
    unit = beat / (4 if beat > 0.6 and rng.random() < 0.6 else 2)
    lengths = rng.dirichlet((5, 4, 1, 1))
    notes, degree, time = [], middle, unit * int(rng.integers(6))
    while time < PIECE_S:
        for left in range(rng.integers(3, 14), -1, -1):
            units = rng.choice((1, 2, 3, 4), p=lengths) if left else rng.integers(2, 8)
            degree += rng.choice((-4, -3, -2, -1, -1, -1, 0, 0, 0, 1, 1, 1, 2, 3, 4)) - round((degree - middle) / 5)
            chord = chords[min(int(time / beat / beats), len(chords) - 1)]
            if units > 1 and scale[degree] % 12 not in chord and rng.random() < 0.7:
                degree += rng.choice((-1, 1))
            notes.append(Note(time, time + units * unit, scale[degree], int(rng.integers(75, 115))))
            time += units * unit
        time += unit * int(rng.integers(1, 14 if rng.random() < 0.3 else 5))
    return [note for note in notes if note.end < PIECE_S]


def _bass(rng: Generator, chords: list[list[int]], beat: float, beats: int) -> Part:
    step, lowest = beat * rng.choice((0.5, 0.5, 1, 1, 2, beats)), int(rng.integers(28, 40))
    walking, notes = rng.random() * 0.7, []
    for time in np.arange(0, PIECE_S, step):
        chord = chords[int(time / beat / beats)]
        pitch = lowest + ((rng.choice(chord) if rng.random() < walking else chord[0]) - lowest) % 12
        notes.append(Note(time, time + step * 0.9, int(pitch) + 12 * (rng.random() < walking / 4)))
    return Part(int(rng.choice(BASSES)), notes, volume=int(rng.integers(75, 125)))


def _comping(rng: Generator, chords: list[list[int]], beat: float, beats: int) -> Part:
    """Held chords, strummed ones, or broken ones."""
    style, lowest = rng.choice(("held", "strummed", "broken")), int(rng.integers(42, 68))
    step = beat * (beats if style == "held" else rng.choice((0.25, 0.5, 0.5, 0.5, 1, 1)))
    played = (rng.random(8) < rng.uniform(0.5, 1)) | (style == "held") | (np.arange(8) == 0)
    order, span = rng.integers(0, 12, 8), int(rng.integers(12, 22))
    ring = 1 if style == "held" else rng.choice((0.5, 1, 1, 3) if style == "broken" else (0.5, 0.95))
    notes = []
    for number, time in enumerate(np.arange(0, PIECE_S, step)):
        pitches = [pitch for pitch in range(lowest, lowest + span) if pitch % 12 in chords[int(time / beat / beats)]]
        pitches = [pitches[order[number % 8] % len(pitches)]] if style == "broken" else pitches
        for string, pitch in enumerate(pitches if played[number % 8] else ()):
            notes.append(Note(time + string * 0.006, time + step * ring, pitch, int(rng.integers(60, 105))))
    program = int(rng.choice(HELD if style == "held" or rng.random() < 0.12 else STRUCK))
    return Part(program, notes, int(np.clip(rng.normal(64, 36), 0, 127)), int(rng.integers(65, 115)))


def _drums(rng: Generator, beat: float, beats: int) -> Part:
    notes = []
    extras = rng.choice((39, 41, 45, 48, 49, 51, 54, 56, 60, 63, 70), 3)
    for drum, chance in ((36, 0.3), (int(rng.choice((37, 38, 40))), 0.2), (42, 0.7), *((one, 0.07) for one in extras)):
        struck = rng.random(4 * beats) < chance * np.resize((2, 0.3, 1.2, 0.3), 4 * beats)
        for number, time in enumerate(np.arange(0, PIECE_S, beat / 4)):
            if struck[number % len(struck)]:
                notes.append(Note(time, time + 0.1, int(drum), int(rng.integers(70, 120))))
    return Part(int(rng.choice(KITS)), notes, volume=int(rng.integers(80, 127)), drums=True)
