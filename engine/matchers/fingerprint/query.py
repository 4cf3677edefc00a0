"""A clip, kept finely enough in time and pitch to be read in any key, at any speed and from any instant.

A *reading* turns the clip into *soft bits*: the sign is the bit, and the size says how far it is from flipping, with
1 as the mean of its band.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.audio.decoding import Sound
from engine.audio.spectrum import WINDOW_S, spectrum_of
from engine.compute.kernels import Floats, kernel
from engine.matchers.fingerprint.bands import MASK_SEMITONES, SABI, contrasts_of, hertz
from engine.matchers.fingerprint.bits import WORD_BITS

PHASES = 2  # Frames of the clip for each frame of a song. Instants between them are interpolated.
STEP_S = SABI.hop_s / PHASES
LAG_S = SABI.hop_s * SABI.lag
PITCH_STEPS = 3  # To a semitone, so that no clip is more than 17 cents from a reading.
SPARE_SEMITONES = 7  # Bands kept on either side of a song's.
FURTHEST_PITCH = SPARE_SEMITONES * PITCH_STEPS
FAINTEST_CHANGE = 0.15  # In nats. A band that changes less on average is steady, and is not scaled up to look alive.

_WIDE = replace(SABI, lowest_note=SABI.lowest_note - SPARE_SEMITONES, bits=SABI.bits + 2 * SPARE_SEMITONES)


@dataclass(frozen=True)
class Query:
    """A clip, ready to be searched for."""

    contrasts: Floats
    """As (pitch step within the semitone, frame, band), with a frame every `STEP_S`."""
    duration_s: float


def query_of(sound: Sound, *, speed: float = 1.0) -> Query:
    """Prepare a clip for `search` and `search_altered`. With `speed`, as if it were played that many times slower."""
    top_hz = hertz(_WIDE.lowest_note + _WIDE.bits + MASK_SEMITONES + 2)
    spectrum = spectrum_of(sound.samples, window_s=WINDOW_S / speed, hop_s=STEP_S / speed, top_hz=top_hz * speed)
    spectrum = replace(spectrum, hop_s=STEP_S, bin_hz=spectrum.bin_hz / speed)
    steps = [contrasts_of(spectrum, _WIDE, detune=step / PITCH_STEPS) for step in range(PITCH_STEPS)]
    return Query(np.stack(steps), sound.duration_s * speed)


@kernel
def read(contrasts: Floats, pitch: int, tempo: float, start_s: float, soft: Floats) -> None:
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
        for bit in range(len(row)):
            scale[bit] += abs(row[bit])
    for bit in range(WORD_BITS):
        scale[bit] = 1 / max(scale[bit] / max(inside, 1), FAINTEST_CHANGE)
    for frame in range(len(soft)):
        row = soft[frame]
        for bit in range(len(row)):
            row[bit] *= scale[bit]
