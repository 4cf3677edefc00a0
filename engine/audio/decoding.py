"""File -> the signal that every analysis starts from: 16 kHz, mono, at one loudness."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from engine.audio.channels import WaveReader
from engine.audio.ffmpeg import Ffmpeg
from engine.audio.levels import BLOCK, blocks_of, gain_of, level
from engine.audio.levels import LEVEL as LEVEL
from engine.audio.running import Run
from engine.core.kernels import Array, Floats
from engine.errors import AudioError, LimitError

RATE = 16_000
SHORTEST_S = 3.0
LONGEST_S = 1800.0
SLACK_S = 60.0  # A stored song is decoded up to this much past its known length, whatever today's limit is.
FULL_PRECISION_S = 600.0  # A longer recording that is decoded `compact` has 16-bit floats, whose noise is at -66 dB.
MISSING_S, MISSING_SHARE = 2.0, 0.02  # A file is cut short if it lacks more than both of what its header says.
SILENCE_BELOW_PEAK = 10 ** (-50 / 10)  # In power, against the loudest 50 ms.
SILENT = "This clip is silent, or too quiet to hear. Record it again, closer to the microphone."
# Time is counted in samples, since a stream's clock may start anywhere, and jump.
TO_FLOATS = f"aformat=sample_fmts=flt:sample_rates={RATE},asetpts=N/SR/TB"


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
    damaged: bool = False
    """ffmpeg met parts of the file that it could not decode. See also `is_cut_short`."""

    @property
    def duration_s(self) -> float:
        """The length of the samples."""
        return len(self.samples) / RATE

    def between(self, first_s: float, last_s: float) -> "Sound":
        """A stretch, by its times in these samples. It has 32-bit floats, even if this sound is compact."""
        stretch = slice(round(first_s * RATE), round(last_s * RATE))
        side = None if self.side is None else self.side[stretch].astype(np.float32, copy=False)
        samples = self.samples[stretch].astype(np.float32, copy=False)
        return replace(self, samples=samples, side=side, start_s=self.start_s + first_s)

    def other_channel(self) -> "Sound | None":
        """What is left in the sum of opposed channels. A karaoke filter turns the song's centre down that far."""
        if not self.opposed or self.side is None or not self.side.any():
            return None
        return Sound(self.side * gain_of(self.side), None, self.start_s)


class MidSide:
    """The sum and the difference of a recording's channels, gathered a block at a time."""

    def __init__(self, *, compact: bool = False) -> None:
        self.frames = 0
        self._compact = compact
        self._signals: list[Floats] = []

    def add(self, block: Floats) -> None:
        """Append mono or stereo samples, as (time, channel)."""
        left, right = block[:, 0], block[:, -1]
        self._append([left] if block.shape[1] == 1 else [left + right, left - right])

    def read(self, reader: WaveReader, frames: int) -> None:
        """Append until there are so many frames, or the file ends."""
        while self.frames < frames and len(block := reader.read(frames - self.frames)):
            self.add(block)

    def last(self, frames: int) -> "MidSide":
        """A copy of the end."""
        end = MidSide()
        end._append([signal[: self.frames][-frames:] for signal in self._signals])
        return end

    def levelled(self, start_s: float) -> Sound | None:
        """The sound, in the same memory, so nothing more can be added. None if it is silent."""
        for signal in self._signals:
            signal.resize(self.frames, refcheck=False)
        found = level(*self._signals) if self.frames else None
        return found and Sound(found[0], found[1], start_s, found[2])

    def _append(self, blocks: list[Floats]) -> None:
        end = self.frames + len(blocks[0])
        # Room takes no memory until it is written to, and an array this large is given back whole when it is freed.
        self._signals = self._signals or [np.empty(round(FULL_PRECISION_S * RATE), np.float32) for _ in blocks]
        for index, block in enumerate(blocks):
            if end > len(self._signals[index]):
                larger: Array = np.empty(4 * end, np.float16 if self._compact else np.float32)
                _put(self._signals[index][: self.frames], larger[: self.frames])
                self._signals[index] = larger
            _put(block, self._signals[index][self.frames : end])
        self.frames = end


