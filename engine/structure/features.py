"""The low-level features of each frame. Frames are a tenth of a second apart, and pitches are MIDI numbers."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.fft import dct
from scipy.ndimage import minimum_filter1d

from engine.audio.spectrum import Spectrum
from engine.core.kernels import Flags, Floats, Ints
from engine.structure.curves import from_median, lengths, running_mean, standardised, step_of

SECOND = 10  # Frames.
LOWEST_NOTE = 33  # 55 Hz.
OCTAVES = 7  # Up to 7 kHz.
BANDS_PER_NOTE = 3  # Enough to tell a partial from the noise beside it.
BROAD = 3 * BANDS_PER_NOTE  # Bands in a broad band, which resolves timbre and not pitch.
TUNE_NOTES = (52, 100)  # 165 Hz to 2.6 kHz. The bass often plays the same under a verse as under a chorus.
PRESENCE_NOTES = (64, 100)  # Where a voice that sings higher, and any that join it, add their power.
CEPSTRA_FROM = 57
CYMBALS_FROM = 105
NOTE_MEMORY = 3 * SECOND  # What is held for longer than this is the key or a drone, and says nothing of the place.
CEPSTRAL_MEMORY = 2 * SECOND
CEPSTRA = 12  # Cepstral coefficients.
WHITENING = 0.7  # 1 would give every note the same weight, however rarely it is played.
FAINT = 0.3  # Frames that change less than this share of the usual count for less.
STEADY = 0.03  # A change under this share of the level is rounding, as in a test tone.
PLAYING_BELOW_USUAL = 1.5  # In nats of power: 6.5 dB.
FRAMES_AT_ONCE = 512  # So that their power stays in the processor's cache.


@dataclass(frozen=True)
class Features:
    """Arrays whose first axis is the frame."""

    notes: Floats
    """How each semitone differs from the seconds around it, as a vector of length 1 or less."""
    cepstra: Floats
    """The same for the spectral envelope. It repeats when the words do, which a verse's do not."""
    playing: Flags
    """False in silences and fades."""
    presence: Floats
    """Loudness in the range of a high voice, in standard deviations from the usual."""
    novelty: Floats
    """How much the sound after a frame differs from that before it."""
    crash: Floats
    """The rise in the ring of cymbals, in standard deviations."""
    attack: Floats
    """The rise in level since the frame before, which peaks on beats."""
    partials: Floats
    """How far each semitone from `LOWEST_NOTE` up stands above its neighbours."""


def rows_of(spectrum: Spectrum) -> Ints:
    """The spectrum's row for each frame."""
    step = 1 if np.isclose(spectrum.hop_s * SECOND, 1) else 1 / (SECOND * spectrum.hop_s)
    return np.arange(0, len(spectrum.magnitude), step).astype(np.int64)


def bands_of(spectrum: Spectrum, frames: slice = slice(None)) -> Floats:
    """Magnitudes as (frame, third of a semitone)."""
    magnitude, rows = spectrum.magnitude, rows_of(spectrum)[frames]
    filters = _octave_filters(magnitude.shape[1], spectrum.bin_hz)
    power = np.empty((len(rows), OCTAVES, 12 * BANDS_PER_NOTE), np.float32)
    for first in range(0, len(rows), FRAMES_AT_ONCE):
        block = slice(first, first + FRAMES_AT_ONCE)
        for octave, (bins, weights) in enumerate(filters):
            power[block, octave] = np.square(magnitude[rows[block], bins]) @ weights
    return np.sqrt(power, out=power).reshape(len(power), -1)


