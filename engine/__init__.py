"""Names songs and finds their structure. Knows nothing of Discord or the terminal.

The names here are the public interface. Those that need numeric libraries are imported when first used.
"""

import importlib
from typing import TYPE_CHECKING

from engine import _moved  # noqa: F401
from engine.compute.cores import usable_cores, usable_workers
from engine.errors import (
    AudioError,
    ClusterError,
    CrashError,
    LabelError,
    LibraryError,
    LimitError,
    Message,
    NoTuneError,
    QuotaError,
    SabiError,
    ScoreError,
    SongNotFoundError,
    TextError,
    WordsOffError,
)
from engine.formats.meaningless import is_meaningless
from engine.formats.posts import title_of_post
from engine.formats.tables import Row, read_table, write_table
from engine.formats.text import decode_text, fold, printable
from engine.formats.track_lists import cue_sheet, track_list
from engine.options import Limits, Options
from engine.results import (
    EVERYWHERE,
    Added,
    Excerpt,
    Hummed,
    Match,
    Method,
    Overlay,
    Problem,
    Ranking,
    Restored,
    Song,
    Verdict,
)

if TYPE_CHECKING:
    from engine import names, sources, wanted
    from engine.adding.folders import find_inputs
    from engine.audio.composer import Piece, compose
    from engine.audio.excerpts import VoiceNote, voice_note
    from engine.audio.synthesis import wav_bytes
    from engine.formats.labels import read_labels, write_labels
    from engine.library import Library
    from engine.storage.preferences import Preferences
    from engine.structure import (
        NamedSection,
        Section,
        Structure,
        named_sections,
        next_chorus,
        next_section,
        parse_times,
        previous_section,
        section_rows,
        with_choruses,
        with_group_as_chorus,
        with_preview_length,
    )

__all__ = [
    "EVERYWHERE",
    "Added",
    "AudioError",
    "ClusterError",
    "CrashError",
    "Excerpt",
    "Hummed",
    "LabelError",
    "Library",
    "LibraryError",
    "LimitError",
    "Limits",
    "Match",
    "Message",
    "Method",
    "NamedSection",
    "NoTuneError",
    "Options",
    "Overlay",
    "Piece",
    "Preferences",
    "Problem",
    "QuotaError",
    "Ranking",
    "Restored",
    "Row",
    "SabiError",
    "ScoreError",
    "Section",
    "Song",
    "SongNotFoundError",
    "Structure",
    "TextError",
    "Verdict",
    "VoiceNote",
    "WordsOffError",
    "compose",
    "cue_sheet",
    "decode_text",
    "find_inputs",
    "fold",
    "is_meaningless",
    "named_sections",
    "names",
    "next_chorus",
    "next_section",
    "parse_times",
    "previous_section",
    "printable",
    "read_labels",
    "read_table",
    "section_rows",
    "sources",
    "title_of_post",
    "track_list",
    "usable_cores",
    "usable_workers",
    "voice_note",
    "wanted",
    "wav_bytes",
    "with_choruses",
    "with_group_as_chorus",
    "with_preview_length",
    "write_labels",
    "write_table",
]

_HOMES = {
    "Piece": "audio.composer",
    "compose": "audio.composer",
    "VoiceNote": "audio.excerpts",
    "voice_note": "audio.excerpts",
    "wav_bytes": "audio.synthesis",
    "find_inputs": "adding.folders",
    "read_labels": "formats.labels",
    "write_labels": "formats.labels",
    "Library": "library",
    "Preferences": "storage.preferences",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'engine' has no attribute {name!r}")
        if name in ("names", "sources", "wanted"):  # Packages, each with an `__all__` of its own.
            return importlib.import_module(f"engine.{name}")
        return getattr(importlib.import_module(f"engine.{_HOMES.get(name, 'structure')}"), name)
