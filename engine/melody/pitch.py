"""The pitch of one voice over time. Pitches are MIDI numbers."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.audio.decoding import RATE
from engine.melody.whistle import is_whistled, track_whistle

HOP = 256  # Samples, fixed by the SwiftF0 model.
HOP_S = HOP / RATE
VOICED = 0.5  # The confidence at which SwiftF0 is calibrated to call a frame voiced.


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


def track_pitch(samples: Floats) -> PitchTrack:
    """The pitch of humming, singing or whistling in a signal at `RATE`."""
    if is_whistled(samples):
        hz, confidence = track_whistle(samples, HOP)
    else:
        found = _detector().detect(samples, RATE)
        hz, confidence = found.pitch_hz, found.confidence
    pitch = np.where(confidence >= VOICED, 69 + 12 * np.log2(hz / 440), np.nan)
    return PitchTrack(pitch.astype(np.float32), confidence.astype(np.float32), _level(samples, len(pitch)))


def _level(samples: Floats, frames: int) -> Floats:
    hops = np.pad(samples, HOP)[: (frames + 1) * HOP].reshape(-1, HOP)
    energy = np.einsum("ij,ij->i", hops, hops)
    level: Floats = (10 * np.log10((energy[:-1] + energy[1:]) / (2 * HOP) + 1e-14)).astype(np.float32)
    return level


@functools.cache
def _detector() -> Any:  # noqa: ANN401
    """One session for all threads. Queries run side by side, so each keeps to its own core."""
    from swift_f0 import SwiftF0  # Loading ONNX Runtime is slow, and adding songs does not need it.

    return SwiftF0(threads=1, spin=False)
