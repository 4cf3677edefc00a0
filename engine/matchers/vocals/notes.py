"""A stored melody or a passage -> its few main notes, with ornaments left out and repeated notes made one.

That is too rough to match by, and is enough to look songs up by.
"""

from dataclasses import replace

import numpy as np

from engine.audio.melody.harmonics import LOWEST_PITCH, STEPS
from engine.audio.melody.salience import CERTAIN, HOP_S, Salience, fold_peaks, tuning_of
from engine.core.kernels import Array, Floats, Ints
from engine.matchers.vocals.params import PARAMS
from engine.matchers.vocals.passages import Passage
from engine.matchers.vocals.tracing import viterbi

SAME_NOTE = 0.7  # Semitones.

_AWAY = (np.arange(256)[:, None] / STEPS - np.arange(12) + 6) % 12 - 6
_NEARNESS = (np.exp(-0.5 * (_AWAY / PARAMS.note_tolerance) ** 2) / CERTAIN).astype(np.float32)


def in_tune(salience: Salience) -> Salience:
    """With its pitches nearest to whole semitones, and an octave up so that none is negative."""
    return replace(salience, pitch=salience.pitch + np.uint8(12 * STEPS - round(tuning_of(salience) * STEPS)))


def recorded_notes(tuned: Salience) -> tuple[Array, Ints]:
    """When each note starts, in seconds, and its pitch class."""
    chroma = fold_peaks(tuned.pitch, tuned.strength, _NEARNESS, 1)
    path = _path(np.pad(chroma, ((0, 0), (0, 1)), constant_values=PARAMS.note_rest), PARAMS.note_change)
    frames = np.flatnonzero(path < 12)
    starts = frames[np.diff(path[frames], prepend=-1) != 0]
    return starts * HOP_S, path[starts]


def recorded_classes(tuned: Salience) -> Array:
    """The share of a melody that is on each pitch class."""
    heard = np.bincount(tuned.pitch.ravel(), tuned.strength.ravel(), len(_NEARNESS)) @ _NEARNESS
    return np.asarray(heard / (heard.sum() + 1e-9))


def sung_classes(tuned: Passage) -> Array:
    """The same of a passage."""
    steps = np.rint((tuned.pitch[tuned.voiced] - LOWEST_PITCH) * STEPS).astype(np.int64) % (12 * STEPS)
    heard = _NEARNESS[steps].sum(axis=0)
    return np.asarray(heard / heard.sum())


def sung_notes(passage: Passage) -> tuple[Array, Array]:
    """When each note starts, in seconds with the long rests shortened, and its pitch."""
    pitches = np.arange(passage.pitch.min() - 0.5, passage.pitch.max() + 0.75, 0.5, dtype=np.float32)
    gains = np.exp(-0.5 * ((passage.pitch[:, None] - pitches) / PARAMS.note_tolerance) ** 2) * passage.voiced[:, None]
    sung = np.flatnonzero(passage.voiced)
    notes: list[Ints] = []
    for frames in np.split(sung, 1 + np.flatnonzero(np.diff(_path(gains, PARAMS.sung_change)[sung]))):
        if notes and abs(np.median(passage.pitch[frames]) - np.median(passage.pitch[notes[-1]])) < SAME_NOTE:
            notes[-1] = np.append(notes[-1], frames)
        else:
            notes.append(frames)
    starts_s = np.array([frames[0] * passage.hop_s for frames in notes])
    return starts_s, np.array([np.median(passage.pitch[frames]) for frames in notes])


def _path(gains: Floats, change: float) -> Ints:
    return viterbi(gains, np.full(len(gains), np.inf, np.float32), np.full(len(gains), change, np.float32))
