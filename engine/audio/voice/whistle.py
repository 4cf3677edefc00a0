"""The pitch of whistling, which is one pure tone, often above the range of a tracker made for voices."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from engine.audio.decoding import RATE
from engine.core.kernels import Floats

SIZE = 512  # 32 ms. Whistles slide fast, and at their pitch a short window resolves enough.
LOWEST_HZ = 500
HIGHEST_HZ = 5000
RUMBLE_HZ = 180  # Below this is breath on the microphone. A voice always has a harmonic between here and LOWEST_HZ.
PURE = 0.6  # The share of a frame's power that is in the tone, once steady noise is taken off.
CLEAR = 30.0  # The tone's power against the median bin's. Noise alone does not reach it.
VOWEL_HZ = 950  # Below this, one harmonic of a voice can be PURE where a vowel lifts it,
PURER_THAN_A_VOWEL = 0.88  # so a low whistle must be purer.
PROBES = 64  # Frames that are enough to tell.
_BIN_HZ = RATE / SIZE


def is_whistled(samples: Floats) -> bool:
    """Whether the louder half of a signal is mostly one high, pure tone."""
    centres = np.arange(0, len(samples) + 1, max(len(samples) // PROBES, 1))
    places = centres[:, None] + np.arange(-SIZE // 2, SIZE // 2)
    frames, inside = np.zeros(places.shape, samples.dtype), (places >= 0) & (places < len(samples))
    frames[inside] = samples[places[inside]]  # Padding would copy the whole signal.
    power = _power(frames)
    loudness = power[:, round(RUMBLE_HZ / _BIN_HZ) :].sum(axis=1)
    hz, purity = np.median(_tones(power[loudness >= np.median(loudness)]), axis=1)
    return bool(purity >= (PURE if hz > VOWEL_HZ else PURER_THAN_A_VOWEL))


def track_whistle(samples: Floats, hop: int) -> tuple[Floats, Floats]:
    """The frequency in Hz every `hop` samples, and a confidence that is 0.5 or more where there is a tone."""
    frames = sliding_window_view(np.pad(samples, SIZE // 2), SIZE)[::hop]
    hz, purity = _tones(_power(frames[: max(len(samples) // hop, 1)]))
    return hz, np.interp(purity, (0, PURE, 1), (0, 0.5, 1)).astype(np.float32)


def _power(frames: Floats) -> Floats:
    power: Floats = np.abs(fft.rfft(frames * np.hanning(SIZE).astype(np.float32))) ** 2 + np.float32(1e-12)
    return power


def _tones(power: Floats) -> tuple[Floats, Floats]:
    """The frequency of each frame's highest peak, and the share of the power that it holds."""
    rumble, lowest, highest = (round(hz / _BIN_HZ) for hz in (RUMBLE_HZ, LOWEST_HZ, HIGHEST_HZ))
    peak = lowest + power[:, lowest:highest].argmax(axis=1)
    lobe = np.take_along_axis(power, peak[:, None] + np.arange(-2, 3), axis=1)
    below, top, above = np.log(lobe[:, 1:4]).T
    between = (0.5 * (above - below) / np.maximum(2 * top - below - above, 1e-6)).clip(-0.5, 0.5)
    noise = np.median(power[:, rumble:highest], axis=1)
    tonal = np.maximum(power[:, rumble:highest] - 4 * noise[:, None], 0).sum(axis=1)
    purity = np.minimum(lobe.sum(axis=1) / (tonal + 1e-12), 1) * (lobe[:, 2] > CLEAR * noise)
    return ((peak + between) * _BIN_HZ).astype(np.float32), purity.astype(np.float32)
