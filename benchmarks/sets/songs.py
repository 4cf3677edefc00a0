"""Nine Creative Commons songs with vocals, and their melodies from UltraStar files."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.sets.sound import Samples
from benchmarks.sets.sources import ULTRASTAR, Clones

SUFFIXES = {
    "Fairy Bot Orchestra - Heaven can't wait": ".ogg",
    "Jonathan Coulton - Better": ".mp3",
    "Jonathan Coulton - Chiron Beta Prime": ".mp3",
    "Jonathan Coulton - Code Monkey": ".ogg",
    "Jonathan Coulton - I Feel Fantastic": ".mp3",
    "Jonathan Coulton - That Spells DNA": ".mp3",
    "Joshua Morin - On the run": ".ogg",
    "Pornophonique - Space Invaders": ".mp3",
    "Steven Dunston - Northern Star": ".ogg",
}


@dataclass(frozen=True)
class RecordedSong:
    """A song's audio file, and its melody as rows of start_s, length_s and semitone."""

    name: str
    file_name: str
    audio: bytes
    notes: Samples


def recorded_songs(clones: Clones) -> Iterator[RecordedSong]:
    """The songs, by name."""
    blobs = clones.files(ULTRASTAR)
    for name, suffix in SUFFIXES.items():
        audio, sheet = (
            clones.read(ULTRASTAR, blobs[f"{ULTRASTAR.folder}/{name}/{file}"])
            for file in (f"audio{suffix}", "song.txt")
        )
        slug = re.sub(r"\W+", "-", name.lower(), flags=re.ASCII).strip("-")
        yield RecordedSong(name, slug + suffix, audio, _notes(sheet.decode("utf-8-sig")))


def _notes(sheet: str) -> Samples:
    beat_s = 15 / float(re.findall(r"#BPM:([\d,.]+)", sheet)[0].replace(",", "."))  # Its beats are quarter beats.
    notes = np.array(re.findall(r"^[:*] (\d+) (\d+) (-?\d+)", sheet, re.MULTILINE), float)
    notes[:, :2] *= beat_s
    return notes
