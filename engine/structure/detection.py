"""Spectrum -> Structure."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from engine.audio.beats import beats_of, tempo_of
from engine.audio.spectrum import Spectrum
from engine.core.kernels import Floats
from engine.models import load_model
from engine.structure.curves import Weights, span_means
from engine.structure.extent import MUSICAL, extent_of, tonality_of
from engine.structure.features import SECOND, bands_of, features_of
from engine.structure.form.frames import frame_features_of
from engine.structure.form.outline import Form, outline_of
from engine.structure.keys import key_of
from engine.structure.methods import SABI, Method
from engine.structure.paper.refraid import refraid
from engine.structure.repeats.analysis import LONGEST_SONG, SHORTEST_SONG, analyse_repeats, long_track_shape
from engine.structure.sections import Section, Shape, Structure, apart, longest_groups, overlap_s, preview_of
from engine.structure.texture import Texture, rough_texture
from engine.structure.tiling import tiled

MODEL = load_model("structure.json")  # In nats for one unit of each predictor.
HIGHLIGHT = 20 * SECOND  # About as long as a chorus.
NOVELTY_WEIGHT = 0.1  # What starting on a clear change adds to a highlight's mean presence.
SHORTEST_EDIT = 50 * SECOND  # Less music than this, with no repeat in it, is part of a song.
LEAST_VARIETY = 0.02  # Of the notes from phrase to phrase, against their strength. A loop or a drone has less.
SLIVER_S = 1.0  # So little before the first section, or after the last, is part of it.
LEAST_PULSE = 0.08  # The clarity of a beat that is worth reporting.


@dataclass(frozen=True)
class Music:
    """The song in a recording."""

    frames: slice
    tempo_bpm: float | None = None
    key: str | None = None
    form: Form | None = None
    """None for what has no chorus, or is too long to be one song."""


def find_structure(
    spectrum: Spectrum, *, duration_s: float, method: Method = SABI, texture: Texture | None = None
) -> Structure:
    """A song's sections, repeats and preview. What is not a song has no chorus, and its preview is a highlight.

    Without its `texture`, a recording is taken for mono and its beats are rougher.
    """
    music, shape = Music(slice(0, 0)), None
    if not method.cues:
        shape = refraid(spectrum, key_shifts=method.key_shifts, assumptions=method.assumptions)
    elif (music := music_in(bands_of(spectrum), texture, key_shifts=method.key_shifts)).form:
        return outlined(music, MODEL, duration_s)
    elif music.frames.stop - music.frames.start > LONGEST_SONG:
        shape = long_track_shape(spectrum, MODEL["repeats"], key_shifts=method.key_shifts)
    if shape:
        return structure_of(shape, duration_s)
    highlight = _highlight(bands_of(spectrum), duration_s)
    return Structure(duration_s, (), (), highlight, tempo_bpm=music.tempo_bpm, key=music.key)


def music_in(bands: Floats, texture: Texture | None, *, key_shifts: bool = True) -> Music:
    """All that is measured in a recording before any weight is applied."""
    tonality = tonality_of(bands)
    frames = extent_of(bands, tonality)
    if not SHORTEST_SONG <= len(bands[frames]) <= LONGEST_SONG:
        return Music(frames)
    bands, texture = bands[frames], (texture or rough_texture(bands)).within(frames)
    musical = tonality[frames].mean() >= MUSICAL
    analysis, (tempo_bpm, pulse) = analyse_repeats(features_of(bands), key_shifts=key_shifts), tempo_of(texture.onsets)
    partials, phrase = analysis.features.partials, 4 * SECOND
    phrases = partials[: len(bands) // phrase * phrase].reshape(-1, phrase, partials.shape[1]).mean(axis=1)
    varied = musical and phrases.var(axis=0).sum() > LEAST_VARIETY * np.square(phrases.mean(axis=0)).sum()
    form = None
    if len(analysis.candidates) or (varied and len(bands) >= SHORTEST_EDIT):
        beats_s = beats_of(texture.onsets, tempo_bpm)
        form = Form(analysis, frame_features_of(bands, texture, analysis, beats_s * SECOND), beats_s)
    tempo = round(tempo_bpm, 1) if pulse >= LEAST_PULSE else None
    return Music(frames, tempo, key_of(partials) if varied else None, form)


def outlined(music: Music, model: Mapping[str, Weights], duration_s: float) -> Structure:
    """A song's structure on the recording's own clock. What lies around the music joins the intro and the outro."""

    def placed(section: Section) -> Section:
        start_s, end_s = (time_s + music.frames.start / SECOND for time_s in (section.start_s, section.end_s))
        end_s = duration_s if end_s > duration_s - SLIVER_S else round(end_s, 3)
        return Section(0.0 if start_s < SLIVER_S else round(start_s, 3), end_s, section.key_shift)

    assert music.form
    named, preview, groups = outline_of(music.form, model)
    choruses = apart(placed(one.span) for one in named if one.name == "chorus")
    others = [placed(one.span).named(one.name) for one in named if one.name != "chorus"]
    sections = tiled([[one.named("chorus") for one in choruses], others], duration_s)
    preview = placed(preview)
    shift = max(choruses, key=lambda chorus: overlap_s(chorus, preview)).key_shift
    preview = preview_of(replace(preview, key_shift=shift), lead_in_s=0)
    repeats = longest_groups(map(placed, group) for group in groups)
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
    gain = span_means(features.presence, starts, starts + HIGHLIGHT) + NOVELTY_WEIGHT * features.novelty[starts]
    start = int(gain.argmax())
    return preview_of(Section(start / SECOND, min(duration_s, (start + HIGHLIGHT) / SECOND)))
