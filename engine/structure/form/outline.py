"""Runs both CRFs on a song, and puts their segments on its bars."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from engine.core.kernels import Array
from engine.structure.curves import Weights, step_of
from engine.structure.features import SECOND
from engine.structure.form.choruses import choose_runs, chorus_crf
from engine.structure.form.frames import FrameFeatures
from engine.structure.form.names import choose_names, name_crf
from engine.structure.repeats.analysis import RepeatAnalysis, key_shift_between, posterior_of, shape_of
from engine.structure.sections import LEAD_IN_S, Group, NamedSection, Section, overlap_s

SHORTEST_HALF_S = 7.0  # A run is divided between two choruses only if each has this much.
PICK_UP_S = (1.9, 0.3)  # How far before its downbeat a chorus's first word is looked for.
BREATH = 0.25  # In standard deviations of the voice's range: the rise after a breath.
OWN_SHARE = 0.5  # A group of repeats with more of its time than this in the choruses is the choruses.


@dataclass(frozen=True)
class Form:
    """What is measured in a song before any weight is applied."""

    analysis: RepeatAnalysis
    frames: FrameFeatures
    beats_s: Array


def outline_of(form: Form, model: Mapping[str, Weights]) -> tuple[list[NamedSection], Section, list[Group]]:
    """The sections, the preview and the other repeats, in seconds from where the music starts.

    Sections start on bars, and a run of choruses is divided where it repeats.
    """
    posterior = posterior_of(form.analysis, model["repeats"])
    runs, preview = choose_runs(chorus_crf(form.frames, posterior), posterior, model["choruses"])
    named = choose_names(name_crf(form.frames, runs), form.frames, model["names"])
    times_s = _on_bars(form, [0, *(last for _, _, last in named)])
    shape = shape_of(form.analysis, model["repeats"]) if len(form.analysis.candidates) else None
    groups = [shape.choruses, *shape.repeats] if shape else []
    spans = [Section(times_s[first], times_s[last]) for first, last in runs]
    own = [group for group in groups if _share_inside(group, spans) > OWN_SHARE]
    sections = [
        part.named(name)
        for name, first, last in named
        for part in _divided(Section(times_s[first], times_s[last]), own[0] if own and name == "chorus" else (), form)
    ]
    choruses = [one.span for one in sections if one.name == "chorus"]
    longest = max(choruses, key=lambda one: one.length_s)
    shifts = {one: key_shift_between(form.analysis, longest, one) for one in choruses}
    start_s, end_s = (times_s[edge] for edge in preview)
    end_s = min([end_s, *(one.end_s for one in choruses if one.end_s > start_s + 2 * SHORTEST_HALF_S)])
    sections = [replace(one, key_shift=shifts.get(one.span, 0)) for one in sections]
    return sections, Section(_pick_up(form, start_s), end_s), [group for group in groups if group not in own]


def _on_bars(form: Form, edges: list[int]) -> list[float]:
    """The time of every boundary. An edge that is one beat off the bars that both its neighbours keep moves to them."""
    beats = np.rint(form.frames.beats).astype(np.int64)
    for before, edge, after in zip(edges[1:], edges[2:], edges[3:-1], strict=False):
        if (beats[after] - beats[before]) % 4 == 0 and (late := (beats[edge] - beats[before] + 2) % 4 - 2) in (-1, 1):
            beats[edge] -= late
    return [0.0, *form.beats_s[beats[1:-1]].round(3).tolist(), float(form.frames.boundaries[-1] / SECOND)]


def _share_inside(group: Group, spans: list[Section]) -> float:
    return sum(max(overlap_s(one, span), 0) for one in group for span in spans) / sum(one.length_s for one in group)


def _divided(run: Section, repeats: Group, form: Form) -> list[Section]:
    inside = [one for one in repeats if overlap_s(one, run) > one.length_s / 2]
    cuts_s = [round(float(form.beats_s[np.abs(form.beats_s - one.start_s).argmin()]), 3) for one in inside[1:]]
    cuts_s = [cut_s for cut_s in cuts_s if run.start_s + SHORTEST_HALF_S <= cut_s <= run.end_s - SHORTEST_HALF_S]
    return [Section(*pair) for pair in pairwise([run.start_s, *cuts_s, run.end_s])]


def _pick_up(form: Form, start_s: float) -> float:
    """Just ahead of the breath before the first word, or else of the downbeat."""
    frames = np.arange(*(max(0, round((start_s - ahead_s) * SECOND)) for ahead_s in PICK_UP_S))
    rises = step_of(form.analysis.features.presence, 4)[frames]
    return float(frames[rises.argmax()] / SECOND - 0.2 if rises.max(initial=0) > BREATH else start_s - LEAD_IN_S)
