"""The pitch of one voice over time. Pitches are MIDI numbers."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.audio.decoding import RATE
from engine.audio.voice.whistle import is_whistled, track_whistle
from engine.core.kernels import Array, Floats

HOP = 256  # Samples, fixed by the SwiftF0 model.
HOP_S = HOP / RATE
VOICED = 0.5  # The confidence at which SwiftF0 is calibrated to call a frame voiced.
WIDEST_GLIDE = 2.0  # Semitones in two frames. More is a jump, with no pitch between.
BLOCK, OVERLAP = 3750, 32  # Frames (60 s) tracked at once, and those either side. The model reaches 22.
_LOW_PASS = (np.sinc(np.arange(-15, 16) / 2) * np.hamming(31) / 2).astype(np.float32)  # To half the bandwidth.


@dataclass(frozen=True)
class PitchTrack:
    """One value a frame. Frame `i` is centred on `i * hop_s`."""

    pitch: Floats
    """NaN where nothing is voiced."""
    confidence: Floats
    """From 0 to 1."""
    level: Floats
    """The RMS of the 32 ms around the frame, in dB against full scale."""
    hop_s: float = HOP_S


def track_pitch(samples: Floats, *, block: int = BLOCK) -> PitchTrack:
    """The pitch of humming, singing or whistling in a signal at `RATE`. `block` is even."""
    whistled, blocks = is_whistled(samples), []
    for first in range(0, max(len(samples) // HOP, 1), block):
        start = max(first - OVERLAP, 0)
        part = samples[start * HOP : (first + block + OVERLAP) * HOP]
        hz, confidence = track_whistle(part, HOP) if whistled else _track_voice(part)
        pitch = np.where(confidence >= VOICED, 69 + 12 * np.log2(hz / 440), np.nan)
        blocks.append(np.array((pitch, confidence, _level(part, len(hz))), np.float32)[:, first - start :][:, :block])
    pitch, confidence, level = np.hstack(blocks)
    return PitchTrack(pitch, confidence, level)


def _track_voice(samples: Floats) -> tuple[Array, Array]:
    """The frequency in Hz and its confidence, by SwiftF0.

    The model hears the signal at double speed, which halves its work and finds tunes as well. It then reaches
    1,047 Hz, a soprano's top C, and gives every other frame; those between are filled in.
    """
    found = _detector().detect(np.convolve(samples, _LOW_PASS, "same")[::2], RATE)
    hz, confidence = found.pitch_hz / 2, found.confidence
    frames = np.arange(max(len(samples) // HOP, 1))
    before, after = (np.minimum((frames + up) // 2, len(hz) - 1) for up in (0, 1))
    gliding = np.abs(12 * np.log2(hz[before] / hz[after])) < WIDEST_GLIDE
    surer = np.where(confidence[before] > confidence[after], before, after)
    return np.where(gliding, np.sqrt(hz[before] * hz[after]), hz[surer]), (confidence[before] + confidence[after]) / 2


def _level(samples: Floats, frames: int) -> Floats:
    hops = np.pad(samples, HOP)[: (frames + 1) * HOP].reshape(-1, HOP)
    energy = np.einsum("ij,ij->i", hops, hops)
    level: Floats = (10 * np.log10((energy[:-1] + energy[1:]) / (2 * HOP) + 1e-14)).astype(np.float32)
    return level


@functools.cache
def _detector() -> Any:  # noqa: ANN401
    """One session for all threads. Queries run side by side, so each keeps to its own core."""
    from swift_f0 import SwiftF0  # Loading ONNX Runtime is slow, and a fingerprint does not need it.

    return SwiftF0(threads=1, spin=False)
