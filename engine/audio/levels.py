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
KNOCK = 400.0  # In power, against the sustained level: 26 dB. A syllable of a hum may stand 23 dB above the rest.
KNOCK_TAIL = 4.0  # The same, where a knock ends.
CREST = 3.0  # A knock is clipped at this many times the sustained RMS.


def level(mid: Floats, side: Floats | None = None) -> tuple[Floats, Floats | None, bool] | None:
    """From the channels' sum and difference: the samples, the side and whether they were swapped. None for silence."""
    signals = [mid] if side is None else [mid, side]
    moments = [_moments(one) for one in signals]
    if _clip_knocks(signals, moments):
        moments = [_moments(one) for one in signals]
    opposed = False
    if side is not None:
        offsets, powers = ([float(one[order].mean()) for one in moments] for order in range(2))
        for index in np.flatnonzero(np.square(offsets) > LARGE_OFFSET * sum(powers)):
            signals[index] -= np.float32(offsets[index])
            powers[index] = power_of(signals[index])
        if opposed := powers[1] > OPPOSED * powers[0]:
            mid, side, powers = side, mid, powers[::-1]
        if powers[1] < NEGLIGIBLE_SIDE * powers[0]:
            side = None
    mid -= mid.mean(dtype=np.float32)
    rms, least = np.sqrt(power_of(mid)), SILENT_PEAK * len(signals)
    if rms < least and max(mid.max(), -mid.min()) < least:
        return None
    gain = np.float32(LEVEL / rms)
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


def _moments(samples: Floats) -> Array:
    """The mean and the mean square of each block, as (moment, block). The last block ends with the samples."""
    parts = (blocks_of(samples), samples[None, -BLOCK:])
    sums = np.concatenate([np.einsum("ij->i", part, dtype=np.float32) for part in parts])
    squares = np.concatenate([np.einsum("ij,ij->i", part, part, dtype=np.float32) for part in parts])
    return np.asarray(np.array([sums, squares], float) / min(BLOCK, len(samples)))


def _clip_knocks(signals: list[Floats], moments: list[Array]) -> bool:
    """Clip each short burst that is far louder than anything sustained. False if there is none, as in music."""
    offsets = [float(np.median(means)) for means, _ in moments]
    around = [squares - 2 * dc * means + dc**2 for (means, squares), dc in zip(moments, offsets, strict=True)]
    power = np.sum(around, axis=0)
    sustained = np.sort(power)[-1 - min(KNOCKS_BLOCKS, len(power) // 4)]
    if power.max() <= KNOCK * sustained or CREST**2 * sustained < SILENT_PEAK**2:
        return False
    most = CREST * np.sqrt(sustained)
    edges = np.flatnonzero(np.diff(power > KNOCK_TAIL * sustained, prepend=False, append=False))
    for first, last in edges.reshape(-1, 2):
        if last - first <= LONGEST_KNOCK_BLOCKS and power[first:last].max() > KNOCK * sustained:
            for samples, offset in zip(signals, offsets, strict=True):
                knock = samples[max(0, first - 1) * BLOCK : (last + 1) * BLOCK]
                knock[:] = knock.clip(offset - most, offset + most)
    return True
