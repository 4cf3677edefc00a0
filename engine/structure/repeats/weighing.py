"""Sabi's method: list the sets of repeats, weigh the cues of each, and take the answer with the best expected F."""

from dataclasses import dataclass

import numpy as np

from engine.compute.kernels import Array, Floats, Ints
from engine.structure.candidates import Candidates, candidates_of, edges_of
from engine.structure.choice import choose_chorus, choose_others
from engine.structure.cues import WEIGHTS, cues_of
from engine.structure.features import SECOND, Features, features_of
from engine.structure.sections import Section, Shape, apart, overlap_s
from engine.structure.similarity import likely_key_shifts, places_of, similarity_of

SHORTEST_SONG = 15 * SECOND  # Two of the shortest sections.
LONGEST_SONG = 600 * SECOND  # A longer track is weighed in stretches this long, so time and memory stay bounded.
STRETCH_HOP = LONGEST_SONG // 2
MOST_SECTIONS = 60  # In one group of a long track.
FAR_SHARE = 0.9  # Of a group's weakest likeness, for a place outside its stretch to join it.
BEAT_REACH = 3  # Frames that an end may move to fall on a beat.


@dataclass(frozen=True)
class Survey:
    """The candidates in a song, or in the stretch of a long track from frame `first` on, and their cues."""

    features: Features
    key_shifts: list[int]
    candidates: Candidates
    cues: dict[str, Array]
    first: int = 0

    def scores(self, weights: dict[str, float]) -> Array:
        """Each candidate's log odds of being the choruses."""
        total: Array = np.sum([weights[name] * values for name, values in self.cues.items()], axis=0)
        return total


def weigh_repeats(bands: Floats, *, key_shifts: bool) -> Shape | None:
    """The choruses and the other repeats, or None if nothing repeats."""
    firsts = np.linspace(0, max(0, len(bands) - LONGEST_SONG), max(1, -(-len(bands) // STRETCH_HOP) - 1), dtype=int)
    surveys = (survey_of(bands[first:][:LONGEST_SONG], key_shifts=key_shifts, first=int(first)) for first in firsts)
    best = max(filter(None, surveys), key=lambda survey: float(survey.scores(WEIGHTS).max()), default=None)
    if best is None:
        return None
    return shape_of(best, WEIGHTS, features_of(bands) if len(firsts) > 1 else None)


def survey_of(bands: Floats, *, key_shifts: bool = True, first: int = 0) -> Survey | None:
    """Everything that the weights are applied to, or None if nothing repeats."""
    if len(bands) < SHORTEST_SONG:
        return None
    features = features_of(bands)
    keys = likely_key_shifts(features) if key_shifts else [0]
    similarity = similarity_of(features, keys, range(len(bands) // SECOND))
    edges = edges_of(features, similarity)
    candidates = candidates_of(similarity, edges.boundaries)
    if not len(candidates):
        return None
    return Survey(features, keys, candidates, cues_of(candidates, features, similarity, edges), first)


def shape_of(survey: Survey, weights: dict[str, float], track: Features | None = None) -> Shape:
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
