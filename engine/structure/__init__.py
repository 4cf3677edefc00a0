"""The shape of a song: its repeats and its choruses, how to move among them, and how to correct them."""

from engine.structure.corrections import with_choruses, with_group_as_chorus
from engine.structure.labels import read_labels, write_labels
from engine.structure.navigation import named_sections, next_chorus, next_section, previous_section
from engine.structure.sections import Section, Structure
from engine.structure.times import parse_times

__all__ = [
    "Section",
    "Structure",
    "named_sections",
    "next_chorus",
    "next_section",
    "parse_times",
    "previous_section",
    "read_labels",
    "with_choruses",
    "with_group_as_chorus",
    "write_labels",
]
