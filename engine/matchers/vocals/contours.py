"""Five seconds of a melody as a code for `neighbours`: its pitches less their mean, which is the same in any key."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from engine.audio.lead.harmonics import STEPS
from engine.audio.lead.salience import CERTAIN, HOP_S, Salience
from engine.compute.kernels import Array, Flags, Floats
from engine.matchers.neighbours import Ballot, codes_of
from engine.matchers.vocals.passages import Passage

LENGTH_S, POINTS = 4.8, 20
HOP, CLIP_HOP_S = 4, 0.2  # Stored frames between a song's contours, and the time between a clip's.
TEMPOS = 0.95 * 1.1 ** np.arange(-3, 7)
SUNG = 0.35  # The least probability of a pitch that is followed.
RANGE_FRAMES, WIDEST = 94, 8.5  # A pitch more semitones than that from the mean of so many frames is an octave out.
LEAP = 7.0  # Semitones from a contour's mean, beyond which a pitch counts no more.
FLAT = 0.85  # Semitones. A contour that moves less is mostly like any other such.
OPENED, SHARPNESS = 12, 1.8


def coded(song: Salience) -> Array:
    """The codes of the passages in which a recording's lead mostly sings."""
    sung = song.strength[:, 0] > SUNG * CERTAIN
    if not len(notes := np.flatnonzero(sung)):
        return _codes(np.zeros(0, np.float32), sung[:0], 1, 1)
    pitch = song.pitch[notes, 0] * np.float32(1 / STEPS)
    away = pitch - uniform_filter1d(pitch, RANGE_FRAMES)
    pitch -= 12 * np.round(away / 12) * (np.abs(away) > WIDEST)
    filled = pitch[np.searchsorted((notes[1:] + notes[:-1]) / 2, np.arange(len(sung)))]
    return _codes(filled, sung, LENGTH_S / HOP_S, HOP)


def ballot_of(passage: Passage) -> Ballot:
    """Those of a hum, at several tempos."""
    hop = round(CLIP_HOP_S / passage.hop_s)
    each = [_codes(passage.pitch, passage.voiced, LENGTH_S / tempo / passage.hop_s, hop) for tempo in TEMPOS]
    return Ballot(np.concatenate(each), np.repeat(np.arange(len(each)), [len(one) for one in each]), OPENED, SHARPNESS)


def _codes(pitch: Floats, sung: Flags, length: float, hop: int) -> Array:
    starts, counts = np.arange(0, len(pitch) - length, hop).astype(int), np.append(0, np.cumsum(sung))
    starts = starts[counts[starts + int(length)] - counts[starts] > length / 2]
    sums = np.append(0, np.cumsum(pitch, dtype=np.float64))
    edges = np.rint(np.arange(POINTS + 1) * length / POINTS).astype(int)
    contours = np.full((len(starts), POINTS + 1), FLAT * POINTS**0.5, np.float32)
    means = np.diff(sums[starts[:, None] + edges]) / np.diff(edges)
    contours[:, :POINTS] = (means - means.mean(axis=1, keepdims=True)).clip(-LEAP, LEAP)
    return codes_of(contours)
