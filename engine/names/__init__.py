"""What songs are called: readings, aliases, tags, and a server's own names."""

from engine.formats.spelling.keys import keys_of, romanised, whole_keys
from engine.formats.spelling.scripts import as_typed
from engine.names.editing import Edit
from engine.names.names import Names
from engine.storage.names import SongNames

__all__ = ["Edit", "Names", "SongNames", "as_typed", "keys_of", "romanised", "whole_keys"]
