"""Sung words as text with times, however they were come by."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Line:
    """One line of lyrics. Its times are None where the source gives none, as in a lyrics tag."""

    text: str
    start_s: float | None = None
    end_s: float | None = None
