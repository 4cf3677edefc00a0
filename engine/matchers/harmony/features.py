"""Spectrum -> harmony frames: chroma and cepstra, with their running means taken out and partly whitened.

A frame is 44 numbers: 12 pitch classes each for the bass, the chords and the tune, then 8 cepstral coefficients. It is
about 1 long, so the product of two frames is about their cosine. These constants define the stored feature's `VERSION`.
"""

from dataclasses import dataclass

import numpy as np

from engine._moved import renamed
from engine.audio.melody.salience import Salience
from engine.audio.rows import sized, whitened
from engine.audio.spectrum import Spectrum
from engine.core.kernels import Array, Bytes, Floats
from engine.matchers.harmony.cepstra import COEFFICIENTS, cepstra_of
from engine.matchers.harmony.chroma import STREAMS, chroma_of, partials_of, tonality_of

VERSION = 1
PITCHED = STREAMS * 12
WIDTH = PITCHED + COEFFICIENTS
FRAME_S = 0.3  # About a quaver. Frames of 0.2 s cost twice as much and find little more.
SMOOTHING = 4 / 3  # Each frame averages this many frames' time, so that it matters less where frames fall.
CHROMA_CONTEXT_S = 30.0  # The mean over this long is the key, which unrelated songs share as often as covers do.
CEPSTRA_CONTEXT_S = 15.0  # The mean over this long is the band's sound.
SHARES = (0.15, 0.35, 0.25, 0.25)  # Of a frame's power: bass, chords, tune, cepstra.
TUNE_POWER = 0.6  # Evens out notes that fill a frame and notes that fill part of it.
WHITENING = 0.2  # The power of the covariance that is divided out; 0.5 would whiten fully, and mostly raise noise.
FAINT = 0.05  # A frame with this share of the usual power is made half as strong as the rest, not as strong.
STILL = 1e-3  # The power of change under which a sound is one steady tone or chord.
LEVELS = 18  # A stored value is a frame's value times this, in four bits: that spans 2.7 standard deviations.
KEY_LEVELS = 127

