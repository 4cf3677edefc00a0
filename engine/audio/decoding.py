"""File -> the signal that every analysis starts from: 16 kHz, mono, at one loudness."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.audio.ffmpeg import Ffmpeg
from engine.core.kernels import Floats
from engine.errors import AudioError, LimitError

RATE = 16_000
LEVEL = 0.1  # The RMS that every sound is brought to, so that no threshold depends on how loud a file is.
SILENT_PEAK = 1e-4  # -80 dBFS: three steps of 16-bit audio, which is dither.
SHORTEST_S = 3.0
LONGEST_S = 1800.0
SLACK_S = 60.0  # A stored song is decoded up to this much past its known length, whatever today's limit is.
OPPOSED = 4.0  # With this much more power in the channels' difference than in their sum, one is wired backwards.
SILENCE_BELOW_PEAK = 10 ** (-50 / 10)  # In power, against the loudest 50 ms.
SILENT = "This clip is silent, or too quiet to hear. Record it again, closer to the microphone."
# Time is counted in samples, since a stream's clock may start anywhere, and jump.
TO_FLOATS = f"aformat=sample_fmts=flt:sample_rates={RATE}:channel_layouts=mono|stereo,asetpts=N/SR/TB"


@dataclass(frozen=True)
class Sound:
    """Decoded audio at `RATE`."""

    samples: Floats
    side: Floats | None = None
    """Half the difference of the channels, on the scale of `samples`. None for mono."""
    start_s: float = 0.0
    """Where in the file the samples begin."""
    opposed: bool = False
    """The channels all but cancel, so `samples` is their difference and `side` their sum."""

    @property
    def duration_s(self) -> float:
        """The length of the samples."""
        return len(self.samples) / RATE

    def between(self, first_s: float, last_s: float) -> "Sound":
        """A stretch, by its times in these samples."""
        stretch = slice(round(first_s * RATE), round(last_s * RATE))
        side = None if self.side is None else self.side[stretch]
        return Sound(self.samples[stretch], side, self.start_s + first_s, self.opposed)

    def other_channel(self) -> "Sound | None":
        """What is left in the sum of opposed channels. A karaoke filter turns the song's centre down that far."""
        if not self.opposed or self.side is None or not self.side.any():
            return None
        return Sound(self.side * _gain(self.side), None, self.start_s)


def decode(path: Path, ffmpeg: Ffmpeg | None = None, *, start_s: float = 0.0, longest_s: float = LONGEST_S) -> Sound:
    """The sound of any audio or video file from `start_s` on. It must be audible, and neither too short nor long."""
    sound, goes_on = decode_opening(path, ffmpeg, start_s=start_s, longest_s=longest_s)
    if sound is None or goes_on:
        raise too_long(longest_s)
    return sound


def decode_opening(path: Path, ffmpeg: Ffmpeg | None, *, start_s: float, longest_s: float) -> tuple[Sound | None, bool]:
    """At most `longest_s` of the same, and whether the file goes on. If it does, a silent opening is None."""
    wave = (ffmpeg or Ffmpeg()).filter(
        path,
        f"{TO_FLOATS},asetnsamples=n={RATE}:p=0",
        start_s=start_s,
        t=longest_s + 1,
        fs=int((longest_s + 2) * RATE * 8),  # `t` trusts timestamps; this bounds the output regardless.
        acodec="pcm_f32le",
        f="wav",
    )
    channels = _channels(wave)
    seconds = len(channels) / RATE
    if seconds > longest_s:
        return levelled(channels[: int(longest_s * RATE)], start_s), True
    if start_s and seconds < SHORTEST_S:
        raise AudioError(f"Less than {SHORTEST_S:g} seconds are left after that start time. Start earlier.")
    _check_length(seconds, "This clip is {} seconds long.")
    if (sound := levelled(channels, start_s)) is None:
        raise AudioError(SILENT)
    return sound, False


def too_long(longest_s: float) -> LimitError:
    """The refusal of a file for its length."""
    return LimitError(f"This file is longer than the limit of {longest_s / 60:g} minutes. Cut it shorter.")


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
    return Sound(sound.samples[first:last] * gain, side, sound.start_s + first / RATE, sound.opposed)


def _check_length(seconds: float, complaint: str) -> None:
    if seconds < SHORTEST_S - 0.05:  # Codecs round a 3-second clip to whole frames.
        raise AudioError(f"{complaint.format(f'{seconds:.1f}')} Send at least {SHORTEST_S:g} seconds.")


def wave_layout(wave: bytes) -> tuple[int, int] | None:
    """The channels of a streamed WAV, whose header gives no lengths, and the byte at which its samples begin."""
    data = wave.find(b"data", 36)
    return None if data < 0 else (int.from_bytes(wave[22:24], "little"), data + 8)


def levelled(channels: Floats, start_s: float) -> Sound | None:
    """The sound of samples that are given as (time, channel). None if they are silent."""
    if not channels.size:
        return None
    if not -1e6 < channels.min() <= channels.max() < 1e6:  # Float files can hold NaN or infinity.
        channels = np.nan_to_num(channels, posinf=0, neginf=0).clip(-1e6, 1e6)
    side, opposed = None, False
    if channels.shape[1] == 1:
        mid = channels[:, 0].copy()
    else:
        mid, side = channels[:, 0] + channels[:, 1], channels[:, 0] - channels[:, 1]
        if opposed := _power(side) > OPPOSED * _power(mid):
            mid, side = side, mid
        if _power(side) < 1e-6 * _power(mid):
            side = None
    mid -= mid.mean()
    if max(mid.max(), -mid.min()) < SILENT_PEAK * channels.shape[1]:
        return None
    gain = _gain(mid)
    mid *= gain
    if side is not None:
        side *= gain
    return Sound(mid, side, start_s, opposed)


def _channels(wave: bytes) -> Floats:
    width, first = wave_layout(wave) or (1, len(wave))
    return np.frombuffer(wave, "<f4", (len(wave) - first) // (4 * width) * width, first).reshape(-1, width)


def _power(samples: Floats) -> float:
    return float(np.einsum("i,i->", samples, samples)) / len(samples)


def _gain(samples: Floats) -> np.float32:
    return np.float32(LEVEL / np.sqrt(_power(samples)))
