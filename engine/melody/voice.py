"""Whether a clip is one voice alone, and whether there is a tune in it to search for."""

from dataclasses import dataclass

import numpy as np

from engine.audio.decoding import Sound
from engine.melody.pitch import PitchTrack


@dataclass(frozen=True)
class Hearing:
    """What a clip sounds like."""

    lone_voice: float
    """The probability that it is one unaccompanied voice or whistle, with or without background noise."""
    complaint: str | None = None
    """When there is no tune to search for, a sentence that says why and what to try."""


def hear(sound: Sound, track: PitchTrack) -> Hearing:
    """Judge a clip, given its pitch track."""
    voiced = np.isfinite(track.pitch)
    if voiced.sum() * track.hop_s < 1:
        return Hearing(0.0, "There is no pitch in this clip. Hum, sing or whistle the tune, close to the microphone.")
    lone_voice = float(np.average(voiced, weights=10 ** (track.level / 20)) ** 3)
    if np.ptp(np.percentile(track.pitch[voiced], (5, 95))) < 1:
        return Hearing(lone_voice, "This is one held note. Hum a part of the song where the tune moves.")
    return Hearing(lone_voice)
