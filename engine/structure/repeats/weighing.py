"""Lists the sets of repeats, weighs the cues of each, and says what they make of the choruses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from engine.core.kernels import Array, Floats, Ints
from engine.structure.features import SECOND, Features, features_of
from engine.structure.repeats.candidates import Candidates, Edges, candidates_of, edges_of
from engine.structure.repeats.choice import choose_chorus, choose_others
from engine.structure.repeats.cues import WEIGHTS, cues_of, intro_likeness
from engine.structure.repeats.similarity import Similarity, likely_key_shifts, places_of, similarity_of
from engine.structure.sections import Section, Shape, apart, overlap_s

SHORTEST_SONG = 15 * SECOND  # Two of the shortest sections.
LONGEST_SONG = 600 * SECOND  # A longer track is weighed in stretches this long, so time and memory stay bounded.
STRETCH_HOP = LONGEST_SONG // 2
MOST_SECTIONS = 60  # In one group of a long track.
FAR_SHARE = 0.9  # Of a group's weakest likeness, for a place outside its stretch to join it.
TRUSTED_S, TRUSTED_LIKENESS = (100, 200), (0.2, 0.7)  # Trust grows from none to full between these.
KEY_PHRASE_S, KEY_LEAD = 5, 1.1
BEAT_REACH = 3  # Frames that an end may move to fall on a beat.


@dataclass(frozen=True)
class Survey:
    """The candidates in a song, or in the stretch of a long track from frame `first` on, and their cues."""

    features: Features
    key_shifts: list[int]
    similarity: Similarity
    edges: Edges
    intro_likeness: Array
    candidates: Candidates
    """There may be none."""
    cues: dict[str, Array]
    first: int = 0

    def scores(self, weights: Mapping[str, float]) -> Array:
        """Each candidate's log odds of being the choruses."""
        total: Array = np.sum([weights[name] * values for name, values in self.cues.items()], axis=0)
        return total


@dataclass(frozen=True)
class Opinion:
    """The probabilities, by repeats alone, that a frame is in a chorus, and that one starts or ends within a second."""

    inside: Array
    starting: Array
    ending: Array
    trust: float
    """From 0 to 1. A short edit may have one chorus, and a loose repeat may be chance."""


def opinion_of(survey: Survey, weights: Mapping[str, float]) -> Opinion:
    """The mean over all candidates, each by its probability."""
    candidates, size = survey.candidates, len(survey.features.playing)
    if not len(candidates):
        return Opinion(np.zeros(size), np.zeros(size + 1), np.zeros(size + 1), 0.0)
    chances, (rows, _) = softmax(survey.scores(weights)), np.nonzero(candidates.used)
    starts, ends = (
        np.bincount(at[candidates.used], chances[rows], size + 1) for at in (candidates.starts, candidates.ends)
    )
    near = np.ones(2 * SECOND + 1)
    trust = np.interp(size / SECOND, TRUSTED_S, (0, 1)) * np.interp(
        chances @ candidates.likeness[:, 1], TRUSTED_LIKENESS, (0, 1)
    )
    return Opinion(
        np.cumsum(starts - ends)[:size],
        np.convolve(starts, near, "same"),
        np.convolve(ends, near, "same"),
        float(trust),
    )


def key_shift_between(survey: Survey, one: Section, other: Section) -> int:
    """How far one section is above another, by the key in which their best phrases agree. 0 if none do."""
    first, last = round(one.start_s), min(round(one.end_s), survey.similarity.planes.shape[1])
    block = survey.similarity.planes[:, first:last, round(other.start_s * SECOND) : round(other.end_s * SECOND)]
    seconds, width = block.shape[1] - KEY_PHRASE_S, block.shape[2] - KEY_PHRASE_S * SECOND
    if min(seconds, width) < 0:
        return 0
    phrases = [block[:, at : at + seconds + 1, at * SECOND : at * SECOND + width + 1] for at in range(KEY_PHRASE_S)]
    likeness = np.mean(phrases, axis=0).max(axis=2).mean(axis=1)
    return survey.key_shifts[int(likeness.argmax())] if likeness.max() > KEY_LEAD * likeness[0] else 0


