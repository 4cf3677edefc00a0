"""A song's shape in plain words, for Discord and the terminal alike."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bot.wording.phrases import key_change, span

if TYPE_CHECKING:
    from engine import Section, Structure


def timed(section: Section) -> str:
    """A section's times and any change of key: 2:30–2:53 (2 semitones up)."""
    return span(section.start_s, section.end_s) + (f" ({key_change(section.key_shift)})" if section.key_shift else "")


def tempo_and_key(structure: Structure) -> list[str]:
    """As much as is known: ["128 BPM", "F# minor"]."""
    tempo = f"{structure.tempo_bpm:.0f} BPM" if structure.tempo_bpm else None
    return [fact for fact in (tempo, structure.key) if fact]
