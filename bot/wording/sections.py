"""A song's shape in plain words, for Discord and the terminal alike."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bot.wording.languages import tr
from bot.wording.phrases import key_change, span

if TYPE_CHECKING:
    from engine import Section, Structure


KINDS = ("Intro", "Verse", "Pre-chorus", "Chorus", "Bridge", "Instrumental", "Outro", "Section")


def timed(section: Section) -> str:
    """A section's times and any change of key: 2:30–2:53 (2 semitones up)."""
    return span(section.start_s, section.end_s) + (f" ({key_change(section.key_shift)})" if section.key_shift else "")


def tempo_and_key(structure: Structure) -> list[str]:
    """As much as is known: ["128 BPM", "F# minor"]."""
    tempo = f"{structure.tempo_bpm:.0f} BPM" if structure.tempo_bpm else None
    tonic, _, mode = (structure.key or "").partition(" ")
    key = tr("{tonic} major", tonic=tonic) if mode == "major" else tr("{tonic} minor", tonic=tonic)
    return [fact for fact in (tempo, tonic and key) if fact]


def section_name(name: str) -> str:
    """One of the engine's names, such as "Verse 2" or "Section A 1", in the asker's language."""
    kind, space, rest = name.partition(" ")
    return tr(kind) + space + rest if kind in KINDS else name
