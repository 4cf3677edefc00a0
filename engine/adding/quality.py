"""Which of two copies of one recording is the better. Every function blocks, and decodes a block at a time."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft

from engine.audio.channels import downmix_filters
from engine.audio.ffmpeg import Ffmpeg
from engine.errors import Message

RATE, FRAME, BLOCK = 44_100, 2048, 64  # Hz; samples; frames.
SILENCE = 1e-5  # In power, against the loudest frame.
NOISE_POWER, NOISE_FLATNESS = 0.05, 0.4  # Random bytes among samples are this loud, and this flat under 3.5 kHz.
FLOOR = 1e-7  # A band is missing if its mean power is this far under the strongest's.
MONO = 1e-4  # The side's power against the mid's.
SLACK_S = 0.25  # Of sound. Codecs differ by less.
INCOMPLETE = 0.97  # A copy with less of the other's sound is the worse, whatever its fidelity.
SLACK = 1.1  # The ratio from which bandwidths or bit rates differ.


@dataclass(frozen=True)
class Quality:
    """What can be measured of a copy, whatever its tags."""

    digests: frozenset[bytes]
    """Of its packets and of its samples. Copies that share either have the same sound."""
    sound_s: float
    """The time that is neither silence nor the noise of garbled samples."""
    damaged: bool
    stereo: bool
    bandwidth_hz: float
    bit_rate: float


def quality_of(path: Path, ffmpeg: Ffmpeg) -> Quality:
    """Measure a file."""
    samples, packets = hashlib.sha256(), hashlib.sha256()
    spectrum, side, powers, garbled = np.zeros(FRAME // 2 + 1), 0.0, [np.zeros(1)], False
    filters = ",".join(["asetpts=N/SR/TB", *downmix_filters(ffmpeg.channels(path))])
    with ffmpeg.stream(path, af=filters, format="f32le", ac=2, ar=RATE) as run:
        while data := run.read(8 * FRAME * BLOCK):
            samples.update(data)
            frames = np.frombuffer(data, np.float32, len(data) // (8 * FRAME) * 2 * FRAME).reshape(-1, FRAME, 2)
            frames = np.nan_to_num(frames).clip(-4, 4)
            bins = np.abs(fft.rfft(frames[..., 0] * np.hanning(FRAME))) ** 2 + 1e-20
            low, power = bins[:, 2 : FRAME * 3500 // RATE], frames.var(axis=1).mean(axis=1)
            noise = (power > NOISE_POWER) & (np.exp(np.log(low).mean(axis=1)) > NOISE_FLATNESS * low.mean(axis=1))
            spectrum += bins[~noise].sum(axis=0)
            side += float((frames[~noise, :, 0] - frames[~noise, :, 1]).var(axis=1).sum()) / 4
            powers.append(power * ~noise)
            garbled |= bool(noise.any())
    damaged, power = run.damaged or garbled, np.concatenate(powers)
    with ffmpeg.stream(path, acodec="copy", format="data") as run:
        while data := run.read(1 << 20):
            packets.update(data)
    return Quality(
        frozenset([samples.digest(), packets.digest() if run.size else samples.digest()]),
        float((power > SILENCE * power.max()).sum() * FRAME / RATE),
        damaged,
        bool(side > MONO * power.sum()),
        float(np.flatnonzero(spectrum >= FLOOR * spectrum[1:].max())[-1] * RATE / FRAME),
        8 * run.size / (len(power) * FRAME / RATE),
    )


def compare(one: Quality, other: Quality) -> tuple[int, str]:
    """1 if the first copy is the better, -1 if the second is, else 0; and what the other one's fault is.

    Being whole comes first. After that, a copy is the better only if it is the worse in nothing.
    """
    if one.digests & other.digests:
        return 0, ""
    for sign, good, poor in ((1, one, other), (-1, other, one)):
        if poor.sound_s + SLACK_S < INCOMPLETE * good.sound_s:
            return sign, _faults(poor, good)[0]
    mine, theirs = _faults(one, other), _faults(other, one)
    if bool(mine) == bool(theirs):
        return 0, next(iter(mine), "")
    return (-1, mine[0]) if mine else (1, theirs[0])


def _faults(copy: Quality, beside: Quality) -> list[str]:
    shorter, longer = copy.sound_s + SLACK_S < beside.sound_s, beside.sound_s + SLACK_S < copy.sound_s
    faults = {
        "is cut short, or has lost some of its sound": shorter,
        "is damaged": copy.damaged and not beside.damaged,
        "is mono": beside.stereo and not copy.stereo,
        "has lost its high frequencies": copy.bandwidth_hz * SLACK < beside.bandwidth_hz and not longer,
        "has a lower bit rate": copy.bit_rate * SLACK < beside.bit_rate,
    }
    return [Message(fault) for fault, holds in faults.items() if holds]
