"""RefraiD's first half (Goto 2003, §4.2): chroma, the time-lag plane, and the lines in it that mark repeats.

A plane is (lag, time), in frames. Values that the paper leaves out follow its 2006 version.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from engine.audio.spectrum import Spectrum
from engine.core.kernels import Array, Floats, Ints, kernel
from engine.structure.curves import runs_of

LOWEST_NOTE = 48  # 130 Hz, as a MIDI number.
OCTAVES = 6
MOST_FRAMES = 4500  # A plane of 81 MB. Longer tracks get longer frames.
DENOISE_S = 1.2
TREND_S = 16.0  # Noise builds up unevenly along the lags; a running mean of this length follows it.
SMOOTHING_S = 2.0
SHORTEST_REPEAT_S = 6.4  # Shorter lines are riffs, not sections.
PEAK_REACH_S = 0.4  # Lags nearer than this belong to one line.
THRESHOLD_LAGS = 5  # The strongest lags set the threshold along all of them.


@dataclass(frozen=True)
class Chroma:
    """The strength of each pitch class as (frame, 12), with each frame's strongest at 1."""

    vectors: Floats
    hop_s: float

    def frames(self, seconds: float) -> int:
        """How many frames last that long."""
        return max(1, round(seconds / self.hop_s))


@dataclass(frozen=True)
class LagLine:
    """The frames from `start` to `end` repeat those `lag` frames before them."""

    start: int
    end: int
    lag: int
    similarity: float


@dataclass(frozen=True)
class Thresholds:
    """How high a lag's mean, and the similarity along it, must be for a line."""

    lag: float
    line: float


def chroma_of(spectrum: Spectrum) -> Chroma:
    """Equation 1: the spectrum through a Hann filter on each semitone, summed over the octaves."""
    pitch = 69 + 12 * np.log2(np.maximum(spectrum.frequencies, 1) / 440)
    distance = np.abs(pitch[:, None] - (LOWEST_NOTE + np.arange(12 * OCTAVES))).clip(max=1)
    filters = (0.5 + 0.5 * np.cos(np.pi * distance)).reshape(-1, OCTAVES, 12).sum(axis=1)
    vectors = spectrum.magnitude @ filters.astype(np.float32)
    step = -(-len(vectors) // MOST_FRAMES)
    vectors = np.add.reduceat(vectors, np.arange(0, len(vectors), step))
    return Chroma(vectors / (vectors.max(axis=1, keepdims=True) + np.float32(1e-9)), spectrum.hop_s * step)


def lag_plane(chroma: Chroma, key_shift: int) -> Floats:
    """Equation 5, denoised: how like each frame is to each earlier one moved up by `key_shift` semitones."""
    later = np.ascontiguousarray(chroma.vectors.T)
    reach, size = chroma.frames(DENOISE_S), later.shape[1]
    padded = np.zeros((size + 2 * reach, size + 2 * reach), np.float32)
    plane = np.zeros((size, size), np.float32)
    _fill_similarity(later, np.roll(later, key_shift, axis=0), reach, padded)
    _denoise(padded, reach, plane)
    return plane


def automatic_thresholds(plane: Floats, chroma: Chroma) -> Thresholds:
    """The thresholds that best split this song's own values in two."""
    lags, heights = _line_lags(plane, chroma)
    if not len(lags):
        return Thresholds(np.inf, np.inf)
    strongest = lags[np.argsort(-heights)[:THRESHOLD_LAGS]]
    return Thresholds(otsu(heights), otsu(np.concatenate([smoothed(plane[lag, lag:], chroma) for lag in strongest])))


def find_lines(plane: Floats, chroma: Chroma, thresholds: Thresholds) -> list[LagLine]:
    """The long runs of high similarity along the likely lags."""
    lags, heights = _line_lags(plane, chroma)
    return [
        LagLine(lag + start, lag + end, lag, float(plane[lag, lag + start : lag + end].mean()))
        for lag in lags[heights > thresholds.lag].tolist()
        for start, end in runs_of(smoothed(plane[lag, lag:], chroma) > thresholds.line)
        if end - start >= chroma.frames(SHORTEST_REPEAT_S)
    ]


def profile_peaks(profile: Array, chroma: Chroma) -> tuple[Ints, Array]:
    """The lags at which a profile peaks, and each one's height above the trend."""
    level = profile - uniform_filter1d(profile, chroma.frames(TREND_S))
    lags = np.flatnonzero((level == maximum_filter1d(level, 2 * chroma.frames(PEAK_REACH_S) + 1)) & (level > 0))
    lags = lags[lags >= chroma.frames(SHORTEST_REPEAT_S) // 2]
    return lags, level[lags]


def smoothed(similarity: Floats, chroma: Chroma) -> Floats:
    """The similarity along a lag, as it is compared with a threshold."""
    return np.asarray(uniform_filter1d(similarity, chroma.frames(SMOOTHING_S)))


def otsu(values: Array) -> float:
    """The threshold with the greatest variance between the values below it and those above."""
    ordered = np.sort(values).astype(np.float64)
    if len(ordered) < 2:
        return 0.0
    below = np.arange(1, len(ordered))
    excess = np.cumsum(ordered - ordered.mean())[:-1]
    split = int(np.argmax(excess**2 / (below * below[::-1])))
    return float(ordered[split : split + 2].mean())


def _line_lags(plane: Floats, chroma: Chroma) -> tuple[Ints, Array]:
    """The peaks of equation 3, the mean similarity at each lag."""
    size = len(plane)
    usable = max(1, size - chroma.frames(SHORTEST_REPEAT_S))
    return profile_peaks(plane[:usable].sum(axis=1) / (size - np.arange(usable)), chroma)


@kernel
def _fill_similarity(later: Floats, earlier: Floats, margin: int, padded: Floats) -> None:
    """Fill the triangle and a margin round it, wrapping in time, so that its edges have neighbours too."""
    size = later.shape[1]
    for lag in range(-margin, size + margin):
        row = padded[lag + margin]
        first = max(0, lag - 2 * margin)
        inner = row[margin : margin + size]
        turn = lag % size
        for note in range(12):
            now, then, part = later[note, turn:], earlier[note], inner[turn:]
            for time in range(len(now)):
                part[time] += (now[time] - then[time]) ** 2
            for time in range(first, turn):
                inner[time] += (later[note, time] - then[size - turn + time]) ** 2
        for time in range(size):
            inner[time] = 1 - np.sqrt(inner[time] / np.float32(12))
        for time in range(margin):
            row[time], row[margin + size + time] = inner[0], inner[size - 1]


@kernel
def _denoise(padded: Floats, reach: int, plane: Floats) -> None:
    """Keep what runs along time: take off the least of six directions' means there, and the greatest elsewhere."""
    size = len(plane)
    directions = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1))
    sums = np.zeros((6, size), np.float32)
    for lag in range(size):
        count = size - lag
        for way in range(6):
            total = sums[way]
            total[:count] = 0
            for step in range(1, reach + 1):
                row = padded[reach + lag + step * directions[way][0], reach + lag + step * directions[way][1] :]
                for time in range(count):
                    total[time] += row[time]
        raw, clean = padded[reach + lag, reach + lag :], plane[lag, lag:]
        for time in range(count):
            along = max(sums[0, time], sums[1, time])
            across = max(sums[2, time], sums[3, time], sums[4, time], sums[5, time])
            least = min(sums[0, time], sums[1, time], sums[2, time], sums[3, time], sums[4, time], sums[5, time])
            clean[time] = raw[time] - (least if along >= across else across) / np.float32(reach)
