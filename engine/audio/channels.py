"""Reads ffmpeg's samples a block at a time, and mixes any number of channels down to two.

ffmpeg's own downmix drops the LFE and some channels of large layouts, and refuses a layout that has no name. But an
audio interface's inputs have no layout, and the sound may be on any of them.
"""

import numpy as np

from engine.audio.running import Run
from engine.core.kernels import Floats

HEADER_BYTES = 1024
BLOCK_BYTES = 1 << 19
LARGEST_SAMPLE = 1e6  # Float files can hold anything, even NaN or infinity.


class WaveReader:
    """A streamed WAV of 32-bit floats."""

    def __init__(self, run: Run) -> None:
        header = run.read(HEADER_BYTES)
        self._width, first = wave_layout(header) or (1, len(header))
        self._run, self._held = run, header[first:]

    def read(self, most_frames: int) -> Floats:
        """The next block as (time, channel), in mono or stereo. It is empty at the end."""
        size = 4 * self._width
        wanted = min(most_frames, BLOCK_BYTES // size) * size
        data = self._held + self._run.read(max(0, wanted - len(self._held)))
        self._held = data[wanted:]
        block = np.frombuffer(data, "<f4", min(wanted, len(data)) // size * self._width).reshape(-1, self._width)
        if block.size and not -LARGEST_SAMPLE < block.min() <= block.max() < LARGEST_SAMPLE:
            block = np.nan_to_num(block, posinf=0, neginf=0).clip(-LARGEST_SAMPLE, LARGEST_SAMPLE)
        return block @ downmix(self._width) if self._width > 2 else block


def wave_layout(wave: bytes) -> tuple[int, int] | None:
    """The channels of a streamed WAV, whose header gives no lengths, and the byte at which its samples begin."""
    data = wave.find(b"data", 36)
    return None if data < 0 else (int.from_bytes(wave[22:24], "little"), data + 8)


def downmix(channels: int) -> Floats:
    """Gains as (channel, left or right), for three channels or more: the usual ones for 5.1 and 7.1, with the LFE."""
    gains = np.zeros((channels, 2), np.float32)
    gains[0::2, 0] = gains[1::2, 1] = gains[2:4] = np.sqrt(0.5)
    gains[:2] = np.eye(2)
    return gains


def downmix_filters(channels: int) -> list[str]:
    """The same mix for a listener, with a limiter in case many channels are loud. Mono and stereo need none."""
    if channels <= 2:
        return []
    left, right = ("+".join(f"{g:.3f}*c{i}" for i, g in enumerate(side) if g) for side in downmix(channels).T)
    return ["aformat=sample_fmts=flt", f"pan=stereo|c0={left}|c1={right}", "alimiter=level=0"]
