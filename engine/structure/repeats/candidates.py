"""Every set of sections that could be the choruses: a span between two boundaries, and the places like it."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from engine.core.kernels import Array, Flags, Floats, Ints
from engine.structure.curves import lengths, running_mean, standardised, window_means
from engine.structure.features import SECOND, Features
from engine.structure.repeats.similarity import Similarity, places_of

SHORTEST = 7 * SECOND
LONGEST = 34 * SECOND  # A longer chorus is found as its two halves, or in part.
MOST_PLACES = 12
BOUNDARY_REACH = 15  # Frames on each side that a boundary must top: less than a bar.
TREND = 16 * SECOND  # A boundary is judged against the curve over about a section.
CRASH_WEIGHT = 0.5  # In placing boundaries, against 1 for a change of sound: cymbals mark starts but not ends,
REPEAT_WEIGHT = 0.6  # and the ends of repeats are known only to the second.
REPEAT_EDGE_S = 6  # Seconds compared on each side, to tell where a repeat starts or stops.
SHORTEST_LAG = 4 * SECOND  # A shorter lag is a held note or a riff.
LEAST_AFFINITY = 0.15  # Unrelated bars in one song come this near.
LEAST_SHARE = 0.45  # Of the best place's affinity, for another place to join it.
LEAST_GAP = 0.06  # Of the best place's affinity, between the last place taken and the first left out.
# Contrast is affinity above the background, times the root of the seconds that it lasts.
LEAST_CONTRAST = 0.3  # A loop, a drum pattern or a tone stays under this.
SURE_CONTRAST = 0.8  # Music with no repeat stays under this, so a song must reach it somewhere.


@dataclass(frozen=True)
class Edges:
    """Novelty curves: the evidence for a boundary at each frame, in standard deviations above their trend."""

    novelty: Floats
    crash: Floats
    repeat_starts: Floats
    boundaries: Ints


@dataclass(frozen=True)
class Candidates:
    """Sets of sections, in frames, as (candidate, place). Place 0 is the span that the others were matched to."""

    starts: Ints
    ends: Ints
    used: Flags
    """The places that belong to the candidate, which come first."""
    affinity: Floats
    planes: Ints

    def __len__(self) -> int:
        return len(self.starts)

    def mean(self, values: Array) -> Array:
        """Each candidate's mean of a value of its places."""
        return np.asarray((values * self.used).sum(axis=1) / self.used.sum(axis=1))

    def only(self, rows: Array) -> "Candidates":
        """Some of the candidates."""
        return Candidates(self.starts[rows], self.ends[rows], self.used[rows], self.affinity[rows], self.planes[rows])


def edges_of(features: Features, similarity: Similarity) -> Edges:
    """Where the sound changes, and where repeats start and stop."""
    starting, stopping = _repeat_edges(similarity.planes[0])

    def detrended(curve: Floats) -> Floats:
        return curve - running_mean(curve, TREND) / np.float32(2)

    novelty, crash = detrended(features.novelty), detrended(features.crash)
    starts, either = (detrended(standardised(c, features.playing)) for c in (starting, np.hypot(starting, stopping)))
    total = novelty + CRASH_WEIGHT * crash + REPEAT_WEIGHT * either
    peaks = np.flatnonzero((total == maximum_filter1d(total, 2 * BOUNDARY_REACH + 1)) & (np.diff(total, prepend=0) > 0))
    return Edges(novelty, crash, starts, np.union1d(peaks, [0, len(total) - 1]))


def candidates_of(similarity: Similarity, boundaries: Ints) -> Candidates:
    """Each span with its two best places, its three best and so on, wherever the next place is clearly worse."""
    apart = boundaries - boundaries[:, None]
    starts, ends = (boundaries[side] for side in np.nonzero((apart >= SHORTEST) & (apart <= LONGEST)))
    places = places_of(similarity, starts, ends, MOST_PLACES)
    affinity, best = places.affinity, places.affinity[:, 1:2]
    contrast = (best - places.background[:, None]) * np.sqrt((ends - starts)[:, None] / SECOND)
    gaps = -np.diff(affinity, append=0)
    spans, last = np.nonzero(
        (affinity > np.maximum(LEAST_AFFINITY, LEAST_SHARE * best))
        & (gaps > LEAST_GAP * best)
        & (contrast > LEAST_CONTRAST)
        & (contrast > SURE_CONTRAST).any()
    )
    place_ends = np.minimum(places.starts + (ends - starts)[:, None], similarity.planes.shape[2] - 1)
    used = np.arange(MOST_PLACES) <= last[:, None]
    return Candidates(places.starts[spans], place_ends[spans], used, affinity[spans], places.planes[spans])


def _repeat_edges(plane: Floats) -> tuple[Floats, Floats]:
    """For each frame, how strongly repeats start there, and how strongly they stop."""
    seconds, size = plane.shape
    lags = np.zeros((seconds + 2, (size - 2 * SHORTEST_LAG) // 2), np.float32)  # The time-lag matrix, wrapped round.
    for second in range(seconds):
        row = np.roll(plane[second], -second * SECOND)
        lags[second + 1] = np.maximum(
            row[SHORTEST_LAG : -SHORTEST_LAG - 1 : 2], row[SHORTEST_LAG + 1 : -SHORTEST_LAG : 2]
        )
    means = window_means(lags, REPEAT_EDGE_S)
    np.square(np.maximum(np.subtract(means, LEAST_AFFINITY, out=means), 0, out=means), out=means)
    rise = np.subtract(means[REPEAT_EDGE_S + 1 : -1], means[1 : seconds + 2], out=lags[1:])
    edges = [np.sqrt(lengths(side(rise, 0, out=means[: len(rise)]))) for side in (np.maximum, np.minimum)]
    starting, stopping = (np.interp(np.arange(size) / SECOND, np.arange(seconds + 1), edge) for edge in edges)
    return starting.astype(np.float32), stopping.astype(np.float32)
