"""Lists a song's sets of repeats, and scores each as the choruses with a log-linear model."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from engine.audio.spectrum import Spectrum
from engine.core.kernels import Array, Floats, Ints
from engine.structure.curves import Weights, weighted
from engine.structure.features import SECOND, Features, bands_of, features_of, rows_of
from engine.structure.repeats.candidates import Candidates, Edges, candidates_of, edges_of
from engine.structure.repeats.choice import choose_chorus, choose_others
from engine.structure.repeats.predictors import intro_affinity, predictors_of
from engine.structure.repeats.similarity import Similarity, likely_key_shifts, places_of, similarity_of
from engine.structure.sections import Group, Section, Shape, apart, overlap_s

SHORTEST_SONG = 15 * SECOND  # Two of the shortest sections.
LONGEST_SONG = 600 * SECOND  # A longer track is analysed in stretches this long, so time and memory stay bounded.
STRETCH_HOP = LONGEST_SONG // 2
MOST_SECTIONS = 60  # In one group of a long track.
FAR_SHARE = 0.9  # Of a group's weakest affinity, for a place outside its stretch to join it.
TRUSTED_S, TRUSTED_AFFINITY = (100, 200), (0.2, 0.7)  # Trust grows from none to full between these.
KEY_PHRASE_S, KEY_MARGIN = 5, 1.1
BEAT_REACH = 3  # Frames that an end may move to fall on a beat.


@dataclass(frozen=True)
class RepeatAnalysis:
    """The candidates in a song, or in the stretch of a long track from frame `first` on, and their predictors."""

    features: Features
    similarity: Similarity
    edges: Edges
    intro_affinity: Array
    candidates: Candidates
    """There may be none."""
    predictors: dict[str, Array]
    first: int = 0


@dataclass(frozen=True)
class ChorusPosterior:
    """The probabilities, by repeats alone, that a frame is in a chorus, and that one starts or ends within a second."""

    inside: Array
    starting: Array
    ending: Array
    trust: float
    """From 0 to 1. A short edit may have one chorus, and a loose repeat may be a coincidence."""


def posterior_of(analysis: RepeatAnalysis, weights: Weights) -> ChorusPosterior:
    """The mean over all candidates, each by its probability."""
    candidates, size = analysis.candidates, len(analysis.features.playing)
    if not len(candidates):
        return ChorusPosterior(np.zeros(size), np.zeros(size + 1), np.zeros(size + 1), 0.0)
    probabilities, (rows, _) = softmax(weighted(analysis.predictors, weights)), np.nonzero(candidates.used)
    used = candidates.used
    starts, ends = (np.bincount(at[used], probabilities[rows], size + 1) for at in (candidates.starts, candidates.ends))
    near = np.ones(2 * SECOND + 1)
    affinity = probabilities @ candidates.affinity[:, 1]
    trust = float(np.interp(size / SECOND, TRUSTED_S, (0, 1)) * np.interp(affinity, TRUSTED_AFFINITY, (0, 1)))
    starting, ending = (np.convolve(edges, near, "same") for edges in (starts, ends))
    return ChorusPosterior(np.cumsum(starts - ends)[:size], starting, ending, trust)


def key_shift_between(analysis: RepeatAnalysis, one: Section, other: Section) -> int:
    """How far one section is above another, by the key in which their best phrases agree. 0 if none do."""
    first, last = round(one.start_s), min(round(one.end_s), analysis.similarity.planes.shape[1])
    block = analysis.similarity.planes[:, first:last, round(other.start_s * SECOND) : round(other.end_s * SECOND)]
    seconds, width = block.shape[1] - KEY_PHRASE_S, block.shape[2] - KEY_PHRASE_S * SECOND
    if min(seconds, width) < 0:
        return 0
    phrases = [block[:, at : at + seconds + 1, at * SECOND : at * SECOND + width + 1] for at in range(KEY_PHRASE_S)]
    affinity = np.mean(phrases, axis=0).max(axis=2).mean(axis=1)
    return analysis.similarity.key_shifts[affinity.argmax()] if affinity.max() > KEY_MARGIN * affinity[0] else 0


def long_track_shape(spectrum: Spectrum, weights: Weights, *, key_shifts: bool) -> Shape | None:
    """The choruses and the other repeats of a track over `LONGEST_SONG`, by repeats alone. None if there are none."""
    size = len(rows_of(spectrum))
    firsts = np.linspace(0, size - LONGEST_SONG, -(-size // STRETCH_HOP) - 1, dtype=int)
    best, best_score = None, -np.inf
    for first in firsts.tolist():
        one = analyse_repeats(
            features_of(bands_of(spectrum, slice(first, first + LONGEST_SONG))), key_shifts=key_shifts
        )
        one = replace(one, first=first, similarity=replace(one.similarity, planes=np.zeros(0, np.float32)))  # 70 MB.
        if len(one.candidates) and (score := weighted(one.predictors, weights).max()) > best_score:
            best, best_score = one, score
    return shape_of(best, weights, features_of(bands_of(spectrum))) if best else None


def analyse_repeats(features: Features, *, key_shifts: bool) -> RepeatAnalysis:
    """Everything that the weights are applied to, in a song of at least `SHORTEST_SONG`."""
    keys = likely_key_shifts(features) if key_shifts else [0]
    similarity = similarity_of(features, keys, range(len(features.notes) // SECOND))
    edges, intro = edges_of(features, similarity), intro_affinity(similarity, int(features.playing.argmax()))
    candidates = candidates_of(similarity, edges.boundaries)
    predictors = predictors_of(candidates, features, similarity, edges, intro) if len(candidates) else {}
    return RepeatAnalysis(features, similarity, edges, intro, candidates, predictors)


def shape_of(analysis: RepeatAnalysis, weights: Weights, track: Features | None = None) -> Shape:
    """The answer under some weights. With the `track` that a stretch came from, its groups are sought all through."""
    chorus, place = choose_chorus(analysis.candidates, weighted(analysis.predictors, weights))
    rows = [chorus, *choose_others(analysis.candidates, chorus, analysis.predictors)]
    choruses, *others = (_sections(analysis, row, track) for row in rows)
    starts, ends = analysis.candidates.starts + analysis.first, analysis.candidates.ends + analysis.first
    safest = Section(starts[chorus, place] / SECOND, ends[chorus, place] / SECOND)
    return Shape(choruses, max(choruses, key=lambda section: overlap_s(section, safest)), tuple(others))


def _sections(analysis: RepeatAnalysis, row: int, track: Features | None) -> Group:
    candidates, used = analysis.candidates, analysis.candidates.used[row]
    starts, planes = candidates.starts[row, used] + analysis.first, candidates.planes[row, used]
    length, keys = candidates.ends[row, 0] - candidates.starts[row, 0], analysis.similarity.key_shifts
    if track is not None:
        seconds = range(starts[0] // SECOND, (starts[0] + length) // SECOND)
        similarity = similarity_of(track, keys, seconds)
        places = places_of(similarity, starts[:1], starts[:1] + length, MOST_SECTIONS)
        alike = places.affinity[0] >= FAR_SHARE * min(candidates.affinity[row, used][-1], places.affinity[0, 1])
        alike &= places.affinity[0] > 0
        alike[0] = True
        starts, planes = places.starts[0, alike], places.planes[0, alike]
    attack = (track or analysis.features).attack
    spans = zip(_on_beats(starts, attack).tolist(), _on_beats(starts + length, attack).tolist(), planes, strict=True)
    return apart(Section(start / SECOND, end / SECOND, keys[plane]) for start, end, plane in spans)


def _on_beats(frames: Ints, attack: Floats) -> Ints:
    """Each frame moved to the strongest attack near it."""
    near = (frames[:, None] + np.arange(-BEAT_REACH, BEAT_REACH + 1)).clip(0, len(attack) - 1)
    return np.asarray(near[np.arange(len(near)), attack[near].argmax(axis=1)])
