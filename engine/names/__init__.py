"""What songs are called: readings, aliases, tags, and a server's own names."""

from engine.formats.spelling.keys import keys_of, romanised, whole_keys
from engine.formats.spelling.scripts import as_typed
from engine.formats.tables import MOST_BYTES as LARGEST_TABLE
from engine.names.editing import Edit
from engine.names.names import Names
from engine.names.table import Change
from engine.storage.names import SongNames
from engine.storage.tags import LONGEST_TAG

__all__ = [
    "LARGEST_TABLE",
    "LONGEST_TAG",
    "Change",
    "Edit",
    "Names",
    "SongNames",
    "as_typed",
    "keys_of",
    "romanised",
    "whole_keys",
]
