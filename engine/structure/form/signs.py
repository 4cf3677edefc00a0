"""What listeners go by, each against the rest of its own song, and the beats where sections may meet."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from engine.core.kernels import Array, Flags, Floats, Ints
from engine.structure.curves import before_and_after, running_mean, standardised
from engine.structure.features import BANDS_PER_NOTE, LOWEST_NOTE, SECOND, log_level, unit_vectors
from engine.structure.repeats.similarity import Similarity
from engine.structure.repeats.weighing import Survey
from engine.structure.texture import Texture

BAR = 2 * SECOND  # Roughly. Curves are ranked after smoothing over this.
PHRASE_S = 7  # Repeats are compared over this long.
NEAREST_REPEAT_S = 5
LEAST_LIKENESS = 0.2
BOUNDARY_GAP_S = 0.9  # A beat is a boundary if it is the strongest within this of it.


@dataclass(frozen=True)
class Signs:
    """Of the frames of a song, from where its music starts."""

    curves: dict[str, Array]
    """Each has a spread of about 1."""
    steps: dict[str, Array]
    """How a frame marks a change: mostly a curve just after it, less the same just before."""
    echoes: Array
    """As (second, second): the share that each other second has among those that sound like this one."""
    boundaries: Ints
    beats: Array
    """The number of the beat at each boundary."""

    def echo(self, curve: Array) -> Array:
        """A curve's mean over the repeats of each frame, and near 0 where there are none."""
        seconds = len(self.echoes)
        echoed: Array = self.echoes @ curve[: seconds * SECOND].reshape(seconds, SECOND).mean(axis=1)
        return echoed[np.minimum(np.arange(len(curve)) // SECOND, seconds - 1)]


def signs_of(bands: Floats, texture: Texture, survey: Survey, beats: Array) -> Signs:
    """`beats` are in frames."""
    features, edges, alike = survey.features, survey.edges, _alike(survey.similarity)
    raw = _sound(bands, texture, features.partials) | {"intro": survey.intro_likeness}
    raw["repeated"] = alike.max(axis=1)[np.minimum(np.arange(len(bands)) // SECOND, len(alike) - 1)]
    curves = {name: _ranked(curve, features.playing) for name, curve in raw.items()}
    curves["lift"] = (curves["middle"] + curves["presence"] + curves["fullness"] + curves["sides"]) / 4
    steps = {name: _step(curves[name], 5 * SECOND) for name in ("bass", "intro", "repeated", "width", "lift", "voice")}
    steps |= {"change": maximum_filter1d(edges.change, 3), "crash": maximum_filter1d(edges.crash, 3)}
    steps["entry"] = edges.repeat_starts
    steps["gap"] = standardised(_step(raw["bass"] + raw["level"] + raw["treble"], 8), features.playing)

    inside = np.unique(np.rint(beats[(beats > SECOND / 2) & (beats < len(bands) - SECOND / 2)]).astype(np.int64))
    strength = (edges.change + 0.5 * edges.crash + 0.3 * (edges.repeat_starts + np.abs(steps["gap"])))[inside]
    reach = max(1, round(BOUNDARY_GAP_S * SECOND / float(np.median(np.diff(beats)))))
    boundaries = np.concatenate([[0], inside[strength == maximum_filter1d(strength, 2 * reach + 1)], [len(bands)]])
    peaks = (alike == maximum_filter1d(alike, 3, axis=1)) & (alike > 0.6 * alike.max(axis=1, keepdims=True))
    echoes = np.maximum(alike - LEAST_LIKENESS, 0) ** 2 * peaks
    echoes /= echoes.sum(axis=1, keepdims=True) + 0.02
    return Signs(curves, steps, echoes, boundaries, np.interp(boundaries, beats, np.arange(len(beats))))


def _sound(bands: Floats, texture: Texture, partials: Floats) -> dict[str, Array]:
    power = np.square(bands).reshape(len(bands), -1, BANDS_PER_NOTE).sum(axis=2)

    def level(low_note: int, high_note: int) -> Floats:
        return log_level(power[:, low_note - LOWEST_NOTE : high_note - LOWEST_NOTE].sum(axis=1))

    outline = log_level(power[:, 24:72].reshape(len(bands), 12, 4).sum(axis=2))
    outline -= outline.mean(axis=1, keepdims=True)
    bass_notes, lead = unit_vectors(running_mean(partials[:, :22], 5)), partials[:, 20:55] ** 4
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
        "register": running_mean(lead @ np.arange(35.0), SECOND) / (running_mean(lead.sum(axis=1), SECOND) + 1e-12),
        "bass line": -np.einsum("ij,ij->i", np.roll(bass_notes, 8, axis=0), np.roll(bass_notes, -8, axis=0)),
        "voice": np.abs(outline - running_mean(outline, 7)).mean(axis=1),  # Vowels change faster than instruments do.
        "sides": sides,
        "width": sides if texture.sides is None else sides - log_level(texture.centre),
    }


def _alike(similarity: Similarity) -> Floats:
    """As (second, second): how like the phrases around two seconds are, in the key that suits them best."""
    _, seconds, size = similarity.planes.shape
    reach, alike = PHRASE_S // 2, np.zeros((seconds, seconds), np.float32)
    for plane in similarity.planes:
        slack = np.maximum(plane, np.maximum(np.roll(plane, 1, axis=1), np.roll(plane, -1, axis=1)))
        padded = np.pad(slack, ((reach, reach), (reach * SECOND + SECOND // 2, reach * SECOND)))
        total = sum(padded[step : step + seconds, step * SECOND :][:, :size] for step in range(PHRASE_S))
        by_second = np.asarray(total)[:, : seconds * SECOND]
        alike = np.maximum(alike, np.maximum.reduce([by_second[:, at::SECOND] for at in range(SECOND)]) / PHRASE_S)
    alike[np.abs(np.arange(seconds)[:, None] - np.arange(seconds)) < NEAREST_REPEAT_S] = 0
    return alike


def _ranked(curve: Array, playing: Flags) -> Array:
    """Half its rank within the song, which no outlier moves, and half its distance from the usual."""
    if not np.ptp(curve):
        return np.zeros(len(curve))
    ranks = running_mean(curve, BAR).argsort().argsort() / len(curve)
    phrases = running_mean(curve, 2 * BAR)[playing]
    ranked: Array = ((ranks - 0.5) * 12**0.5 + ((curve - np.median(phrases)) / (phrases.std() + 1e-6)).clip(-3, 3)) / 2
    return ranked


def _step(curve: Array, frames: int) -> Array:
    before, after = before_and_after(curve, frames)
    return after - before
