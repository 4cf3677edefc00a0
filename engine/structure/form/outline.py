"""Everything that is heard in one song, and the sections that some weights make of it."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from engine.core.kernels import Array, Floats
from engine.structure.curves import before_and_after
from engine.structure.features import SECOND
from engine.structure.form.choruses import choose_runs, chorus_field
from engine.structure.form.fields import Field, Weights
from engine.structure.form.names import choose_names, name_field
from engine.structure.form.signs import Signs, signs_of
from engine.structure.repeats.weighing import Opinion, Survey, key_shift_between, opinion_of, shape_of
from engine.structure.sections import LEAD_IN_S, NamedSection, Section, overlap_s
from engine.structure.texture import Texture

SHORTEST_HALF_S = 7.0  # A run is divided between two choruses only if each has this much.
PICK_UP_S = (0.3, 1.9)  # How far before its downbeat a chorus's first word is looked for.
BREATH = 0.25  # In standard deviations of the voice's range: the rise after a breath.
OWN_SHARE = 0.5  # A group of repeats with more of its time than this in the choruses is the choruses.


@dataclass(frozen=True)
class Heard:
    """What does not depend on the weights of the form."""

    survey: Survey
    repeats: Opinion
    signs: Signs
    field: Field
    beats_s: Array


@dataclass(frozen=True)
class Outline:
    """In seconds from where the music starts."""

    sections: tuple[NamedSection, ...]
    preview: Section
    repeats: tuple[tuple[Section, ...], ...]


def hear_form(bands: Floats, texture: Texture, survey: Survey, beats_s: Array, weights: Weights) -> Heard:
    """`weights` are those of the repeats' cues."""
    signs, repeats = signs_of(bands, texture, survey, beats_s * SECOND), opinion_of(survey, weights)
    return Heard(survey, repeats, signs, chorus_field(signs, repeats), beats_s)


def outline_of(heard: Heard, repeat_weights: Weights, chorus_weights: Weights, name_weights: Weights) -> Outline:
    """The sections, on bars, with each run of choruses divided where it repeats."""
    runs = choose_runs(heard.field, heard.repeats, chorus_weights)
    named = choose_names(name_field(heard.signs, runs.choruses), heard.signs, name_weights)
    times_s = _on_bars(heard, [0, *(last for _, _, last in named)])
    shape = shape_of(heard.survey, repeat_weights) if len(heard.survey.candidates) else None
    groups = [shape.choruses, *shape.repeats] if shape else []
    spans = [Section(times_s[first], times_s[last]) for first, last in runs.choruses]
    own = [group for group in groups if _share_inside(group, spans) > OWN_SHARE]
    sections = [
        part.named(name)
        for name, first, last in named
        for part in _divided(Section(times_s[first], times_s[last]), own[0] if own and name == "chorus" else (), heard)
    ]
    longest = max((one for one in sections if one.name == "chorus"), key=lambda one: one.span.length_s)
    shifts = [
        key_shift_between(heard.survey, longest.span, one.span) if one.name == "chorus" else 0 for one in sections
    ]
    start_s, end_s = (times_s[edge] for edge in runs.preview)
    ends_s = [
        one.end_s for one in sections if one.name == "chorus" and start_s + 2 * SHORTEST_HALF_S < one.end_s < end_s
    ]
    return Outline(
        tuple(replace(one, key_shift=shift) for one, shift in zip(sections, shifts, strict=True)),
        Section(_pick_up(heard, start_s), min([end_s, *ends_s])),
        tuple(group for group in groups if group not in own),
    )


def _on_bars(heard: Heard, edges: list[int]) -> list[float]:
    """The time of every boundary. An edge that is one beat off the bars that both its neighbours keep moves to them."""
    beats = np.rint(heard.signs.beats).astype(np.int64)
    for before, edge, after in zip(edges[1:], edges[2:], edges[3:-1], strict=False):
        if (beats[after] - beats[before]) % 4 == 0 and (late := (beats[edge] - beats[before] + 2) % 4 - 2) in (-1, 1):
            beats[edge] -= late
    return [0.0, *heard.beats_s[beats[1:-1]].round(3).tolist(), float(heard.signs.boundaries[-1] / SECOND)]


def _share_inside(group: tuple[Section, ...], spans: list[Section]) -> float:
    return sum(max(overlap_s(one, span), 0) for one in group for span in spans) / sum(one.length_s for one in group)


def _divided(run: Section, repeats: tuple[Section, ...], heard: Heard) -> list[Section]:
    inside = [one for one in repeats if overlap_s(one, run) > one.length_s / 2]
    cuts_s = [round(float(heard.beats_s[np.abs(heard.beats_s - one.start_s).argmin()]), 3) for one in inside[1:]]
    cuts_s = [cut_s for cut_s in cuts_s if run.start_s + SHORTEST_HALF_S <= cut_s <= run.end_s - SHORTEST_HALF_S]
    return [Section(*pair) for pair in pairwise([run.start_s, *cuts_s, run.end_s])]


def _pick_up(heard: Heard, start_s: float) -> float:
    """Just ahead of the breath before the first word, or else of the downbeat."""
    before, after = before_and_after(heard.survey.features.presence, 4)
    frames = np.arange(
        max(0, round((start_s - PICK_UP_S[1]) * SECOND)), max(0, round((start_s - PICK_UP_S[0]) * SECOND))
    )
    rises = (after - before)[frames]
    first_s = frames[rises.argmax()] / SECOND - 0.2 if len(frames) and rises.max() > BREATH else start_s - LEAD_IN_S
    return float(first_s)
