"""Spectrum -> Structure."""

from dataclasses import replace

import numpy as np

from engine.audio.spectrum import Spectrum
from engine.structure.methods import SABI, Method
from engine.structure.refraid import refraid
from engine.structure.sections import Section, Structure, longest_groups, preview_of

HIGHLIGHT_S = 20.0  # About as long as a chorus.


def find_structure(spectrum: Spectrum, *, duration_s: float, method: Method = SABI) -> Structure:
    """A song's choruses, other repeats and preview. With nothing repeated, the preview is a highlight."""
    shape = refraid(spectrum, key_shifts=method.key_shifts, assumptions=method.assumptions)
    if shape is None:
        power = np.einsum("ij,ij->i", spectrum.magnitude, spectrum.magnitude)
        size = min(len(power), round(HIGHLIGHT_S / spectrum.hop_s))
        start_s = int(np.convolve(power, np.ones(size), "valid").argmax()) * spectrum.hop_s
        return Structure(duration_s, (), (), Section(start_s, min(duration_s, start_s + HIGHLIGHT_S)))

    def within(section: Section) -> Section:
        return replace(section, end_s=min(section.end_s, duration_s))

    repeats = longest_groups(map(within, group) for group in shape.repeats)
    return Structure(duration_s, tuple(map(within, shape.choruses)), repeats, preview_of(within(shape.best)))
