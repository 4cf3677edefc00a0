"""The songs that a server lacks, and the clips that wait for them."""

from engine.wanted.posted import names_of_upload
from engine.wanted.wanted import LONGEST_LINK, Arrival, Entry, Wanted

__all__ = ["LONGEST_LINK", "Arrival", "Entry", "Wanted", "names_of_upload"]
