"""A pitch track -> the passages that are searched for, and those at the frame rate of a song."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from engine.audio.voice.pitch import PitchTrack
from engine.core.kernels import Array, Flags, Floats, Ints
from engine.matchers.vocals.params import PARAMS

LEAST_VOICED_S = 1.0
WIDEST = 13  # Semitones from the median. Anything further is the pitch tracker in the wrong octave.
QUIETEST_DB = 20.0  # Below the median level. A rise out of anything quieter is the same as one out of silence.
ROWS = 2  # In a semitone.
REST = -1


@dataclass(frozen=True)
class Frames:
    """A passage with one value for each frame of a song."""

    rows: Ints
    """The pitch in `ROWS` to the semitone, above the passage's `lowest`, or `REST`."""
    breaths: Flags
    """True in the middle of each long rest."""
    held: Flags
    """True in the later part of a long note, which tells little that its start did not."""
    attacks: Flags
    """True where a note is struck."""
    times_s: Array
    """When in the clip each frame was."""


@dataclass(frozen=True)
class Passage:
    """A few phrases of a clip, which start and end on a note. Long rests are shortened."""

    pitch: Floats
    """In MIDI numbers. A rest has the pitch of the nearest note."""
    voiced: Flags
    attacks: Ints
    """The frames at which the level rises into a note."""
    times_s: Array
    """When in the clip each frame was."""
    hop_s: float
    _resampled: dict[float, Frames] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def lowest(self) -> int:
        """The MIDI number of row 0."""
        return math.floor(float(self.pitch.min()))

    def resampled(self, hop_s: float) -> Frames:
        """The passage in frames `hop_s` apart."""
        if hop_s in self._resampled:
            return self._resampled[hop_s]
        step = hop_s / self.hop_s
        at = ((np.arange(int(len(self.pitch) / step)) + 0.5) * step).astype(np.int64)
        pitch = median_filter(self.pitch, int(step) | 1)[at]
        voiced = uniform_filter1d(self.voiced.astype(np.float32), max(1, round(step)))[at] > 0.49
        notes = np.flatnonzero(self.voiced)
        before = np.flatnonzero(np.diff(notes) * self.hop_s > PARAMS.breath_s)
        breaths, attacks = np.zeros((2, len(at) + 1), np.bool_)
        breaths[((notes[before] + notes[before + 1]) / 2 / step).astype(np.int64)] = True
        attacks[(self.attacks / step).astype(np.int64)] = True
        size = max(2, round(PARAMS.held_s / hop_s))
        recent = sliding_window_view(np.pad(pitch, (size - 1, 0), constant_values=np.nan), size)
        rows = np.where(voiced, np.round((pitch - self.lowest) * ROWS), REST).astype(np.int64)
        held = voiced & (np.ptp(recent, axis=1) < 1)
        return self._resampled.setdefault(hop_s, Frames(rows, breaths[:-1], held, attacks[:-1], self.times_s[at]))


def passages_of(track: PitchTrack) -> list[Passage]:
    """Passages of about equal length that cover the voiced part of a track."""
    kept = np.flatnonzero(maximum_filter1d(np.isfinite(track.pitch), round(PARAMS.longest_rest_s / track.hop_s)))
    parts = np.array_split(kept, max(1, math.ceil(len(kept) * track.hop_s / PARAMS.passage_s)))
    return [passage for frames in parts if (passage := _passage(track, frames))]


def _passage(track: PitchTrack, frames: Array) -> Passage | None:
    """Of some frames of a track. None if hardly any are voiced."""
    notes = np.flatnonzero(np.isfinite(track.pitch[frames]))
    if len(notes) * track.hop_s < LEAST_VOICED_S:
        return None
    frames, notes = frames[notes[0] : notes[-1] + 1], notes - notes[0]
    sung = track.pitch[frames]
    pitch = sung[notes[np.searchsorted((notes[1:] + notes[:-1]) / 2, np.arange(len(frames)))]]
    away = pitch - np.median(sung[notes])
    pitch -= 12 * np.round(away / 12) * (np.abs(away) > WIDEST)
    level = np.pad(np.maximum(track.level[frames], np.median(track.level[frames]) - QUIETEST_DB), 2, "edge")
    rise, voiced = level[4:] - level[:-4], np.isfinite(sung)
    attacks = np.flatnonzero((rise > PARAMS.attack_db) & (rise == maximum_filter1d(rise, 9)) & np.roll(voiced, -3))
    return Passage(pitch, voiced, attacks, frames * track.hop_s, track.hop_s)
