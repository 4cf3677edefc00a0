"""Every set of sections that could be the choruses: a span between two boundaries, and the places like it."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from engine.core.kernels import Array, Flags, Floats, Ints
from engine.structure.curves import before_and_after, lengths, running_mean, standardised
from engine.structure.features import SECOND, Features
from engine.structure.repeats.similarity import Similarity, places_of

SHORTEST = 7 * SECOND
LONGEST = 34 * SECOND  # A longer chorus is found as its two halves, or in part.
MOST_PLACES = 12
BOUNDARY_REACH = 15  # Frames on each side that a boundary must top: less than a bar.
TREND = 16 * SECOND  # A boundary is judged against the curve over about a section.
CRASH_SAY = 0.5  # In placing boundaries, against 1 for a change of sound: cymbals mark starts but not ends,
REPEAT_SAY = 0.6  # and the ends of repeats are known only to the second.
REPEAT_EDGE_S = 6  # Seconds compared on each side, to tell where a repeat starts or stops.
ECHO = 4 * SECOND  # A shorter lag is a held note or a riff.
LEAST_LIKENESS = 0.15  # Unrelated bars in one song come this near.
LEAST_SHARE = 0.45  # Of the best place's likeness, for another place to join it.
LEAST_GAP = 0.06  # Of the best place's likeness, between the last place taken and the first left out.
# Contrast is likeness above the background, times the root of the seconds that it lasts.
LEAST_CONTRAST = 0.3  # A loop, a drum pattern or a tone stays under this.
SURE_CONTRAST = 0.8  # Music with no repeat stays under this, so a song must reach it somewhere.


@dataclass(frozen=True)
class Edges:
    """For each frame, the signs that a section starts or ends there, in standard deviations above their trend."""

    change: Floats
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
    likeness: Floats
    planes: Ints

    def __len__(self) -> int:
        return len(self.starts)

    def mean(self, values: Array) -> Array:
        """Each candidate's mean of a value of its places."""
        means: Array = (values * self.used).sum(axis=1) / self.used.sum(axis=1)
        return means

    def only(self, rows: Array) -> "Candidates":
        """Some of the candidates."""
        return Candidates(self.starts[rows], self.ends[rows], self.used[rows], self.likeness[rows], self.planes[rows])


def edges_of(features: Features, similarity: Similarity) -> Edges:
    """Where the sound changes, and where repeats start and stop."""
    starting, stopping = _repeat_edges(similarity.planes[0])

    def detrended(curve: Floats) -> Floats:
        return curve - running_mean(curve, TREND) / np.float32(2)

    change, crash = detrended(features.change), detrended(features.crash)
    starts, either = (detrended(standardised(c, features.playing)) for c in (starting, np.hypot(starting, stopping)))
    total = change + CRASH_SAY * crash + REPEAT_SAY * either
    peaks = np.flatnonzero((total == maximum_filter1d(total, 2 * BOUNDARY_REACH + 1)) & (np.diff(total, prepend=0) > 0))
    return Edges(change, crash, starts, np.union1d(peaks, [0, len(total) - 1]))


def candidates_of(similarity: Similarity, boundaries: Ints) -> Candidates:
    """Each span with its two best places, its three best and so on, wherever the next place is clearly worse."""
    apart = boundaries - boundaries[:, None]
    starts, ends = (boundaries[side] for side in np.nonzero((apart >= SHORTEST) & (apart <= LONGEST)))
    places = places_of(similarity, starts, ends, MOST_PLACES)
    likeness, best = places.likeness, places.likeness[:, 1:2]
    contrast = (best - places.background[:, None]) * np.sqrt((ends - starts)[:, None] / SECOND)
    gaps = -np.diff(likeness, append=0)
    spans, last = np.nonzero(
        (likeness > np.maximum(LEAST_LIKENESS, LEAST_SHARE * best))
        & (gaps > LEAST_GAP * best)
        & (contrast > LEAST_CONTRAST)
        & (contrast > SURE_CONTRAST).any()
    )
    place_ends = np.minimum(places.starts + (ends - starts)[:, None], similarity.planes.shape[2] - 1)
    used = np.arange(MOST_PLACES) <= last[:, None]
    return Candidates(places.starts[spans], place_ends[spans], used, likeness[spans], places.planes[spans])


def _repeat_edges(plane: Floats) -> tuple[Floats, Floats]:
    """For each frame, how strongly repeats start there, and how strongly they stop."""
    seconds, size = plane.shape
    # Rolling each second's row back to its own time turns places into lags, wrapped round.
    doubled = np.hstack([plane, plane])
    lags = sliding_window_view(doubled, size, axis=1)[np.arange(seconds), np.arange(seconds) * SECOND]
    lags = np.maximum(lags[:, ECHO : -ECHO - 1 : 2], lags[:, ECHO + 1 : -ECHO : 2])
    before, after = before_and_after(np.pad(lags, ((1, 1), (0, 0))), REPEAT_EDGE_S)
    rise = np.maximum(after[1:] - LEAST_LIKENESS, 0) ** 2 - np.maximum(before[1:] - LEAST_LIKENESS, 0) ** 2
    starting, stopping = (
        np.interp(np.arange(size) / SECOND, np.arange(seconds + 1), np.sqrt(lengths(part))).astype(np.float32)
        for part in (np.maximum(rise, 0), np.minimum(rise, 0))
    )
    return starting, stopping
