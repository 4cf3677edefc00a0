"""The clips that the cover matcher is fitted on.

They are a set's covers and out-of-set clips, more that are cut from each whole cover, and each of the library's songs
against the others.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.covers import Songs, query_of
from benchmarks.tables import read_table
from engine.audio.decoding import decode, without_silence
from engine.audio.melody.cepstra import POOL
from engine.audio.melody.salience import Salience
from engine.matchers import harmony
from engine.matchers.harmony.features import FRAME_S
from engine.matchers.harmony.singing import FINE_S

CONDITIONS = ("cover-whole", "cover-30s", "cover-15s", "unknown", "unknown-whole")
MORE_CLIPS = {30: 5, 15: 4}  # Seconds, and how many of them are cut from a whole cover.
LEFT_OUT_S = (15, 30, None)  # The songs take turns. None is the whole song.


@dataclass(frozen=True)
class Example:
    """A clip and the library that it is asked of. `song` is its own song's name, or the clip's if it has none there."""

    case: str
    song: str
    query: harmony.Query
    library: Songs
    entry: int | None
    """Of the song that it is a cover of."""
    source: int | None = None
    """Of the song that it is cut from, which the search leaves out."""


def examples_of(folder: Path, sample: int | None = None) -> Iterator[Example]:
    """With a `sample`, the library has only so many songs: up to a quarter that have covers, then others."""
    rows = [row for row in read_table(folder / "queries.tsv") if row["condition"] in CONDITIONS]
    names = sorted(path.name for path in (folder / "library").iterdir())
    if sample:
        covered = sorted({row["song"] for row in rows} - {""})[: sample // 4]
        names = [*covered, *[name for name in names if name not in covered][: sample - len(covered)]]
        rows = [row for row in rows if row["song"] in covered] + [row for row in rows if not row["song"]][: sample // 4]
    library = Songs.of([folder / "library" / name for name in names])
    for row in rows:
        whole, entry = without_silence(decode(folder / row["file"])), names.index(row["song"]) if row["song"] else None
        sounds = [(row["condition"], whole)]
        for seconds, count in MORE_CLIPS.items() if row["condition"] == "cover-whole" else ():
            starts_s = np.linspace(0.12 * whole.duration_s, 0.88 * whole.duration_s - seconds, count)
            sounds += [(f"more covers, {seconds} s", whole.between(at_s, at_s + seconds)) for at_s in starts_s]
        for case, sound in sounds:
            yield Example(f"{folder.name}/{case}", row["song"] or row["file"], query_of(sound), library, entry)
    for entry, name in enumerate(names):
        features, length_s = (library.features[entry], library.saliences[entry]), LEFT_OUT_S[entry % len(LEFT_OUT_S)]
        query = harmony.query_from(*(_middle(*features, length_s) if length_s else features))
        yield Example(
            f"{folder.name}/left out, {f'{length_s} s' if length_s else 'whole'}", name, query, library, None, entry
        )


def _middle(song: harmony.Harmony, melody: Salience, seconds: float) -> tuple[harmony.Harmony, Salience]:
    first = max(0, len(song.packed) - round(seconds / FRAME_S)) // 2
    rows = slice(round(first * FRAME_S / FINE_S), round((first * FRAME_S + seconds) / FINE_S))
    frames = slice(POOL * rows.start, POOL * rows.stop)
    sung = Salience(melody.pitch[frames], melody.strength[frames], melody.attack[frames], melody.vowels[rows])
    return replace(song, packed=song.packed[first : first + round(seconds / FRAME_S)]), sung
