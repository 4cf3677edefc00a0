"""Chroma -> the frames that are aligned: what changes in the harmony, with what stays the same taken out.

A *frame* is 36 numbers, 12 pitch classes for each stream, and is about 1 long. So the product of two frames is
about their cosine.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Bytes, Floats
from engine.audio.spectrum import Spectrum
from engine.harmony.chroma import STREAMS, chroma_of

VERSION = 1
WIDTH = STREAMS * 12
FRAME_S = 0.3  # About a quaver. Frames of 0.2 s cost twice as much and find no more.
SMOOTHING = 4 / 3  # Each frame averages this many frames' time, so that it matters less where frames fall.
CONTEXT_S = 30.0  # The mean over this long is the key and the timbre, which unrelated songs share as often as covers.
SHARES = (0.2, 0.47, 0.33)  # Of a frame's power: bass, chords, tune.
TUNE_POWER = 0.6  # Evens out notes that fill a frame and notes that fill part of it.
WHITENING = 0.2  # The power of the covariance that is divided out; 0.5 would whiten fully, and mostly raise noise.
FAINT = 0.05  # A frame with this share of the usual power is made half as strong as the rest, not as strong.
STILL = 1e-3  # The power of change under which a sound is one steady tone or chord.
LEVELS = 16  # A stored value is a frame's value times this, in four bits: that spans 2.7 standard deviations.

_NIBBLES = np.stack([np.arange(256) % 16 - 8, np.arange(256) // 16 - 8], axis=1).astype(np.int8)


@dataclass(frozen=True)
class Harmony:
    """What is stored of a recording."""

    packed: Bytes
    """(frame, 18): two values a byte, each plus 8, the first in the low bits."""


@dataclass(frozen=True)
class Query:
    """A clip, at the spectrum's own rate, so that it can be framed at any tempo."""

    chroma: Floats
    hop_s: float

    @property
    def duration_s(self) -> float:
        """The length of the clip."""
        return (len(self.chroma) - 1) * self.hop_s

    def frames(self, tempo_ratio: float = 1.0) -> Floats:
        """The clip as (frame, 36), slowed down by `tempo_ratio`."""
        pooled = _pooled(self.chroma, FRAME_S / tempo_ratio / self.hop_s)
        pooled[:, -1] **= TUNE_POWER
        streams = [_changes(pooled[:, stream]) * np.float32(share**0.5) for stream, share in enumerate(SHARES)]
        return np.hstack(streams)


def query_of(spectrum: Spectrum) -> Query:
    """The harmony of a clip, to search with."""
    return Query(chroma_of(spectrum), spectrum.hop_s)


def harmony_of(spectrum: Spectrum) -> Harmony:
    """The harmony of a recording, to store."""
    return pack(np.rint(query_of(spectrum).frames() * LEVELS))


def pack(values: Array) -> Harmony:
    """Store whole numbers on the scale of `LEVELS`, as (frame, 36)."""
    nibbles = (values.clip(-7, 7) + 8).astype(np.uint8)
    return Harmony(nibbles[:, ::2] | nibbles[:, 1::2] << 4)


def unpack(harmony: Harmony) -> Array:
    """The stored values as int8, (frame, 36)."""
    return _NIBBLES.view(np.int16).ravel().take(harmony.packed).view(np.int8)


def transposed(frames: Array, semitones: int) -> Array:
    """The same frames, played so much higher."""
    return frames[:, _TRANSPOSITIONS[semitones % 12]]


_TRANSPOSITIONS = [np.roll(np.arange(WIDTH).reshape(STREAMS, 12), key, axis=1).ravel() for key in range(12)]


def _pooled(chroma: Floats, step: float) -> Floats:
    centres = (np.arange(max(1, round(len(chroma) / step))) + 0.5) * step
    return np.maximum(_means(chroma, centres - step * SMOOTHING / 2, centres + step * SMOOTHING / 2), 0)


def _means(rows: Floats, starts: Array, ends: Array) -> Floats:
    """The mean of the rows over each span, whose ends may fall part-way through a row."""
    flat = rows.reshape(len(rows), -1)
    before = np.cumsum(flat, axis=0, dtype=np.float64) - flat
    edges = np.stack([starts, ends]).clip(0, len(rows))
    whole = np.minimum(edges.astype(np.int64), len(rows) - 1)
    sums = before[whole] + (edges - whole)[..., None] * flat[whole]
    means: Floats = ((sums[1] - sums[0]) / (edges[1] - edges[0])[:, None]).astype(np.float32)
    return means.reshape(-1, *rows.shape[1:])


def _changes(stream: Floats) -> Floats:
    """One stream less its running mean, partly whitened, in frames of about unit length."""
    shape = _unit(stream - stream.mean(axis=1, keepdims=True), 1e-6)
    sounding = (stream.max(axis=1, keepdims=True) > 1e-3).astype(np.float32)
    context = min(len(shape), round(CONTEXT_S / FRAME_S))
    starts = (np.arange(len(shape)) - context // 2).clip(0, len(shape) - context)
    mean = _means(shape, starts, starts + context) / (_means(sounding, starts, starts + context) + np.float32(1e-6))
    changes = (shape - mean) * sounding
    powers, axes = np.linalg.eigh((changes.T @ changes).astype(np.float64))
    gains = (np.maximum(powers, 0) / (powers.mean() + 1e-12) + 0.1) ** -WHITENING  # 0.1 bounds an unused axis's gain.
    return _unit(changes @ ((axes * gains) @ axes.T).astype(np.float32), STILL)


def _unit(rows: Floats, floor: float) -> Floats:
    power = np.einsum("ij,ij->i", rows, rows)[:, None]
    scaled: Floats = rows / np.sqrt(power + np.float32(FAINT * power.mean() + floor))
    return scaled
