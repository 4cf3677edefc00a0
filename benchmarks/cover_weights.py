"""Fits the weights of a cover's cues, and cross-validates them by song, on the libraries that the scorer has built.

python -m benchmarks.cover_weights SETS [jukebox recordings]
"""

import functools
from collections.abc import Iterator
from pathlib import Path

from benchmarks.finalists import Asked, main, opened
from benchmarks.tables import read_table
from engine import EVERYWHERE
from engine.audio.decoding import decode, without_silence
from engine.audio.lead.salience import salience_of
from engine.audio.spectrum import spectrum_of
from engine.matchers import harmony
from engine.matchers.evidence import Budget
from engine.matchers.harmony.sung_weights import weight_of
from engine.storage import kinds

CONDITIONS = ("cover-whole", "cover-30s", "cover-15s", "unknown", "unknown-whole")


def ask(folder: Path) -> Iterator[Asked]:
    """Each cover and stranger of a set."""
    ids, indexes = opened(folder / "built")
    for row in read_table(folder / "queries.tsv"):
        if row["condition"] in CONDITIONS:
            sound, cues = without_silence(decode(folder / row["file"])), {}
            harmony.search(
                harmony.query_of(spectrum_of(sound.samples), salience_of(sound)),
                indexes.segments(kinds.HARMONY, EVERYWHERE),
                load=functools.partial(indexes.load, kinds.HARMONY),
                leads=functools.partial(indexes.load_beside, kinds.SALIENCE),
                budget=Budget(),
                on_cues=cues.__setitem__,
            )
            entry = indexes.entries_of(kinds.HARMONY, ids[row["song"]])[0] if row["song"] else None
            yield Asked(f"{folder.name}/{row['condition']}", row["song"] or row["file"], entry, len(ids), cues)


if __name__ == "__main__":
    main(__doc__, ask, weight_of)