def _put(samples: Floats, target: Floats) -> None:
    most = np.float32(np.finfo(target.dtype).max / 2)  # So that taking the offset away cannot overflow.
    np.clip(samples, -most, most, out=target)


def decode(
    path: Path,
    ffmpeg: Ffmpeg | None = None,
    *,
    start_s: float = 0.0,
    longest_s: float = LONGEST_S,
    compact: bool = False,
) -> Sound:
    """The sound of any audio or video file from `start_s` on. It must be audible, and neither too short nor long.

    `compact` halves a long recording's memory, for a caller that reads it only by `between` and `frames_of`.
    """
    sound, goes_on = decode_opening(path, ffmpeg, start_s=start_s, longest_s=longest_s, compact=compact)
    if sound is None or goes_on:
        raise too_long(longest_s)
    return sound


def decode_opening(
    path: Path, ffmpeg: Ffmpeg | None, *, start_s: float, longest_s: float, compact: bool = False
) -> tuple[Sound | None, bool]:
    """At most `longest_s` of the same, and whether the file goes on. If it does, a silent opening is None."""

    def read(run: Run) -> tuple[MidSide, bool, bool]:
        reader, signals = WaveReader(run), MidSide(compact=compact)
        signals.read(reader, int(longest_s * RATE))
        return signals, len(reader.read(1)) > 0, run.damaged

    signals, goes_on, damaged = (ffmpeg or Ffmpeg()).read_filtered(
        path, f"{TO_FLOATS},asetnsamples=n={RATE}:p=0", read, start_s=start_s, acodec="pcm_f32le", f="wav"
    )
    if goes_on:
        return signals.levelled(start_s), True
    seconds = signals.frames / RATE
    if start_s and seconds < SHORTEST_S:
        sentence = "Less than {least_s:g} seconds are left after that start time. Start earlier."
        raise AudioError(sentence, code="start_too_late", least_s=SHORTEST_S)
    _check_length(seconds, "This clip is {seconds:.1f} seconds long. Send at least {least_s:g} seconds.")
    if (sound := signals.levelled(start_s)) is None:
        raise AudioError(SILENT, code="silent")
    return replace(sound, damaged=damaged), False


def is_cut_short(path: Path, ffmpeg: Ffmpeg, decoded_s: float) -> bool:
    """Whether a file decoded to much less than its header says. Not every format has a header that says."""
    listing = ffmpeg.listing(path)
    stated_s = 0.0 if listing.estimated else listing.duration_s or 0.0
    return stated_s - decoded_s > max(MISSING_S, MISSING_SHARE * stated_s)


def too_long(longest_s: float) -> LimitError:
    """The refusal of a file for its length."""
    sentence = "This file is longer than the limit of {minutes:g} minutes. Cut it shorter."
    return LimitError(sentence, code="too_long", minutes=longest_s / 60)


def without_silence(sound: Sound) -> Sound:
    """The sound less any long silence at its start and end."""
    blocks = blocks_of(sound.samples)
    power = np.einsum("ij,ij->i", blocks, blocks)
    loud = np.flatnonzero(power >= power.max() * SILENCE_BELOW_PEAK)
    first, last = int(loud[0]) * BLOCK, (int(loud[-1]) + 1) * BLOCK
    first = first if first > RATE else 0
    last = last if last < len(sound.samples) - RATE else len(sound.samples)
    if last - first == len(sound.samples):
        return sound
    sentence = "This clip has only {seconds:.1f} seconds of sound. Send at least {least_s:g} seconds."
    _check_length((last - first) / RATE, sentence)
    gain = gain_of(sound.samples[first:last])
    side = None if sound.side is None else sound.side[first:last] * gain
    return replace(sound, samples=sound.samples[first:last] * gain, side=side, start_s=sound.start_s + first / RATE)


def _check_length(seconds: float, complaint: str) -> None:
    if seconds < SHORTEST_S - 0.05:  # Codecs round a 3-second clip to whole frames.
        raise AudioError(complaint, code="too_short", seconds=seconds, least_s=SHORTEST_S)
