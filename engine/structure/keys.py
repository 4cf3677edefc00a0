"""The key of a song: the one whose profile fits its pitch classes best (Krumhansl 1990)."""

import numpy as np

from engine.core.kernels import Array, Floats
from engine.structure.features import LOWEST_NOTE

# From the tonic up: the ratings of Krumhansl and Kessler (1982).
PROFILES = {
    "major": (6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88),
    "minor": (6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17),
}
SCALES = {"major": (0, 2, 4, 5, 7, 9, 11), "minor": (0, 2, 3, 5, 7, 8, 10)}
TONICS = {"major": "C Db D Eb E F F# G Ab A Bb B", "minor": "C C# D Eb E F F# G G# A Bb B"}
SCALE_WEIGHT = 1.0  # Against 1 for the profile, which by itself often takes the dominant for the tonic.
HIGHEST_NOTE = 88  # Above it are overtones.
LEAST_FIT = 0.45


def key_of(partials: Floats) -> str | None:
    """Such as "F# minor", from partials as (frame, semitone). None if no key fits."""
    notes = partials[:, : HIGHEST_NOTE - LOWEST_NOTE].mean(axis=0)
    classes = np.arange(LOWEST_NOTE, HIGHEST_NOTE) % 12
    chroma = _unit(np.bincount(classes, notes) / np.bincount(classes))
    fits: dict[str, float] = {}
    for mode, profile in PROFILES.items():
        pattern = _unit(_unit(np.array(profile)) + SCALE_WEIGHT * _unit(np.isin(np.arange(12), SCALES[mode]) * 1.0))
        for step, tonic in enumerate(TONICS[mode].split()):
            fits[f"{tonic} {mode}"] = float(np.roll(pattern, step) @ chroma)
    best = max(fits, key=fits.__getitem__)
    return best if fits[best] >= LEAST_FIT else None


def _unit(values: Array) -> Array:
    centred: Array = values - values.mean()
    return centred / (float(np.linalg.norm(centred)) + 1e-9)
