"""Spectrum -> Structure."""

from dataclasses import replace

import numpy as np

from engine.audio.spectrum import Spectrum
from engine.compute.kernels import Floats
from engine.structure.curves import span_means
from engine.structure.features import SECOND, bands_of, features_of
from engine.structure.methods import SABI, Method
from engine.structure.refraid import refraid
from engine.structure.sections import Section, Shape, Structure, longest_groups, preview_of
from engine.structure.texture import Texture
from engine.structure.weighing import weigh_repeats

HIGHLIGHT = 20 * SECOND  # About as long as a chorus.
CHANGE_WORTH = 0.1  # What starting on a clear change adds to a highlight's mean presence.


def find_structure(
    spectrum: Spectrum, *, duration_s: float, method: Method = SABI, texture: Texture | None = None
) -> Structure:
    """A song's choruses, other repeats and preview. With nothing repeated, the preview is a highlight."""
    del texture
    bands = bands_of(spectrum)
    if method.cues:
        shape = weigh_repeats(bands, key_shifts=method.key_shifts)
    else:
        shape = refraid(spectrum, key_shifts=method.key_shifts, assumptions=method.assumptions)
    if shape is None:
        return Structure(duration_s, (), (), _highlight(bands, duration_s))
    return structure_of(shape, duration_s)


def structure_of(shape: Shape, duration_s: float) -> Structure:
    """A method's findings, cut to the song's length and to the rows of the map."""

    def within(section: Section) -> Section:
        return replace(section, end_s=min(section.end_s, duration_s))

    repeats = longest_groups(map(within, group) for group in shape.repeats)
    return Structure(duration_s, tuple(map(within, shape.choruses)), repeats, preview_of(within(shape.best)))


def _highlight(bands: Floats, duration_s: float) -> Section:
    """The fullest stretch, from a change in the sound if there is one near. A short clip is its own highlight."""
    if len(bands) <= HIGHLIGHT + SECOND:
        return Section(0.0, duration_s)
    features = features_of(bands)
    starts = np.arange(len(bands) - HIGHLIGHT)
    worth = span_means(features.presence, starts, starts + HIGHLIGHT) + CHANGE_WORTH * features.change[starts]
    start = int(worth.argmax())
    return preview_of(Section(start / SECOND, min(duration_s, (start + HIGHLIGHT) / SECOND)))
