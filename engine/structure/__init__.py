"""The shape of a song: its repeats and its choruses, how to move among them, and how to correct them."""

from importlib import import_module
from typing import TYPE_CHECKING

from engine.structure.corrections import completed, with_choruses, with_group_as_chorus
from engine.structure.lengths import with_preview_length
from engine.structure.methods import REFRAID, SABI, VERSION, Method
from engine.structure.navigation import named_sections, next_chorus, next_section, previous_section, section_rows
from engine.structure.sections import NamedSection, Section, Structure
from engine.structure.times import parse_times

if TYPE_CHECKING:
    from engine.structure.detection import find_structure

__all__ = [
    "REFRAID",
    "SABI",
    "VERSION",
    "Method",
    "NamedSection",
    "Section",
    "Structure",
    "completed",
    "find_structure",
    "named_sections",
    "next_chorus",
    "next_section",
    "parse_times",
    "previous_section",
    "section_rows",
    "with_choruses",
    "with_group_as_chorus",
    "with_preview_length",
]


def __getattr__(name: str) -> object:
    """Import the analysis when it is first asked for, so that the rest loads no numeric library."""
    if name == "find_structure":
        return import_module("engine.structure.detection").find_structure
    if name in ("read_labels", "write_labels"):  # Where earlier releases had them.
        return getattr(import_module("engine.formats.labels"), name)
    raise AttributeError(name)
