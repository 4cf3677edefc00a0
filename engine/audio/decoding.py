"""File -> the signal that every analysis starts from: 16 kHz, mono, at one loudness."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.audio.ffmpeg import Ffmpeg
from engine.compute.kernels import Floats
from engine.errors import AudioError, LimitError

RATE = 16_000
LEVEL = 0.1  # The RMS that every sound is brought to, so that no threshold depends on how loud a file is.
SILENT_PEAK = 1e-4  # -80 dBFS: three steps of 16-bit audio, which is dither.
SHORTEST_S = 3.0
LONGEST_S = 1800.0
SLACK_S = 60.0  # A stored song is decoded up to this much past its known length, whatever today's limit is.
OPPOSED = 4.0  # With this much more power in the channels' difference than in their sum, one is wired backwards.
SILENCE_BELOW_PEAK = 10 ** (-50 / 10)  # In power, against the loudest 50 ms.


@dataclass(frozen=True)
class Sound:
    """Decoded audio at `RATE`."""

    samples: Floats
    side: Floats | None = None
    """Half the difference of the channels, on the scale of `samples`. None for mono."""
    start_s: float = 0.0
    """Where in the file the samples begin."""

    @property
    def duration_s(self) -> float:
        """The length of the samples."""
        return len(self.samples) / RATE


def decode(path: Path, ffmpeg: Ffmpeg | None = None, *, start_s: float = 0.0, longest_s: float = LONGEST_S) -> Sound:
    """The sound of any audio or video file from `start_s` on. It must be audible, and neither too short nor long."""
    wave = (ffmpeg or Ffmpeg()).filter(
        path,
        f"aformat=sample_fmts=flt:sample_rates={RATE}:channel_layouts=mono|stereo,asetnsamples=n={RATE}:p=0",
        start_s=start_s,
        t=longest_s + 1,
        fs=int((longest_s + 2) * RATE * 8),  # `t` trusts the file's timestamps; this bounds the output regardless.
        acodec="pcm_f32le",
        f="wav",
    )
    channels = _channels(wave)
    seconds = len(channels) / RATE
    if seconds > longest_s:
        raise LimitError(f"This file is longer than the limit of {longest_s / 60:g} minutes. Cut it shorter.")
    if start_s and seconds < SHORTEST_S:
        raise AudioError(f"Less than {SHORTEST_S:g} seconds are left after that start time. Start earlier.")
    _check_length(seconds, "This clip is {} seconds long.")
    return _levelled(channels, start_s)


def without_silence(sound: Sound) -> Sound:
    """The sound less any long silence at its start and end."""
    size = RATE // 20
    blocks = sound.samples[: len(sound.samples) // size * size].reshape(-1, size)
    power = np.einsum("ij,ij->i", blocks, blocks)
    loud = np.flatnonzero(power >= power.max() * SILENCE_BELOW_PEAK)
    first, last = int(loud[0]) * size, (int(loud[-1]) + 1) * size
    first = first if first > RATE else 0
    last = last if last < len(sound.samples) - RATE else len(sound.samples)
    if last - first == len(sound.samples):
        return sound
    _check_length((last - first) / RATE, "This clip has only {} seconds of sound.")
    gain = _gain(sound.samples[first:last])
    side = None if sound.side is None else sound.side[first:last] * gain
    return Sound(sound.samples[first:last] * gain, side, sound.start_s + first / RATE)


def _check_length(seconds: float, complaint: str) -> None:
    if seconds < SHORTEST_S - 0.05:  # Codecs round a 3-second clip to whole frames.
        raise AudioError(f"{complaint.format(f'{seconds:.1f}')} Send at least {SHORTEST_S:g}.")


def _channels(wave: bytes) -> Floats:
    """The samples of a streamed float WAV, whose header gives no lengths, as (time, channel)."""
    data = wave.find(b"data", 36)
    if data < 0:
        return np.zeros((0, 1), np.float32)
    width = int.from_bytes(wave[22:24], "little")
    count = (len(wave) - data - 8) // (4 * width)
    return np.frombuffer(wave, "<f4", count * width, data + 8).reshape(-1, width)


def _levelled(channels: Floats, start_s: float) -> Sound:
    if not -1e6 < channels.min() <= channels.max() < 1e6:  # Float files can hold NaN or infinity.
        channels = np.nan_to_num(channels, posinf=0, neginf=0).clip(-1e6, 1e6)
    side = None
    if channels.shape[1] == 1:
        mid = channels[:, 0].copy()
    else:
        mid, side = channels[:, 0] + channels[:, 1], channels[:, 0] - channels[:, 1]
        if _power(side) > OPPOSED * _power(mid):
            mid, side = side, mid
        if _power(side) < 1e-6 * _power(mid):
            side = None
    mid -= mid.mean()
    if max(mid.max(), -mid.min()) < SILENT_PEAK * channels.shape[1]:
        raise AudioError("This clip is silent, or too quiet to hear. Record it again, closer to the microphone.")
    gain = _gain(mid)
    mid *= gain
    if side is not None:
        side *= gain
    return Sound(mid, side, start_s)


def _power(samples: Floats) -> float:
    return float(np.einsum("i,i->", samples, samples)) / len(samples)


def _gain(samples: Floats) -> np.float32:
    return np.float32(LEVEL / np.sqrt(_power(samples)))