def features_of(bands: Floats) -> Features:
    """Everything that the later steps need from the sound."""
    power = note_power(bands)
    loudness = log_level(power.sum(axis=1))
    playing = running_mean(loudness, 3 * SECOND) > np.median(loudness) - PLAYING_BELOW_USUAL
    playing |= not playing.any()
    partials = _partials(bands)
    timbre, attacks = (_summed(each, BROAD) / np.float32(BROAD) for each in levels_and_flux(bands))
    ring = minimum_filter1d(timbre[:, (CYMBALS_FROM - LOWEST_NOTE) // 3 :].mean(axis=1), 4)
    presence = from_median(note_level(power, *PRESENCE_NOTES), 4 * SECOND, playing)
    return Features(
        notes=_notes(partials[:, TUNE_NOTES[0] - LOWEST_NOTE : TUNE_NOTES[1] - LOWEST_NOTE]),
        cepstra=_cepstra(power[:, CEPSTRA_FROM - LOWEST_NOTE :]),
        playing=playing,
        presence=running_mean(presence, SECOND // 2).clip(-2.5, 2.5),
        novelty=_novelty(timbre, attacks, partials, playing),
        crash=standardised(step_of(ring, SECOND), playing),
        attack=attacks.mean(axis=1),
        partials=partials,
    )


def note_power(bands: Floats) -> Floats:
    """As (frame, semitone)."""
    return _summed(np.square(bands), BANDS_PER_NOTE)


def note_level(power: Floats, low_note: int, high_note: int) -> Floats:
    """The level of a range of semitones."""
    return log_level(power[:, low_note - LOWEST_NOTE : high_note - LOWEST_NOTE].sum(axis=1))


def levels_and_flux(bands: Floats) -> tuple[Floats, Floats]:
    """Each band's log magnitude, and its rise since the frame before (spectral flux)."""
    levels, flux = np.log(bands + np.float32(0.1 * bands.mean() + 1e-12)), np.zeros_like(bands)
    np.subtract(levels[1:], levels[:-1], out=flux[1:])
    return levels, np.maximum(flux, 0, out=flux)


def unit_vectors(vectors: Floats, least: float = 0.0) -> Floats:
    """Each frame at length 1, but shorter where it is faint or under `least`."""
    size = lengths(vectors)
    floor = np.float32(max(FAINT * float(np.median(size)), least, 1e-9))
    return np.asarray(vectors / np.hypot(size, floor)[:, None])


@lru_cache(maxsize=2)
def _octave_filters(bins: int, bin_hz: float) -> list[tuple[slice, Floats]]:
    """For each octave, the bins that it draws on and its triangular filters, none narrower than a bin."""
    pitches = LOWEST_NOTE + (np.arange(OCTAVES * 12 * BANDS_PER_NOTE) - BANDS_PER_NOTE // 2) / BANDS_PER_NOTE
    filters = []
    for centres in (440 * 2 ** ((pitches - 69) / 12) / bin_hz).reshape(OCTAVES, -1):
        widths = np.maximum(centres * (2 ** (1 / (12 * BANDS_PER_NOTE)) - 1), 1)
        used = slice(int(centres[0] - widths[0]), int(centres[-1] + widths[-1]) + 1)
        weights = np.maximum(0, 1 - np.abs(np.arange(bins)[used, None] - centres) / widths)
        filters.append((used, weights.astype(np.float32)))
    return filters


def _partials(bands: Floats) -> Floats:
    """How far each semitone stands above its neighbours, compressed."""
    compressed = np.sqrt(bands)
    compressed -= running_mean(compressed.ravel(), BROAD).reshape(bands.shape)
    return _summed(np.maximum(compressed, 0, out=compressed), BANDS_PER_NOTE)


def _notes(partials: Floats) -> Floats:
    held = running_mean(partials, NOTE_MEMORY)
    moving = running_mean(partials, 2) - held
    spread = moving.std(axis=0)
    scale = (spread + np.float32(STEADY * spread.max() + 1e-9)) ** np.float32(-WHITENING)
    return unit_vectors(moving * scale, STEADY * float(lengths(held * scale).mean()))


def _cepstra(power: Floats) -> Floats:
    broad = _summed(power, 3)
    envelope = np.log(broad + np.float32(0.01) * broad.mean(axis=0) + np.float32(1e-6 * broad.mean() + 1e-20))
    shapes = dct(envelope, norm="ortho")[:, 1 : CEPSTRA + 1]
    shapes = shapes - running_mean(shapes, CEPSTRAL_MEMORY)
    return unit_vectors(shapes / np.maximum(shapes.std(axis=0), np.float32(STEADY)))


def _novelty(timbre: Floats, attacks: Floats, partials: Floats, playing: Flags) -> Floats:
    """Three views added up: the timbre over a bar, the whole arrangement over two, and the harmony over four."""
    arrangement = np.hstack(
        [standardised(timbre, playing), 2 * standardised(attacks, playing), 0.6 * standardised(partials, playing)]
    )
    total = np.zeros(len(timbre), np.float32)
    for view, seconds in ((timbre, 2), (arrangement, 4.5), (unit_vectors(partials), 7.5)):
        distance = lengths(step_of(view, round(seconds * SECOND)))
        total += standardised(np.log(distance + np.float32(FAINT * np.median(distance) + 1e-9)), playing) / 2
    return total


def _summed(values: Floats, count: int) -> Floats:
    """The sums of every `count` neighbouring columns."""
    total = values[:, ::count].copy()
    for column in range(1, count):
        total += values[:, column::count]
    return total


def log_level(power: Floats) -> Floats:
    """In nats, with a floor 20 dB under the mean."""
    return np.asarray(np.log(power + np.float32(0.01 * power.mean() + 1e-20)))
