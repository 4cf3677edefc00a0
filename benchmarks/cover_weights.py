"""Fits the weights of a cover's cues, and cross-validates them by song, on the libraries that the scorer has built.

    python -m benchmarks.cover_weights SETS [jukebox recordings]

Besides a set's own clips, it asks more of each whole cover of `jukebox`, and each of that library's songs without it.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.finalists import Asked, Caution, main, opened
from benchmarks.tables import read_table
from engine import EVERYWHERE
from engine.audio.decoding import Sound, decode, without_silence
from engine.audio.lead.salience import Salience, salience_of
from engine.audio.lead.vowels import POOL
from engine.audio.spectrum import spectrum_of
from engine.core.evidence import Budget
from engine.matchers import harmony
from engine.matchers.harmony.features import FRAME_S
from engine.matchers.harmony.singing import FINE_S
from engine.matchers.harmony.sung_weights import weight_of
from engine.search.versions import likeness
from engine.storage import kinds
from engine.storage.indexes import Indexes

CONDITIONS = ("cover-whole", "cover-30s", "cover-15s", "unknown", "unknown-whole")
MORE_CLIPS = {30: 5, 15: 4}  # Seconds, and how many of them are cut from a whole cover.
LEFT_OUT_S = (15, 30, None)  # The songs take turns. None is the whole song.
SURELY_A_VERSION = 17.0  # The likeness of two whole songs. A library holds versions, and their titles need not say so.


def ask(folder: Path) -> Iterator[Asked]:
    """Each cover and stranger of a set."""
    yield from clips(folder)
    yield from left_out(folder) if folder.name == "jukebox" else ()


def clips(folder: Path) -> Iterator[Asked]:
    """The set's own queries, and more that are cut from them."""
    ids, indexes = opened(folder / "built")
    for row in read_table(folder / "queries.tsv"):
        if row["condition"] in CONDITIONS:
            whole = without_silence(decode(folder / row["file"]))
            entry = indexes.entries_of(kinds.HARMONY, ids[row["song"]])[0] if row["song"] else None
            more = _more(whole) if (folder.name, row["condition"]) == ("jukebox", "cover-whole") else ()
            for case, sound in ((row["condition"], whole), *more):
                cues = _cues(harmony.query_of(spectrum_of(sound.samples), salience_of(sound)), indexes)
                yield Asked(f"{folder.name}/{case}", row["song"] or row["file"], entry, len(ids), cues)


def left_out(folder: Path) -> Iterator[Asked]:
    """Each song's stored features, against the songs that are not versions of it."""
    ids, indexes = opened(folder / "built")
    for number, (name, song) in enumerate(sorted(ids.items())):
        (entry,), seconds = indexes.entries_of(kinds.HARMONY, song), LEFT_OUT_S[number % len(LEFT_OUT_S)]
        features = indexes.load(kinds.HARMONY, [entry])[entry], indexes.load_beside(kinds.SALIENCE, [entry])[entry]
        cues = _cues(harmony.query_from(*(_middle(*features, seconds) if seconds else features)), indexes, entry)
        for other, other_song in indexes.songs_of([each for each in cues if weight_of(cues[each]) > 0]).items():
            if (likeness(indexes, song, other_song) or 0) >= SURELY_A_VERSION:
                del cues[other]
        yield Asked(f"{folder.name}/left out, {f'{seconds} s' if seconds else 'whole'}", name, None, len(ids), cues)


def _more(whole: Sound) -> Iterator[tuple[str, Sound]]:
    for seconds, count in MORE_CLIPS.items():
        for start_s in np.linspace(0.12 * whole.duration_s, 0.88 * whole.duration_s - seconds, count):
            yield f"more covers, {seconds} s", whole.between(start_s, start_s + seconds)


def _middle(song: harmony.Harmony, lead: Salience, seconds: float) -> tuple[harmony.Harmony, Salience]:
    first = max(0, len(song.packed) - round(seconds / FRAME_S)) // 2
    rows = slice(round(first * FRAME_S / FINE_S), round((first * FRAME_S + seconds) / FINE_S))
    frames = slice(POOL * rows.start, POOL * rows.stop)
    sung = Salience(lead.pitch[frames], lead.strength[frames], lead.attack[frames], lead.vowels[rows])
    return replace(song, packed=song.packed[first : first + round(seconds / FRAME_S)]), sung


def _cues(query: harmony.Query, indexes: Indexes, without: int | None = None) -> dict[int, dict[str, float]]:
    cues: dict[int, dict[str, float]] = {}
    segments = indexes.segments(kinds.HARMONY, EVERYWHERE)
    harmony.search(
        query,
        [replace(segment, live=segment.live & (segment.entries != without)) for segment in segments],
        load=functools.partial(indexes.load, kinds.HARMONY),
        leads=functools.partial(indexes.load_beside, kinds.SALIENCE),
        budget=Budget(),
        on_cues=cues.__setitem__,
    )
    return cues


if __name__ == "__main__":
    main(__doc__, ask, weight_of, Caution(false_share=0.002))
