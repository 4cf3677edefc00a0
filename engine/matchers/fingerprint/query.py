"""A clip, kept finely enough in time and pitch to be read in any key, at any speed and from any instant.

It is read as *soft bits*: the sign is the bit, and the size is its reliability, with 1 as the mean of its band.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from engine.audio.decoding import Sound
from engine.audio.spectrum import WINDOW_S, Spectrum, spectrum_of
from engine.core.kernels import Floats, kernel
from engine.matchers.fingerprint.bands import MASK_SEMITONES, SABI, contrasts_of, energies_of, hertz, masked_levels
from engine.matchers.fingerprint.bits import WORD_BITS
from engine.matchers.fingerprint.params import PARAMS

PHASES = 2  # Frames of the clip for each frame of a song. Instants between them are interpolated.
STEP_S = SABI.hop_s / PHASES
LAG_S = SABI.hop_s * SABI.lag
PITCH_STEPS = 3  # To a semitone, so that no clip is more than 17 cents from a step.
SPARE_SEMITONES = 7  # Bands kept on either side of a song's.
FURTHEST_PITCH = SPARE_SEMITONES * PITCH_STEPS
LEAST_CHANGE = PARAMS.least_change_nats
TALK_BANDS = slice(25, 55)  # 180 to 1,000 Hz.

_WIDE = replace(SABI, lowest_note=SABI.lowest_note - SPARE_SEMITONES, bits=SABI.bits + 2 * SPARE_SEMITONES)


@dataclass(frozen=True)
class Query:
    """A clip, ready to be searched for."""

    contrasts: Floats
    """As (pitch step within the semitone, frame, band), with a frame every `STEP_S`."""
    duration_s: float
    trust: Floats = field(default_factory=lambda: np.ones((0, 0), np.float32))
    """As (frame, band), from 0 to 1: a soft mask of the contrasts that are the music's. Empty if all are."""
    spectrum: Spectrum | None = None
    """What the contrasts were made from, which `query_under_talk` needs too."""

    def read(self, pitch: int, tempo: float, start_s: float, soft: Floats) -> None:
        """See the kernel `read`."""
        read(self.contrasts, self.trust, pitch, tempo, start_s, soft)


def query_of(sound: Sound, *, speed: float = 1.0) -> Query:
    """Prepare a clip for `search` and `search_altered`. With `speed`, as if it were played that many times slower."""
    spectrum = _spectrum(sound, speed)
    steps = [contrasts_of(spectrum, _WIDE, detune=step / PITCH_STEPS) for step in range(PITCH_STEPS)]
    return Query(np.stack(steps), sound.duration_s * speed, spectrum=spectrum)


def query_under_talk(sound: Sound, spectrum: Spectrum | None = None) -> Query | None:
    """Prepare what can be heard between the words of a louder voice. None if the clip has no such voice."""
    spectrum = spectrum or _spectrum(sound, 1.0)
    energies = [energies_of(spectrum, _WIDE)]
    regions = uniform_filter1d(energies[0], PARAMS.floor_bands, axis=1)
    parts = np.array_split(regions, max(1, round(sound.duration_s / PARAMS.floor_s)))
    floor = np.vstack([np.tile(np.percentile(part, PARAMS.floor_percentile, axis=0), (len(part), 1)) for part in parts])
    floor = floor.astype(np.float32) + np.float32(1e-9)
    if np.median((regions / floor)[:, TALK_BANDS].mean(axis=1)) < PARAMS.talk_floors:
        return None
    energies += [energies_of(spectrum, _WIDE, detune=step / PITCH_STEPS) for step in range(1, PITCH_STEPS)]
    loudest = PARAMS.loudest_masker_floors * floor
    levels = np.stack([masked_levels(one, np.minimum(one, loudest), STEP_S) for one in energies])
    heard = uniform_filter1d(energies[0], 3, axis=1) / (PARAMS.half_trust_floors * floor)
    trust = 1 / (1 + ((heard[:, :-1] + heard[:, 1:])[:, MASK_SEMITONES:-MASK_SEMITONES] / 2) ** 2)
    return Query(levels[:, :, :-1] - levels[:, :, 1:], sound.duration_s, trust)


def _spectrum(sound: Sound, speed: float) -> Spectrum:
    top_hz = hertz(_WIDE.lowest_note + _WIDE.bits + MASK_SEMITONES + 2)
    spectrum = spectrum_of(sound.samples, window_s=WINDOW_S / speed, hop_s=STEP_S / speed, top_hz=top_hz * speed)
    return replace(spectrum, hop_s=STEP_S, bin_hz=spectrum.bin_hz / speed)


@kernel
def read(contrasts: Floats, trust: Floats, pitch: int, tempo: float, start_s: float, soft: Floats) -> None:
    """Fill `soft`, as (song frame, bit), from `start_s` in a clip that is `pitch` steps up and `tempo` times as fast.

    Frames outside the clip are zero.
    """
    plane, lowest = contrasts[pitch % PITCH_STEPS], SPARE_SEMITONES + pitch // PITCH_STEPS
    scale, inside = np.zeros(WORD_BITS, np.float32), 0
    for frame in range(len(soft)):
        early = start_s / STEP_S + frame * PHASES / tempo
        late = early + LAG_S / STEP_S / tempo
        row = soft[frame]
        if early < 0 or late >= len(plane) - 1:
            for bit in range(WORD_BITS):
                row[bit] = 0
            continue
        inside += 1
        before, after = int(early), int(late)
        past_before, past_after = np.float32(early - before), np.float32(late - after)
        from_0, from_1 = plane[before, lowest:], plane[before + 1, lowest:]
        to_0, to_1 = plane[after, lowest:], plane[after + 1, lowest:]
        for bit in range(len(row)):
            was = from_0[bit] + past_before * (from_1[bit] - from_0[bit])
            row[bit] = to_0[bit] + past_after * (to_1[bit] - to_0[bit]) - was
        if len(trust):
            trust_from, trust_to = trust[int(early + 0.5), lowest:], trust[int(late + 0.5), lowest:]
            for bit in range(len(row)):
                row[bit] *= trust_from[bit] * trust_to[bit]
        for bit in range(len(row)):
            scale[bit] += abs(row[bit])
    for bit in range(WORD_BITS):
        scale[bit] = 1 / max(scale[bit] / max(inside, 1), LEAST_CHANGE)
    for frame in range(len(soft)):
        row = soft[frame]
        for bit in range(len(row)):
            row[bit] *= scale[bit]
