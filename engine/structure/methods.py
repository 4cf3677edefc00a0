"""The ways of finding a chorus that can be chosen."""

from dataclasses import dataclass

VERSION = 2
"""Goes up when `SABI` would find other sections, so that stored structures are found again."""


@dataclass(frozen=True)
class Method:
    """How to find a chorus."""

    cues: bool = True
    """Use how each part sounds and where it stands. Without, this is RefraiD: repetition alone (Goto 2003)."""
    key_shifts: bool = True
    """Find repeats in other keys."""
    assumptions: bool = True
    """RefraiD's assumptions 2 and 3: a chorus ends a long repeat, and has two like halves. Unused with `cues`."""


SABI = Method()
REFRAID = Method(cues=False)
