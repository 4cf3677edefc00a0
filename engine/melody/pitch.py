"""The pitch of one voice over time. Pitches are MIDI numbers."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.audio.decoding import RATE

HOP_S = 0.016  # Fixed by the SwiftF0 model.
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
    """The pitch of humming or singing in a signal at `RATE`."""
    found = _detector().detect(samples, RATE)
    pitch = np.where(found.confidence >= VOICED, 69 + 12 * np.log2(found.pitch_hz / 440), np.nan)
    return PitchTrack(*(values.astype(np.float32) for values in (pitch, found.confidence, found.loudness_db)))


@functools.cache
def _detector() -> Any:  # noqa: ANN401
    """One session for all threads. Queries run side by side, so each keeps to its own core."""
    from swift_f0 import SwiftF0  # Loading ONNX Runtime is slow, and adding songs does not need it.

    return SwiftF0(threads=1, spin=False)
