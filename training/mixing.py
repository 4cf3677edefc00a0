"""A piece's stems -> one of many possible records of it, with the pitch of its lead."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import fft
from scipy.signal import resample_poly

from engine.audio.melody.separation import VOICE_RATE
from engine.core.kernels import Array
from training.composing import Note, Piece
from training.singing import CONTROL_RATE, LENGTH, STEP, Performance, perform, voice, wander

SAMPLES = LENGTH * STEP
SIZE = fft.next_fast_len(SAMPLES + 2 * VOICE_RATE, real=True)
HZ = fft.rfftfreq(SIZE, 1 / VOICE_RATE).astype(np.float32)
OCTAVES = np.log2(np.maximum(HZ, 30) / 30)
SUNG, PLAYED = 0.75, 0.19  # The shares of the records. The rest have no lead.


@dataclass(frozen=True)
class Record:
    """The sum and the difference of its channels at `RATE`, and its lead at `CONTROL_RATE`: NaN in a rest."""

    samples: Array
    side: Array | None
    pitch: Array
    onsets: Array


def rooms(rng: Generator, count: int) -> list[Array]:
    """Spectra of the echoes of some rooms, as (mid or side, bin)."""
    time, found = np.arange(2 * VOICE_RATE) / VOICE_RATE, []
    for _ in range(count):
        echoes = rng.normal(size=(2, len(time))) * 10 ** (-3 * time / rng.uniform(0.3, 2.6))
        echoes *= time > rng.uniform(0.005, 0.06)
        echoes /= np.linalg.norm(echoes, axis=1, keepdims=True)
        echoes[:, int(rng.uniform(0.08, 0.45) * VOICE_RATE)] += rng.choice((0, 0, 0.8)) * np.array([1, rng.random()])
        found.append(fft.rfft(echoes.astype(np.float32), SIZE))
    return found


def mix(rng: Generator, piece: Piece, band: Array, played: list[Array], spaces: list[Array]) -> Record:
    """Given the band as (mid or side, sample) and each tune on its instrument, at `VOICE_RATE`."""
    kind, first = rng.random(), int(rng.integers(2))
    notes = piece.tunes[first].notes
    if kind < SUNG:
        performance = perform(rng, notes)
        lead = _singers(rng, performance, notes, piece.scale)
        if rng.random() < 0.2:
            lead += _placed(rng, played[first], rng.uniform(-14, -2))
        pitch, onsets = np.where(performance.loudness > 0.1, performance.pitch, np.nan), performance.onsets
    else:
        lead = _placed(rng, played[first], rng.uniform(1, 5), spread=0.2)
        pitch, onsets = np.full(LENGTH, np.nan), np.array([note.start + 0.01 for note in notes])
        for note in notes:
            pitch[int(note.start * CONTROL_RATE) : int(note.end * CONTROL_RATE)] = note.pitch
        if kind > SUNG + PLAYED:
            lead, pitch, onsets = lead * 0, pitch * np.nan, onsets[:0]

    band = band * np.array([[1], [rng.uniform(0.5, 1.8)]]) / _loudness(band[0])
    if rng.random() < 0.25:
        band = np.tanh(band * (drive := rng.uniform(0.3, 1.2))) / drive
    if rng.random() < 0.3:  # Real players and old tapes are less steady than samples.
        late = np.cumsum(np.repeat(wander(rng, rng.uniform(0.06, 0.3)), STEP)) * rng.uniform(0.001, 0.005)
        band = np.stack([np.interp(np.arange(SAMPLES) + late, np.arange(SAMPLES), one) for one in band])
    if kind < SUNG and rng.random() < 0.45:
        band += _placed(rng, played[1 - first], rng.uniform(-10, 0))
    band += rng.standard_normal(band.shape, np.float32) * 10 ** rng.uniform(-2.5, -0.6)
    band *= 10 ** ((rng.uniform(-7, 9) + np.repeat(wander(rng, 3), STEP)) / 20)

    spectrum = _in_room(rng, lead, spaces, rng.uniform(-22, -3)) + _in_room(rng, band, spaces, rng.uniform(-16, 0))
    spectrum *= _equaliser(rng, 3) / (1 + (rng.choice((30, 30, 60, 200)) / (HZ + 1)) ** 2)
    mid, side = fft.irfft(spectrum, 2 * SIZE)[:, : 2 * SAMPLES].astype(np.float32)
    up, down = 50 + int(rng.integers(-6, 7)), 50  # Another speed, and so another tuning.
    if up != down:
        mid, side = resample_poly(np.stack([mid, side]), up, down, axis=1)
    pitch = pitch[(np.arange(LENGTH * up // down) * down // up)] - 12 * np.log2(up / down)
    gain = np.float32(0.1) / mid.std()
    return Record(mid * gain, None if rng.random() < 0.25 else side * gain, pitch, onsets * up / down)


def _singers(rng: Generator, performance: Performance, notes: list[Note], scale: list[int]) -> Array:
    """A soloist, a doubled voice or a choir, perhaps with a harmony."""
    count = rng.choice((1, 2, 4), p=(0.68, 0.18, 0.14))
    sound = _placed(
        rng, voice(rng, performance, astray=0.15 * (count > 2)), 0, spread=0.04 + 0.3 * (rng.random() < 0.1)
    )
    for _ in range(count - 1):
        octave = rng.choice((0, -12, 12), p=(0.84, 0.1, 0.06))
        other = voice(rng, replace(performance, pitch=performance.pitch + octave), astray=rng.uniform(0.1, 0.3))
        sound += _placed(rng, np.roll(other, rng.integers(-200, 300)), rng.uniform(-7, 0) - abs(octave) / 3)
    for _ in range(rng.choice((0, 1, 2), p=(0.7, 0.22, 0.08))):
        interval = int(rng.choice((-5, -3, -2, -2, 2, 2)))
        harmony = [note._replace(pitch=scale[scale.index(note.pitch) + interval]) for note in notes]
        sound += _placed(rng, voice(rng, perform(rng, harmony)), rng.uniform(-12, -3))
    return sound / _loudness(sound[0])


def _placed(rng: Generator, sound: Array, decibels: float, *, spread: float = 0.5) -> Array:
    pan = np.clip(rng.normal(0, spread), -1, 1)
    return np.array([[1], [pan]], np.float32) * sound * (10 ** (decibels / 20) / _loudness(sound))


def _loudness(sound: Array) -> float:
    """Of the louder moments, with the bass counting for less."""
    power = (np.square(sound[1:] - 0.85 * sound[:-1])[: SAMPLES - 800].reshape(-1, 800)).mean(axis=1)
    return float(2 * np.sqrt(np.percentile(power, 70))) + 0.3 * float(sound.std()) + 1e-7


def _in_room(rng: Generator, sound: Array, spaces: list[Array], wet_db: float) -> Array:
    spectrum = fft.rfft(sound.astype(np.float32), SIZE)
    return (spectrum + spectrum[0] * spaces[rng.integers(len(spaces))] * 10 ** (wet_db / 20)) * _equaliser(rng, 3)


def _equaliser(rng: Generator, decibels: float) -> Array:
    return np.interp(OCTAVES, np.linspace(0, 7, 12), 10 ** (rng.normal(0, decibels, 12) / 20)).astype(np.float32)