def weigh_repeats(bands: Floats, *, key_shifts: bool) -> Shape | None:
    """The choruses and the other repeats of a long track, by repeats alone, or None if nothing repeats."""
    firsts = np.linspace(0, max(0, len(bands) - LONGEST_SONG), max(1, -(-len(bands) // STRETCH_HOP) - 1), dtype=int)
    spent = Similarity(np.zeros((0, 0, 0), np.float32), np.zeros(0, np.int64))  # Each one is tens of megabytes.
    surveys = (
        replace(survey_of(bands[first:][:LONGEST_SONG], key_shifts=key_shifts, first=int(first)), similarity=spent)
        for first in firsts
    )
    best = max(
        (one for one in surveys if len(one.candidates)),
        key=lambda survey: float(survey.scores(WEIGHTS).max()),
        default=None,
    )
    if best is None:
        return None
    return shape_of(best, WEIGHTS, features_of(bands) if len(firsts) > 1 else None)


def survey_of(bands: Floats, *, key_shifts: bool = True, first: int = 0) -> Survey:
    """Everything that the weights are applied to, in a song of at least `SHORTEST_SONG`."""
    features = features_of(bands)
    keys = likely_key_shifts(features) if key_shifts else [0]
    similarity = similarity_of(features, keys, range(len(bands) // SECOND))
    edges, intro = edges_of(features, similarity), intro_likeness(similarity, int(features.playing.argmax()))
    candidates = candidates_of(similarity, edges.boundaries)
    cues = cues_of(candidates, features, similarity, edges, intro) if len(candidates) else {}
    return Survey(features, keys, similarity, edges, intro, candidates, cues, first)


def shape_of(survey: Survey, weights: Mapping[str, float], track: Features | None = None) -> Shape:
    """The answer under some weights. With the `track` that a stretch came from, its groups are sought all through."""
    chorus, place = choose_chorus(survey.candidates, survey.scores(weights))
    rows = [chorus, *choose_others(survey.candidates, chorus, survey.cues)]
    choruses, *others = (_sections(survey, row, track) for row in rows)
    starts, ends = survey.candidates.starts + survey.first, survey.candidates.ends + survey.first
    safest = Section(starts[chorus, place] / SECOND, ends[chorus, place] / SECOND)
    return Shape(choruses, max(choruses, key=lambda section: overlap_s(section, safest)), tuple(others))


def _sections(survey: Survey, row: int, track: Features | None) -> tuple[Section, ...]:
    candidates, used = survey.candidates, survey.candidates.used[row]
    starts, planes = candidates.starts[row, used] + survey.first, candidates.planes[row, used]
    length = candidates.ends[row, 0] - candidates.starts[row, 0]
    if track is not None:
        seconds = range(starts[0] // SECOND, (starts[0] + length) // SECOND)
        similarity = similarity_of(track, survey.key_shifts, seconds)
        places = places_of(similarity, starts[:1], starts[:1] + length, MOST_SECTIONS)
        alike = places.likeness[0] >= FAR_SHARE * min(candidates.likeness[row, used][-1], places.likeness[0, 1])
        alike &= places.likeness[0] > 0
        alike[0] = True
        starts, planes = places.starts[0, alike], places.planes[0, alike]
    attack = (track or survey.features).attack
    spans = zip(_on_beats(starts, attack).tolist(), _on_beats(starts + length, attack).tolist(), planes, strict=True)
    return apart(Section(start / SECOND, end / SECOND, survey.key_shifts[plane]) for start, end, plane in spans)


def _on_beats(frames: Ints, attack: Floats) -> Ints:
    """Each frame moved to the strongest attack near it."""
    near = (frames[:, None] + np.arange(-BEAT_REACH, BEAT_REACH + 1)).clip(0, len(attack) - 1)
    beats: Ints = near[np.arange(len(near)), attack[near].argmax(axis=1)]
    return beats