_NIBBLES = np.stack([np.arange(256) % 16 - 8, np.arange(256) // 16 - 8], axis=1).astype(np.int8)
_CLASSES = np.arange(PITCHED).reshape(STREAMS, 12)
_TRANSPOSITIONS = np.array([np.append(np.roll(_CLASSES, key, axis=1), range(PITCHED, 64)) for key in range(12)])


@dataclass(frozen=True)
class Harmony:
    """What is stored of a recording."""

    packed: Bytes
    """(frame, 22): two values a byte, each plus 8, the first in the low bits."""
    key_profile: Array
    """That of `Query`, times `KEY_LEVELS`, as int8."""


@renamed(lead="salience")
@dataclass(frozen=True)
class Query:
    """A clip."""

    frames: Floats
    key_profile: Floats
    """The mean that the frames have lost: 36 pitch classes, of length 1."""
    tonality: Floats
    """How much like music each frame is, as (frame, lag). See `tonality_of`."""
    salience: Salience | None = None
    """Its predominant melody. Without that, only the harmony frames are compared."""


@renamed(lead="salience")
def query_of(spectrum: Spectrum, salience: Salience | None = None) -> Query:
    """The harmony of a clip, to search with."""
    partials, step = partials_of(spectrum), FRAME_S / spectrum.hop_s
    return Query(*_framed(spectrum, partials), _pooled(tonality_of(partials, spectrum.hop_s), step), salience)


def harmony_of(spectrum: Spectrum) -> Harmony:
    """The harmony of a recording, to store."""
    frames, key_profile = _framed(spectrum, partials_of(spectrum))
    return Harmony(pack(np.rint(frames * LEVELS)), np.rint(key_profile * KEY_LEVELS).astype(np.int8))


def pack(values: Array) -> Bytes:
    """Whole numbers on the scale of `LEVELS`, (frame, 44), in four bits each."""
    nibbles = (values.clip(-7, 7) + 8).astype(np.uint8)
    return np.asarray(nibbles[:, ::2] | nibbles[:, 1::2] << 4)


def unpack(harmony: Harmony) -> Array:
    """The stored values as int8, (frame, 44)."""
    return _NIBBLES.view(np.int16).ravel().take(harmony.packed).view(np.int8)


def frames_of(harmony: Harmony) -> Floats:
    """The stored values as frames."""
    return np.asarray(unpack(harmony) * np.float32(1 / LEVELS))


def transposed(values: Array, semitones: int) -> Array:
    """Frames of any kind, or a key profile, played so much higher."""
    return np.asarray(values.take(_TRANSPOSITIONS[semitones % 12][: values.shape[-1]], axis=-1))


def key_fits(clip_profile: Floats, song_profiles: Array) -> Floats:
    """The cosine of a clip's key profile with some stored ones, if it is 0 to 11 semitones above, as (song, key)."""
    return np.asarray(song_profiles @ clip_profile[_TRANSPOSITIONS[-np.arange(12), :PITCHED]].T / KEY_LEVELS)


def running_mean(rows: Floats, count: int) -> Floats:
    """For each row, the mean of the `count` rows nearest to it."""
    count = min(count, len(rows))
    sums = np.zeros((len(rows) + 1, rows.shape[1]))
    np.cumsum(rows, axis=0, dtype=np.float64, out=sums[1:])
    starts = (np.arange(len(rows)) - count // 2).clip(0, len(rows) - count)
    return np.asarray((sums[starts + count] - sums[starts]) / count, np.float32)


def _framed(spectrum: Spectrum, partials: Floats) -> tuple[Floats, Floats]:
    """The frames, and the key profile."""
    step = FRAME_S / spectrum.hop_s
    chroma = np.maximum(_pooled(chroma_of(partials, spectrum.hop_s), step), 0)
    sounding = (chroma.max(axis=(1, 2)) > 1e-3).astype(np.float32)[:, None]
    chroma[:, -1] **= TUNE_POWER
    chroma -= chroma.mean(axis=2, keepdims=True)
    streams = [_normalised(sized(chroma[:, stream], FAINT), sounding, CHROMA_CONTEXT_S) for stream in range(STREAMS)]
    streams.append(_normalised(_pooled(cepstra_of(spectrum), step), sounding, CEPSTRA_CONTEXT_S))
    frames = np.hstack([stream * np.float32(share**0.5) for stream, share in zip(streams, SHARES, strict=True)])
    mean = chroma.mean(axis=0)
    return frames, (mean / (np.linalg.norm(mean, axis=1, keepdims=True) * STREAMS**0.5 + 1e-9)).ravel()


def _pooled(rows: Floats, step: float) -> Floats:
    """The mean around every `step`th row, over spans whose ends may fall part-way through a row."""
    flat = rows.reshape(len(rows), -1)
    before = np.cumsum(flat, axis=0, dtype=np.float64) - flat
    centres = np.arange(max(1, round(len(rows) / step))) + 0.5
    edges = (np.add.outer([-SMOOTHING / 2, SMOOTHING / 2], centres) * step).clip(0, len(rows))
    whole = np.minimum(edges.astype(np.int64), len(rows) - 1)
    sums = before[whole] + (edges - whole)[..., None] * flat[whole]
    return np.asarray((sums[1] - sums[0]) / (edges[1] - edges[0])[:, None], np.float32).reshape(-1, *rows.shape[1:])


def _normalised(stream: Floats, sounding: Floats, context_s: float) -> Floats:
    """One stream less its running mean, partly whitened, in frames of about unit length. Silence stays zero."""
    context = round(context_s / FRAME_S)
    mean = running_mean(stream * sounding, context) / (running_mean(sounding, context) + np.float32(1e-6))
    return sized(whitened((stream - mean) * sounding, WHITENING), FAINT, STILL)
