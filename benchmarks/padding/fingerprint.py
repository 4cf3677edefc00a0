"""Synthetic fingerprints that fill a library up to the size of Takada and Kida's (2014)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.audio.decoding import decode
from engine.audio.spectrum import Spectrum, spectrum_of
from engine.core.kernels import Floats
from engine.matchers.fingerprint import Fingerprint
from engine.matchers.fingerprint.bands import MASK_SEMITONES, SABI, Settings, hertz
from engine.matchers.fingerprint.bits import LANE_BITS, Words, bits_of, packed

SONG_S = 229  # The mean length of the paper's songs.
STRETCHES = (0.8, 0.86, 0.92, 0.97, 1.03, 1.09, 1.16, 1.25)
SHIFTS = 6  # Semitones either way.
SPLICE_S = (4, 16)  # The shortest and the longest piece.
OVERSAMPLING = 2  # Stretched frames are picked from a spectrum with this many times the frames.


def padding(paths: Sequence[Path], seed: int) -> Iterator[Fingerprint]:
    """Endless songs with the statistics of some real recordings, but unrelated to them. See `spliced`."""
    return spliced((decode(path).samples for path in paths), seed)


def spliced(songs: Iterable[Floats], seed: int, settings: Settings = SABI) -> Iterator[Fingerprint]:
    """Endless songs made of real ones played backwards, then stretched, detuned, shifted and spliced.

    Each piece takes its lower bands from one place and its upper bands from another, so that even 100,000 songs hold
    no piece twice. The first song comes only after all the real ones have been analysed.
    """
    random = np.random.default_rng(seed)
    versions = [version for samples in songs for version in _backwards(samples, settings, random)]
    lowest, highest = np.concatenate(versions, axis=1)
    del versions
    frames = round(SONG_S / settings.hop_s)
    shortest, longest = (round(seconds / settings.hop_s) for seconds in SPLICE_S)
    steps, every_bit = np.arange(frames), np.uint64((1 << settings.bits) - 1)
    while True:
        lengths = random.integers(shortest, longest, frames // shortest + 1)
        piece = np.repeat(np.arange(len(lengths)), lengths)[:frames]
        sources = (random.integers(len(lowest), size=(2, len(lengths)))[:, piece] + steps) % len(lowest)
        shifts = random.integers(2 * SHIFTS + 1, size=(2, len(lengths)), dtype=np.uint64)[:, piece]
        lower, upper = lowest[sources] >> shifts | highest[sources] << 2 * SHIFTS - shifts
        seam = (1 << random.integers(LANE_BITS, settings.bits - LANE_BITS, len(lengths), dtype=np.uint64))[piece] - 1
        yield Fingerprint((lower & seam | upper & ~seam) & every_bit)


def random_padding(seed: int, settings: Settings = SABI) -> Iterator[Fingerprint]:
    """Endless songs of random bits, as the paper used."""
    random = np.random.default_rng(seed)
    while True:
        yield Fingerprint(random.integers(1 << settings.bits, size=round(SONG_S / settings.hop_s), dtype=np.uint64))


def _backwards(samples: Floats, settings: Settings, random: np.random.Generator) -> Iterator[Words]:
    """A song reversed, at each stretch, as (2, frame): its words `SHIFTS` semitones down, and as many up."""
    wide = replace(settings, lowest_note=settings.lowest_note - SHIFTS, bits=settings.bits + 2 * SHIFTS)
    top_hz = hertz(wide.lowest_note + wide.bits + MASK_SEMITONES + 2)
    fine = spectrum_of(samples[::-1], window_s=settings.window_s, hop_s=settings.hop_s / OVERSAMPLING, top_hz=top_hz)
    for stretch in STRETCHES:
        frames = np.arange(0, len(fine.magnitude) - 1, OVERSAMPLING * stretch).round().astype(int)
        stretched = Spectrum(fine.magnitude[frames], settings.hop_s, fine.bin_hz)
        bits = bits_of(stretched, wide, detune=int(random.integers(-2, 3)) / 5)
        yield np.stack([packed(bits[:, : settings.bits]), packed(bits[:, 2 * SHIFTS :])])
