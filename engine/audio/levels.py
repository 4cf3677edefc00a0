"""Brings a recording to one loudness, which neither a DC offset nor a knock on the microphone sets.

Arrays are changed in place and none is copied, since a long recording's are the largest that Sabi holds.
"""

import numpy as np

from engine.core.kernels import Array, Floats

LEVEL = 0.1  # The RMS that every sound is brought to, so that no threshold depends on how loud a file is.
SILENT_PEAK = 1e-4  # -80 dBFS: three steps of 16-bit audio, which is dither.
OPPOSED = 4.0  # With this much more power in the channels' difference than in their sum, one is wired backwards.
NEGLIGIBLE_SIDE = 1e-6  # Of the sum's power.
LARGE_OFFSET = 0.01  # Of the power.
BLOCK = 800  # 50 ms.
KNOCKS_BLOCKS = 40  # The sustained level is that of the loudest block but for these 2 s, or a quarter of a short clip.
LONGEST_KNOCK_BLOCKS = 12
KNOCK, KNOCK_TAIL = 100.0, 4.0  # In power, against the sustained level: where a knock peaks, and where it ends.
CREST = 3.0  # A knock is clipped at this many times the sustained RMS.


def level(mid: Floats, side: Floats | None) -> tuple[Floats, Floats | None, bool] | None:
    """From the channels' sum and difference: the samples, the side and whether they were swapped. None for silence."""
    signals = [mid] if side is None else [mid, side]
    if len(mid) >= BLOCK:
        _clip_knocks(signals)
    opposed = False
    if side is not None:
        offsets = [one.mean(dtype=np.float32) for one in signals]
        powers = [power_of(one) for one in signals]
        for index, (one, offset) in enumerate(zip(signals, offsets, strict=True)):
            if offset**2 > LARGE_OFFSET * sum(powers):
                one -= offset
                powers[index] = power_of(one)
        if opposed := powers[1] > OPPOSED * powers[0]:
            mid, side, powers = side, mid, powers[::-1]
        if powers[1] < NEGLIGIBLE_SIDE * powers[0]:
            side = None
    mid -= mid.mean(dtype=np.float32)
    if max(mid.max(), -mid.min()) < SILENT_PEAK * len(signals):
        return None
    gain = gain_of(mid)
    mid *= gain
    if side is not None:
        side *= gain
    return mid, side, opposed


def power_of(samples: Floats) -> float:
    """The mean square."""
    return float(np.einsum("i,i->", samples, samples, dtype=np.float32)) / len(samples)


def gain_of(samples: Floats) -> np.float32:
    """What brings samples to `LEVEL`."""
    return np.float32(LEVEL / np.sqrt(power_of(samples)))


def blocks_of(samples: Floats) -> Floats:
    """A view as (block, sample), less an incomplete block at the end."""
    return samples[: len(samples) // BLOCK * BLOCK].reshape(-1, BLOCK)


def _clip_knocks(signals: list[Floats]) -> None:
    """Clip each short burst that is far louder than anything sustained. Music has none, and is left as it is."""
    offsets, powers = zip(*map(_offset_and_powers, signals), strict=True)
    power = np.sum(powers, axis=0)
    rank = len(power) - 1 - min(KNOCKS_BLOCKS, len(power) // 4)
    sustained = np.partition(power, rank)[rank]
    if power.max() <= KNOCK * sustained or CREST**2 * sustained < SILENT_PEAK**2:
        return
    most = CREST * np.sqrt(sustained)
    edges = np.flatnonzero(np.diff(power > KNOCK_TAIL * sustained, prepend=False, append=False))
    for first, last in edges.reshape(-1, 2):
        if last - first <= LONGEST_KNOCK_BLOCKS and power[first:last].max() > KNOCK * sustained:
            for samples, offset in zip(signals, offsets, strict=True):
                knock = samples[max(0, first - 1) * BLOCK : (last + 1) * BLOCK]
                knock[:] = knock.clip(offset - most, offset + most)


def _offset_and_powers(samples: Floats) -> tuple[float, Array]:
    """The DC offset, and the power around it of each block and of what is left at the end."""
    parts = (blocks_of(samples), samples[None, -BLOCK:])
    sums = np.concatenate([np.einsum("ij->i", part, dtype=np.float32) for part in parts], dtype=float)
    squares = np.concatenate([np.einsum("ij,ij->i", part, part, dtype=np.float32) for part in parts], dtype=float)
    offset = float(np.median(sums)) / BLOCK
    return offset, np.maximum((squares - 2 * offset * sums) / BLOCK + offset**2, 0)
