"""Notes -> sound. Notes are rows of (start in seconds, length in seconds, MIDI pitch)."""

import io
import wave
from dataclasses import dataclass

import numpy as np

from engine.audio.decoding import RATE
from engine.core.kernels import Array, Floats

TABLE = 2048  # Samples in one period of a waveform.
RELEASE_S = 0.03


@dataclass(frozen=True)
class Timbre:
    """An instrument, as the strengths of its harmonics and the shape of a note."""

    harmonics: tuple[float, ...]
    attack_s: float = 0.005
    decay_s: float = 1.0
    vibrato: float = 0.0
    """In semitones."""


PIANO = Timbre((1, 0.5, 0.3, 0.15, 0.08, 0.04), decay_s=0.7)
GUITAR = Timbre((1, 0.8, 0.6, 0.2, 0.3, 0.15, 0.1, 0.08), decay_s=0.45)
ORGAN = Timbre((1, 0.4, 0.5, 0.1, 0.2), attack_s=0.02, decay_s=2.0)
BASS = Timbre((1, 0.6, 0.3, 0.1), decay_s=0.5)
VOICE = Timbre((1, 0.7, 0.5, 0.35, 0.2, 0.15, 0.1, 0.05), attack_s=0.03, decay_s=4.0, vibrato=0.3)
HUM = Timbre((1, 0.35, 0.17, 0.1, 0.07), attack_s=0.03, decay_s=4.0, vibrato=0.12)
WHISTLE = Timbre((1, 0.01), attack_s=0.03, decay_s=4.0, vibrato=0.1)


def render_notes(notes: Array, *, timbre: Timbre = PIANO, duration_s: float | None = None) -> Floats:
    """The notes played on one instrument, at `RATE`. One note peaks near 0.3."""
    if duration_s is None:
        duration_s = float((notes[:, 0] + notes[:, 1]).max(initial=0))
    samples = np.zeros(round(duration_s * RATE), np.float32)
    tones: dict[tuple[int, float], Floats] = {}
    for start_s, length_s, pitch in notes[:, :3].tolist():
        first, size = round(start_s * RATE), min(round(length_s * RATE), len(samples))
        if 0 <= first < len(samples) and size > 0:
            if (size, pitch) not in tones:
                tones[size, pitch] = _tone(size, pitch, timbre)
            room = samples[first : first + size]
            room += tones[size, pitch][: len(room)]
    return samples


def wav_bytes(samples: Floats) -> bytes:
    """A 16-bit mono WAV file of a signal at `RATE`, turned down if it would clip."""
    scale = 32767 / max(1.0, float(np.abs(samples).max(initial=0)))
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        file.writeframes(np.round(samples * scale).astype("<i2").tobytes())
    return buffer.getvalue()


def _tone(size: int, pitch: float, timbre: Timbre) -> Floats:
    hz = 440 * 2 ** ((pitch - 69) / 12)
    angle = np.arange(TABLE, dtype=np.float32) * np.float32(2 * np.pi / TABLE)
    period = np.zeros(TABLE, np.float32)
    for number, strength in enumerate(timbre.harmonics, 1):
        if number * hz < RATE / 2:
            period += strength * np.sin(number * angle)
    time = np.arange(size) / RATE
    bend = timbre.vibrato * np.log(2) / 12 / (2 * np.pi * 5.5) * np.sin(2 * np.pi * 5.5 * time)
    envelope = np.minimum(time / timbre.attack_s, (size / RATE - time) / RELEASE_S).clip(0, 1)
    envelope *= np.exp(-time / timbre.decay_s) * 0.45 / sum(timbre.harmonics)
    tone: Floats = (period[((time + bend) * hz * TABLE).astype(np.int64) % TABLE] * envelope).astype(np.float32)
    return tone
