"""Random ways to make a query of a song: cutting, transposing, a phone's speaker, a hum."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from benchmarks.sets.sound import RATE, Samples, rms

ROOM_S = 0.4  # The reverberation time: a living room.
SPEAKER_HZ = (250, 5000)
PHONE_SNR_DB = 5
HUM_S = 10
FEWEST_HUMMED_NOTES = 14
BREATH_S = 0.25  # A longer rest starts a phrase.


def cut(random: Generator, audio: Samples, seconds: float) -> tuple[Samples, float]:
    """A clip from the middle 80%, and its start in seconds."""
    size, margin = int(seconds * RATE), len(audio) // 10
    start = int(random.integers(margin, max(margin + 1, len(audio) - margin - size)))
    return audio[start : start + size], start / RATE


def rekeying(random: Generator, tempo_spread: float = 0.0) -> str:
    """An ffmpeg filter that transposes by 1 to 4 semitones, and changes the tempo by up to a share."""
    semitones = random.choice([-4, -3, -2, -1, 1, 2, 3, 4])
    tempo = 1 + random.uniform(-tempo_spread, tempo_spread)
    return f"rubberband=pitch={2 ** (semitones / 12):.5f}:tempo={tempo:.3f}"


def speeding(random: Generator) -> str:
    """An ffmpeg filter that plays slower or faster, with the pitch following."""
    speed = random.choice([random.uniform(0.78, 0.95), random.uniform(1.05, 1.3)])
    return f"asetrate={int(RATE * speed)}"


def through_phone(random: Generator, audio: Samples) -> Samples:
    """The audio from a small speaker, in a room, under low rumbling noise."""
    time = np.arange(int(ROOM_S * RATE)) / RATE
    room = random.normal(size=len(time)) * np.exp(-6.9 * time / ROOM_S)  # 60 dB is 6.9 nepers.
    room *= 0.7 / np.linalg.norm(room)
    room[0] = 1
    speaker = signal.butter(4, SPEAKER_HZ, "bandpass", fs=RATE, output="sos")
    heard = signal.fftconvolve(signal.sosfilt(speaker, audio), room)[: len(audio)]
    noise = signal.lfilter([1], [1, -0.9], random.normal(size=len(audio)))
    return np.asarray(heard + noise * rms(heard) / rms(noise) / 10 ** (PHONE_SNR_DB / 20))


def hum(random: Generator, notes: Samples) -> Samples:
    """Ten seconds of a melody from the start of a phrase, in another key and tempo, with a singer's errors.

    `notes` has rows of start_s, length_s and semitone.
    """
    onsets = notes[:, 0]
    phrases = np.flatnonzero(np.diff(onsets, prepend=-9) - np.r_[0, notes[:-1, 1]] > BREATH_S)
    full = [i for i in phrases if np.sum((onsets >= onsets[i]) & (onsets < onsets[i] + HUM_S)) >= FEWEST_HUMMED_NOTES]
    notes = notes[random.choice(full) :]
    pitch, level = _performance(random, notes[notes[:, 0] < notes[0, 0] + HUM_S])
    curve = signal.sosfiltfilt(signal.butter(1, 6, fs=RATE, output="sos"), pitch)  # Glides between notes.
    curve += 0.15 * np.sin(2 * np.pi * 5.5 * np.arange(len(curve)) / RATE)  # Vibrato.
    phase = 2 * np.pi * np.cumsum(440 * 2 ** ((curve - 69) / 12)) / RATE
    voice = sum(np.sin(harmonic * phase) / harmonic**1.6 for harmonic in range(1, 9))
    envelope = signal.sosfiltfilt(signal.butter(1, 25, fs=RATE, output="sos"), level)
    return np.asarray(voice * envelope + random.normal(0, 0.01, len(curve)))


def _performance(random: Generator, notes: Samples) -> tuple[Samples, Samples]:
    """The pitch and level of each sample, with uneven timing, a drifting key and missed notes."""
    pace = random.uniform(0.85, 1.2)
    shift = random.uniform(48, 62) - np.median(notes[:, 2])
    pitch, level = [], []
    for (_, length, note), span in zip(notes, np.diff(notes[:, 0], append=notes[-1, :2].sum()), strict=True):
        total = max(400, int(min(span, length + 0.8) * pace * random.uniform(0.88, 1.12) * RATE))
        sounding = min(total - 320, int((length + 0.12) * pace * RATE))
        shift += random.normal(0, 0.08)
        pitch.append(np.full(total, note + shift + random.normal(0, 0.35)))
        level.append(np.where(np.arange(total) < sounding, 1.0, 0.02))
    return np.concatenate(pitch), np.concatenate(level)
