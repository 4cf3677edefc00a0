"""The predictors of a set of repeated sections being the choruses."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from engine.core.kernels import Array, Ints
from engine.structure.curves import span_means
from engine.structure.features import SECOND, Features
from engine.structure.repeats.candidates import SHORTEST_LAG, Candidates, Edges
from engine.structure.repeats.similarity import Similarity, whole_seconds

USUAL_COVERAGE = 0.38  # The share of a pop song's playing time that is chorus.
USUAL_WAIT = 0.35  # The share that may come before the first chorus at no cost: a closing vamp starts later.
USUAL_OUTRO = 0.1  # The share that may follow the last one: the last verse ends earlier.
EDGE_SLACK = 4  # Frames by which a place may miss its boundary.
BESIDE_S = 5  # What counts as just before or just after a section.
INTRO = 10 * SECOND
PHRASE_S = 6


def predictors_of(
    candidates: Candidates, features: Features, similarity: Similarity, edges: Edges, intro: Array
) -> dict[str, Array]:
    """Each predictor's value for each candidate. More is always more like a chorus. `intro` is `intro_affinity`."""
    starts, ends, used, affinity = candidates.starts, candidates.ends, candidates.used, candidates.affinity
    rows, count = np.arange(len(candidates)), used.sum(axis=1)
    playing = np.flatnonzero(features.playing)
    coverage = ((ends - starts) * used).sum(axis=1) / len(playing)
    beyond = np.pad(affinity, ((0, 0), (0, 1)))[rows, count]
    novelty, crash, onset = maximum_filter1d([edges.novelty, edges.crash, edges.repeat_starts], 2 * EDGE_SLACK + 1)
    last_ends = np.sort(ends * used)[:, -2:]
    last_start = (starts * used).max(axis=1)
    wait = (np.where(used, starts, playing[-1]).min(axis=1) - playing[0]) / (np.ptp(playing) + 1)
    outro = (playing[-1] - last_ends[:, 1]) / (np.ptp(playing) + 1)
    return {
        "presence": coverage * candidates.mean(span_means(features.presence, starts, ends)),
        "coverage": -(np.log(coverage / USUAL_COVERAGE) ** 2),
        "affinity": (affinity * used).sum(axis=1) / (count - 1) / np.percentile(affinity[:, 1], 90),
        "distinctness": (affinity[rows, count - 1] - beyond) / affinity[:, 1],
        "edges": candidates.mean(novelty[starts] + crash[starts] + novelty[ends]),
        "repeat onset": candidates.mean(onset[starts]),
        "wholeness": -_carried_on(candidates, similarity),
        "position": -np.maximum(wait - USUAL_WAIT, 0) - np.maximum(outro - USUAL_OUTRO, 0),
        "doubled at the end": (last_start - last_ends[:, 0] < BESIDE_S * SECOND).astype(float),
        "unlike the intro": -candidates.mean(_inside_less_beside(intro, starts, ends)),
    }


def _carried_on(candidates: Candidates, similarity: Similarity) -> Array:
    """How far all the places still agree just before, plus just after: high for a mere part of a section."""
    _, seconds, size = similarity.planes.shape
    first, last = whole_seconds(candidates.starts[:, :1]), whole_seconds(candidates.ends[:, :1])
    rows, places = np.nonzero(candidates.used[:, 1:])
    lags = (candidates.starts[rows, places + 1] - candidates.starts[rows, 0])[:, None]
    planes = candidates.planes[rows, places + 1][:, None]
    total = np.zeros(len(candidates))
    for beside in (first - BESIDE_S, last):
        second = beside[rows] + np.arange(BESIDE_S)
        frame = second * SECOND + lags
        inside = (second >= 0) & (second < seconds) & (frame >= 0) & (frame < size)
        near = [similarity.planes[planes, second % seconds, (frame + slip) % size] for slip in (-1, 0, 1)]
        share = (np.max(near, axis=0) * inside).mean(axis=1) / candidates.affinity[rows, places + 1]
        total += np.minimum.reduceat(share, np.flatnonzero(places == 0)).clip(0, 1)
    return total


def intro_affinity(similarity: Similarity, first_frame: int) -> Array:
    """How like each frame is to the opening, whose riff often comes back straight after a chorus."""
    plane = similarity.planes[0]
    seconds, size = plane.shape
    reach = PHRASE_S // 2
    frames = np.arange(first_frame, first_frame + INTRO)
    total = np.zeros((seconds, INTRO), np.float32)
    for step in range(-reach, reach):
        moved = frames + step * SECOND
        columns = np.pad(plane[:, moved % size], ((reach, reach), (0, 0)))
        total += columns[reach + step :][:seconds] * ((moved >= 0) & (moved < size))
    # The opening is not a repeat of itself.
    total[np.abs(np.arange(seconds)[:, None] * SECOND - frames) < SHORTEST_LAG] = 0
    return np.asarray(np.interp(np.arange(size) / SECOND, np.arange(seconds), total.max(axis=1) / PHRASE_S))


def _inside_less_beside(curve: Array, starts: Ints, ends: Ints) -> Array:
    """A curve over the first and last phrase of each span, less over the phrases on either side."""
    phrase = PHRASE_S * SECOND
    inside = span_means(curve, starts, starts + phrase) + span_means(curve, ends - phrase, ends)
    return np.asarray(inside - span_means(curve, starts - phrase, starts) - span_means(curve, ends, ends + phrase))
