"""Tunes, sloppy singers of them, and score files that hold them."""

import io

import mido
import numpy as np

from engine.audio.decoding import RATE
from engine.audio.notes import Melody
from engine.audio.voice.pitch import PitchTrack
from engine.core.evidence import Budget, Segment
from engine.matchers.scores import build_index, search

HOP_S = 0.016
MAJOR = np.array([0, 2, 4, 5, 7, 9, 11])


def tune(seed, count=48):
    """A random walk on the major scale, as rows of (start_s, length_s, pitch)."""
    random = np.random.default_rng(seed)
    walk = np.cumsum(random.choice([-3, -2, -1, -1, 0, 1, 1, 2, 3], count))
    degrees = np.abs((walk + 5) % 20 - 10)
    spans_s = random.choice([0.25, 0.25, 0.5, 0.5, 0.75], count)
    pitch = 60 + 12 * (degrees // 7) + MAJOR[degrees % 7]
    return np.column_stack((np.cumsum(spans_s) - spans_s, spans_s, pitch)).astype(np.float32)


def sung(notes, *, key=0.0, tempo=1.0, drift=0.0, legato=False, breath_after=None, seed=0):
    """The pitch track of someone who is a little out of tune and time, and ends `drift` semitones off."""
    random = np.random.default_rng(seed)
    pitch = [np.full(10, np.nan)]
    for number, (_, length_s, written) in enumerate(notes):
        frames = round(length_s / tempo / HOP_S * random.uniform(0.9, 1.1))
        note = written + key + drift * number / len(notes) + random.normal(0, 0.15) + random.normal(0, 0.05, frames)
        if not legato:
            note[-3:] = np.nan
        pitch += [note, np.full(45 * (number == breath_after), np.nan)]
    pitch = np.concatenate(pitch).astype(np.float32)
    voiced = np.isfinite(pitch)
    return PitchTrack(pitch, voiced.astype(np.float32), np.where(voiced, -20, -60).astype(np.float32))


def voice(track, harmonics=(1, 0.6, 0.4, 0.2, 0.1), noise=0.002):
    """A pitch track as sound."""
    pitch = np.repeat(track.pitch, round(HOP_S * RATE)).astype(float)
    phase = 2 * np.pi * np.cumsum(440 * 2 ** ((np.nan_to_num(pitch, nan=60) - 69) / 12)) / RATE
    wave = sum(strength * np.sin(number * phase) for number, strength in enumerate(harmonics, 1))
    loudness = np.convolve(np.isfinite(pitch), np.ones(160) / 160, "same")
    return (0.1 * wave * loudness + np.random.default_rng(0).normal(0, noise, len(wave))).astype(np.float32)


def segment_of(tunes, first=0, dead=()):
    """An index whose entries count from `first`."""
    entries = np.arange(first, first + len(tunes))
    return Segment(build_index([Melody(notes) for notes in tunes]), entries, ~np.isin(entries, dead))


def found(track, *segments):
    return search(track, segments, budget=Budget())


def midi_track(notes=(), *, channel=0, name=None, program=None, events=()):
    """A track at 960 ticks a second, which is the default tempo. `events` are pairs of seconds and a message."""
    timed = [(0, mido.MetaMessage("track_name", name=name))] if name else []
    timed += [(0, mido.Message("program_change", channel=channel, program=program))] if program else []
    timed += events
    for start_s, length_s, pitch in notes:
        timed.append((start_s, mido.Message("note_on", channel=channel, note=int(pitch), velocity=80)))
        timed.append((start_s + length_s, mido.Message("note_off", channel=channel, note=int(pitch))))
    track, last = mido.MidiTrack(), 0
    for time_s, message in sorted(timed, key=lambda event: round(event[0] * 960)):
        track.append(message.copy(time=round(time_s * 960) - last))
        last = round(time_s * 960)
    return track


def midi_bytes(*tracks, division=480):
    buffer = io.BytesIO()
    mido.MidiFile(tracks=list(tracks), ticks_per_beat=division).save(file=buffer)
    return buffer.getvalue()


def damaged(data, random):
    """The bytes with a few changed, dropped, repeated or cut off."""
    data = bytearray(data)
    for _ in range(random.integers(1, 5)):
        at, kind = int(random.integers(len(data))), random.integers(8)
        if kind < 3:
            data[at] = random.integers(256)
        elif kind < 5:
            data[at] = random.choice(list(b"0-9,.: \n#PB\xff"))
        elif kind == 5:
            data[at:at] = data[at : at + 1] * int(random.integers(1, 40))
        else:
            del data[at + 1 : at + 1 + (int(random.integers(1, 9)) if kind == 6 else len(data))]
    return bytes(data)
