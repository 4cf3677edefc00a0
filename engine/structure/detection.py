"""Spectrum -> Structure."""

from dataclasses import dataclass, replace

import numpy as np

from engine.audio.beats import beats_of, tempo_of
from engine.audio.spectrum import Spectrum
from engine.core.kernels import Floats
from engine.structure.curves import span_means
from engine.structure.extent import MUSICAL, extent_of, tonality_of
from engine.structure.features import SECOND, bands_of, features_of
from engine.structure.form.outline import Heard, Outline, hear_form, outline_of
from engine.structure.form.weights import CHORUS_WEIGHTS, NAME_WEIGHTS
from engine.structure.keys import key_of
from engine.structure.methods import SABI, Method
from engine.structure.paper.refraid import refraid
from engine.structure.repeats.cues import WEIGHTS
from engine.structure.repeats.weighing import LONGEST_SONG, SHORTEST_SONG, survey_of, weigh_repeats
from engine.structure.sections import (
    LONGEST_PREVIEW_S,
    Section,
    Shape,
    Structure,
    apart,
    longest_groups,
    overlap_s,
    preview_of,
)
from engine.structure.texture import Texture, rough_texture
from engine.structure.tiling import tiled

HIGHLIGHT = 20 * SECOND  # About as long as a chorus.
CHANGE_WORTH = 0.1  # What starting on a clear change adds to a highlight's mean presence.
SHORTEST_EDIT = 50 * SECOND  # Less music than this, with no repeat in it, is part of a song.
LEAST_VARIETY = 0.02  # Of the notes from phrase to phrase, against their strength. A loop or a drone has less.
SLIVER_S = 1.0  # So little before the first section, or after the last, is part of it.
LEAST_PULSE = 0.08  # The clarity of a beat that is worth reporting.


@dataclass(frozen=True)
class Music:
    """The song in a recording."""

    frames: slice
    bands: Floats
    tempo_bpm: float | None = None
    key: str | None = None
    heard: Heard | None = None
    """None for what has no chorus, or is too long to be one song."""


def find_structure(
    spectrum: Spectrum, *, duration_s: float, method: Method = SABI, texture: Texture | None = None
) -> Structure:
    """A song's sections, repeats and preview. What is not a song has no chorus, and its preview is a highlight.

    Without its `texture`, a recording is heard in mono and its beats are rougher.
    """
    bands = bands_of(spectrum)
    if not method.cues:
        shape = refraid(spectrum, key_shifts=method.key_shifts, assumptions=method.assumptions)
        return (
            structure_of(shape, duration_s) if shape else Structure(duration_s, (), (), _highlight(bands, duration_s))
        )
    music = music_in(bands, texture or rough_texture(bands), key_shifts=method.key_shifts)
    if music.heard:
        return outlined(music, outline_of(music.heard, WEIGHTS, CHORUS_WEIGHTS, NAME_WEIGHTS), duration_s)
    if len(music.bands) > LONGEST_SONG and (shape := weigh_repeats(bands, key_shifts=method.key_shifts)):
        return structure_of(shape, duration_s)
    return Structure(duration_s, (), (), _highlight(bands, duration_s), tempo_bpm=music.tempo_bpm, key=music.key)


def music_in(bands: Floats, texture: Texture, *, key_shifts: bool = True) -> Music:
    """All that can be heard in a recording before any weight of the form is applied."""
    tonality = tonality_of(bands)
    frames = extent_of(bands, tonality)
    bands, texture, musical = bands[frames], texture.within(frames), tonality[frames].mean() >= MUSICAL
    if not SHORTEST_SONG <= len(bands) <= LONGEST_SONG:
        return Music(frames, bands)
    survey, (tempo_bpm, pulse) = survey_of(bands, key_shifts=key_shifts), tempo_of(texture.onsets)
    partials = survey.features.partials
    phrases = (
        partials[: len(bands) // (4 * SECOND) * 4 * SECOND].reshape(-1, 4 * SECOND, partials.shape[1]).mean(axis=1)
    )
    varied = musical and phrases.var(axis=0).sum() > LEAST_VARIETY * np.square(phrases.mean(axis=0)).sum()
    music = Music(
        frames, bands, round(tempo_bpm, 1) if pulse >= LEAST_PULSE else None, key_of(partials) if varied else None
    )
    if not (len(survey.candidates) or (varied and len(bands) >= SHORTEST_EDIT)):
        return music
    return replace(music, heard=hear_form(bands, texture, survey, beats_of(texture.onsets, tempo_bpm), WEIGHTS))


def outlined(music: Music, outline: Outline, duration_s: float) -> Structure:
    """An outline on the recording's own clock. What lies around the music joins the intro and the outro."""

    def placed(section: Section) -> Section:
        start_s, end_s = (time_s + music.frames.start / SECOND for time_s in (section.start_s, section.end_s))
        start_s, end_s = (
            0.0 if start_s < SLIVER_S else start_s,
            duration_s if end_s > duration_s - SLIVER_S else round(end_s, 3),
        )
        return Section(round(start_s, 3), end_s, section.key_shift)

    choruses = apart(placed(one.span) for one in outline.sections if one.name == "chorus")
    others = [placed(one.span).named(one.name) for one in outline.sections if one.name != "chorus"]
    sections = tiled([[one.named("chorus") for one in choruses], others], duration_s)
    preview = placed(outline.preview)
    shift = max(choruses, key=lambda chorus: overlap_s(chorus, preview)).key_shift
    preview = Section(preview.start_s, min(preview.end_s, preview.start_s + LONGEST_PREVIEW_S), shift)
    repeats = longest_groups(map(placed, group) for group in outline.repeats)
    return Structure(duration_s, choruses, repeats, preview, False, sections, music.tempo_bpm, music.key)


def structure_of(shape: Shape, duration_s: float) -> Structure:
    """A method's findings, cut to the song's length and to the rows of the map."""

    def within(section: Section) -> Section:
        return replace(section, end_s=min(section.end_s, duration_s))

    repeats = longest_groups(map(within, group) for group in shape.repeats)
    choruses = tuple(map(within, shape.choruses))
    sections = tiled([[one.named("chorus") for one in choruses]], duration_s)
    return Structure(duration_s, choruses, repeats, preview_of(within(shape.best)), sections=sections)


def _highlight(bands: Floats, duration_s: float) -> Section:
    """The fullest stretch, from a change in the sound if there is one near. A short clip is its own highlight."""
    if len(bands) <= HIGHLIGHT + SECOND:
        return Section(0.0, duration_s)
    features = features_of(bands)
    starts = np.arange(len(bands) - HIGHLIGHT)
    worth = span_means(features.presence, starts, starts + HIGHLIGHT) + CHANGE_WORTH * features.change[starts]
    start = int(worth.argmax())
    return preview_of(Section(start / SECOND, min(duration_s, (start + HIGHLIGHT) / SECOND)))
