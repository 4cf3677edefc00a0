"""The CRFs' frame features, each normalised within its song, and the beats that may be boundaries."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d

from engine.core.kernels import Array, Flags, Floats, Ints
from engine.structure.curves import from_median, running_mean, span_means, standardised, step_of
from engine.structure.features import (
    SECOND,
    log_level,
    note_level,
    note_power,
    unit_vectors,
)
from engine.structure.repeats.analysis import RepeatAnalysis
from engine.structure.repeats.similarity import Similarity
from engine.structure.texture import Texture

BAR = 2 * SECOND  # Roughly. Curves are ranked after smoothing over this.
PHRASE_S = 7  # Repeats are compared over this long.
NEAREST_REPEAT_S = 5
LEAST_AFFINITY = 0.2
BOUNDARY_GAP_S = 0.9  # A beat is a boundary if it is the strongest within this of it.


@dataclass(frozen=True)
class FrameFeatures:
    """Of the frames of a song, from where its music starts."""

    curves: dict[str, Array]
    """Each has a spread of about 1."""
    steps: dict[str, Array]
    """How a frame marks a change: mostly a curve just after it, less the same just before."""
    recurrence: Array
    """As (second, second): a recurrence matrix whose rows add up to at most 1."""
    boundaries: Ints
    beats: Array
    """The number of the beat at each boundary."""

    def totals(self, curve: Array, firsts: Ints, lasts: Ints) -> Array:
        """A curve's integral between some pairs of boundaries, in units of 10 s."""
        starts, ends = self.boundaries[firsts], self.boundaries[lasts]
        return np.asarray(span_means(curve, starts, ends) * ((ends - starts) / SECOND) / 10)

    def in_bars(self, firsts: Ints, lasts: Ints) -> dict[str, Array]:
        """How near the lengths between some pairs of boundaries are to multiples of 4 and of 8 bars, from 0 to 1."""
        beats = self.beats[lasts] - self.beats[firsts]
        return {f"{n} bars": np.exp(-0.5 * (((beats + 2 * n) % (4 * n) - 2 * n) / 1.5) ** 2) for n in (4, 8)}

    def over_repeats(self, curve: Array) -> Array:
        """A curve's mean over the repeats of each frame, and near 0 where there are none."""
        seconds = len(self.recurrence)
        means: Array = self.recurrence @ curve[: seconds * SECOND].reshape(seconds, SECOND).mean(axis=1)
        return means[np.minimum(np.arange(len(curve)) // SECOND, seconds - 1)]


def frame_features_of(bands: Floats, texture: Texture, analysis: RepeatAnalysis, beats: Array) -> FrameFeatures:
    """`beats` are in frames."""
    features, edges, affinity = analysis.features, analysis.edges, _phrase_affinity(analysis.similarity)
    raw = _sound(bands, texture, features.partials) | {"intro": analysis.intro_affinity}
    raw["repeated"] = affinity.max(axis=1)[np.minimum(np.arange(len(bands)) // SECOND, len(affinity) - 1)]
    curves = {name: _ranked(curve, features.playing) for name, curve in raw.items()}
    curves["intensity"] = (curves["middle"] + curves["presence"] + curves["fullness"] + curves["sides"]) / 4
    stepped = ("bass", "intro", "repeated", "width", "intensity", "voice")
    steps = {name: step_of(curves[name], 5 * SECOND) for name in stepped}
    steps |= {"novelty": maximum_filter1d(edges.novelty, 3), "crash": maximum_filter1d(edges.crash, 3)}
    steps["repeat onset"] = edges.repeat_starts
    steps["gap"] = standardised(step_of(raw["bass"] + raw["level"] + raw["treble"], 8), features.playing)

    inside = np.unique(np.rint(beats[(beats > SECOND / 2) & (beats < len(bands) - SECOND / 2)]).astype(np.int64))
    strength = (edges.novelty + 0.5 * edges.crash + 0.3 * (edges.repeat_starts + np.abs(steps["gap"])))[inside]
    reach = max(1, round(BOUNDARY_GAP_S * SECOND / float(np.median(np.diff(beats)))))
    boundaries = np.concatenate([[0], inside[strength == maximum_filter1d(strength, 2 * reach + 1)], [len(bands)]])
    peaks = (affinity == maximum_filter1d(affinity, 3, axis=1)) & (affinity > 0.6 * affinity.max(axis=1, keepdims=True))
    recurrence = np.maximum(affinity - LEAST_AFFINITY, 0) ** 2 * peaks
    recurrence /= recurrence.sum(axis=1, keepdims=True) + 0.02
    return FrameFeatures(curves, steps, recurrence, boundaries, np.interp(boundaries, beats, np.arange(len(beats))))


def _sound(bands: Floats, texture: Texture, partials: Floats) -> dict[str, Array]:
    power = note_power(bands)
    level = partial(note_level, power)
    envelope = log_level(power[:, 24:72].reshape(len(bands), 12, 4).sum(axis=2))
    envelope -= envelope.mean(axis=1, keepdims=True)
    bass_notes, melody = unit_vectors(running_mean(partials[:, :22], 5)), partials[:, 20:55] ** 4
    sides = np.zeros(len(bands)) if texture.sides is None else log_level(texture.sides)
    return {
        "level": level(33, 117),
        "bass": level(33, 48),
        "middle": level(64, 82),
        "presence": level(82, 100),
        "treble": (treble := level(100, 117)),
        "fullness": np.log(bands + np.float32(0.1) * bands.mean(axis=0) + np.float32(1e-9)).mean(axis=1),
        "cymbals": np.abs(np.diff(treble, prepend=treble[:1])),
        "clarity": partials[:, 24:50].sum(axis=1),
        "register": running_mean(melody @ np.arange(35.0), SECOND) / (running_mean(melody.sum(axis=1), SECOND) + 1e-12),
        "bass line": -np.einsum("ij,ij->i", np.roll(bass_notes, 8, axis=0), np.roll(bass_notes, -8, axis=0)),
        "voice": np.abs(envelope - running_mean(envelope, 7)).mean(axis=1),  # Vowels change faster than instruments do.
        "sides": sides,
        "width": sides if texture.sides is None else sides - log_level(texture.centre),
    }


def _phrase_affinity(similarity: Similarity) -> Floats:
    """As (second, second): how like the phrases around two seconds are, in the key that suits them best."""
    _, seconds, size = similarity.planes.shape
    reach, affinity = PHRASE_S // 2, np.zeros((seconds, seconds), np.float32)
    for plane in similarity.planes:
        slack = np.maximum(plane, np.maximum(np.roll(plane, 1, axis=1), np.roll(plane, -1, axis=1)))
        padded = np.pad(slack, ((reach, reach), (reach * SECOND + SECOND // 2, reach * SECOND)))
        total = sum(padded[step : step + seconds, step * SECOND :][:, :size] for step in range(PHRASE_S))
        by_second = np.asarray(total)[:, : seconds * SECOND]
        affinity = np.maximum(
            affinity, np.maximum.reduce([by_second[:, at::SECOND] for at in range(SECOND)]) / PHRASE_S
        )
    affinity[np.abs(np.arange(seconds)[:, None] - np.arange(seconds)) < NEAREST_REPEAT_S] = 0
    return affinity


def _ranked(curve: Array, playing: Flags) -> Array:
    """Half its rank within the song, which no outlier moves, and half its distance from the usual."""
    if not np.ptp(curve):
        return np.zeros(len(curve))
    ranks = running_mean(curve, BAR).argsort().argsort() / len(curve)
    return np.asarray(((ranks - 0.5) * 12**0.5 + from_median(curve, 2 * BAR, playing).clip(-3, 3)) / 2)
