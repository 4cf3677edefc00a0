"""Names songs and finds their structure. Knows nothing of Discord or the terminal.

The names here are the public interface. Those that need numeric libraries are imported when first used.
"""

import importlib
from typing import TYPE_CHECKING

from engine.errors import (
    AudioError,
    LabelError,
    LibraryError,
    LimitError,
    NoTuneError,
    QuotaError,
    SabiError,
    ScoreError,
    SongNotFoundError,
    TextError,
    WordsOffError,
)
from engine.options import Limits, Options
from engine.results import EVERYWHERE, Added, Excerpt, Match, Method, Overlay, Problem, Ranking, Song, Verdict
from engine.text import decode_text, fold, printable

if TYPE_CHECKING:
    from engine.audio.composer import Piece, compose
    from engine.audio.synthesis import wav_bytes
    from engine.inputs import find_inputs
    from engine.library import Library
    from engine.storage.preferences import Preferences
    from engine.structure import (
        Section,
        Structure,
        named_sections,
        next_chorus,
        next_section,
        parse_times,
        previous_section,
        read_labels,
        with_choruses,
        with_group_as_chorus,
        write_labels,
    )

__all__ = [
    "EVERYWHERE",
    "Added",
    "AudioError",
    "Excerpt",
    "LabelError",
    "Library",
    "LibraryError",
    "LimitError",
    "Limits",
    "Match",
    "Method",
    "NoTuneError",
    "Options",
    "Overlay",
    "Piece",
    "Preferences",
    "Problem",
    "QuotaError",
    "Ranking",
    "SabiError",
    "ScoreError",
    "Section",
    "Song",
    "SongNotFoundError",
    "Structure",
    "TextError",
    "Verdict",
    "WordsOffError",
    "compose",
    "decode_text",
    "find_inputs",
    "fold",
    "named_sections",
    "next_chorus",
    "next_section",
    "parse_times",
    "previous_section",
    "printable",
    "read_labels",
    "wav_bytes",
    "with_choruses",
    "with_group_as_chorus",
    "write_labels",
]

_HOMES = {
    "Piece": "audio.composer",
    "compose": "audio.composer",
    "wav_bytes": "audio.synthesis",
    "find_inputs": "inputs",
    "Library": "library",
    "Preferences": "storage.preferences",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'engine' has no attribute {name!r}")
        return getattr(importlib.import_module(f"engine.{_HOMES.get(name, 'structure')}"), name)
