"""The signs that a set of repeated sections is the chorus, and the weight of each."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from engine.core.kernels import Array, Ints
from engine.structure.curves import span_means
from engine.structure.features import SECOND, Features
from engine.structure.repeats.candidates import ECHO, Candidates, Edges
from engine.structure.repeats.similarity import Similarity, whole_seconds

# In nats for one unit of each cue. `python -m benchmarks.chorus_weights` fits and cross-validates them.
WEIGHTS = {
    "presence": 5.26,
    "coverage": 2.40,
    "likeness": 3.46,
    "distinctness": 1.78,
    "edges": 0.30,
    "entry": 0.94,
    "wholeness": 1.28,
    "position": 10.50,
    "encore": 0.75,
    "unlike_intro": 4.04,
}

USUAL_COVERAGE = 0.38  # The share of a pop song's playing time that is chorus.
USUAL_WAIT = 0.35  # The share that may come before the first chorus at no cost: a closing vamp starts later.
USUAL_OUTRO = 0.1  # The share that may follow the last one: the last verse ends earlier.
EDGE_SLACK = 4  # Frames by which a place may miss its boundary.
BESIDE_S = 5  # What counts as just before or just after a section.
INTRO = 10 * SECOND
PHRASE_S = 6


def cues_of(
    candidates: Candidates, features: Features, similarity: Similarity, edges: Edges, intro: Array
) -> dict[str, Array]:
    """Each cue's value for each candidate. More is always more like a chorus. `intro` is `intro_likeness`."""
    starts, ends, used, likeness = candidates.starts, candidates.ends, candidates.used, candidates.likeness
    rows, count = np.arange(len(candidates)), used.sum(axis=1)
    playing = np.flatnonzero(features.playing)
    coverage = ((ends - starts) * used).sum(axis=1) / len(playing)
    beyond = np.pad(likeness, ((0, 0), (0, 1)))[rows, count]
    change, crash, entry = (
        maximum_filter1d(curve, 2 * EDGE_SLACK + 1) for curve in (edges.change, edges.crash, edges.repeat_starts)
    )
    last_ends = np.sort(ends * used)[:, -2:]
    last_start = (starts * used).max(axis=1)
    wait = (np.where(used, starts, playing[-1]).min(axis=1) - playing[0]) / (np.ptp(playing) + 1)
    outro = (playing[-1] - last_ends[:, 1]) / (np.ptp(playing) + 1)
    return {
        "presence": coverage * candidates.mean(span_means(features.presence, starts, ends)),
        "coverage": -(np.log(coverage / USUAL_COVERAGE) ** 2),
        "likeness": (likeness * used).sum(axis=1) / (count - 1) / np.percentile(likeness[:, 1], 90),
        "distinctness": (likeness[rows, count - 1] - beyond) / likeness[:, 1],
        "edges": candidates.mean(change[starts] + crash[starts] + change[ends]),
        "entry": candidates.mean(entry[starts]),
        "wholeness": -_carried_on(candidates, similarity),
        "position": -np.maximum(wait - USUAL_WAIT, 0) - np.maximum(outro - USUAL_OUTRO, 0),
        "encore": (last_start - last_ends[:, 0] < BESIDE_S * SECOND).astype(float),
        "unlike_intro": -candidates.mean(_inside_less_beside(intro, starts, ends)),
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
        share = (np.max(near, axis=0) * inside).mean(axis=1) / candidates.likeness[rows, places + 1]
        total += np.minimum.reduceat(share, np.flatnonzero(places == 0)).clip(0, 1)
    return total


def intro_likeness(similarity: Similarity, first_frame: int) -> Array:
    """How like each frame is to the opening, whose riff often comes back straight after a chorus."""
    plane = similarity.planes[0]
    seconds, size = plane.shape
    reach = PHRASE_S // 2
    opening = np.pad(plane, ((reach, reach), (0, 0)))
    frames = np.arange(first_frame, first_frame + INTRO)
    total = np.zeros((seconds, INTRO), np.float32)
    for step in range(-reach, reach):
        moved = frames + step * SECOND
        total += opening[reach + step :][:seconds, moved % size] * ((moved >= 0) & (moved < size))
    # The opening is not a repeat of itself.
    total[np.abs(np.arange(seconds)[:, None] * SECOND - frames) < ECHO] = 0
    likeness: Array = np.interp(np.arange(size) / SECOND, np.arange(seconds), total.max(axis=1) / PHRASE_S)
    return likeness


def _inside_less_beside(curve: Array, starts: Ints, ends: Ints) -> Array:
    """A curve over the first and last phrase of each span, less over the phrases on either side."""
    phrase = PHRASE_S * SECOND
    inside = span_means(curve, starts, starts + phrase) + span_means(curve, ends - phrase, ends)
    result: Array = inside - span_means(curve, starts - phrase, starts) - span_means(curve, ends, ends + phrase)
    return result
