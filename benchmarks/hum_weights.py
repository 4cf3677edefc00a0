"""Fits the weights of a hum's cues, and cross-validates them by song, on the libraries that the scorer has built.

python -m benchmarks.hum_weights SETS [jukebox recordings]
"""

import functools
from collections.abc import Iterator
from pathlib import Path

from benchmarks.finalists import Asked, Caution, Cues, main, opened
from benchmarks.tables import read_table
from engine import EVERYWHERE
from engine.audio.decoding import decode, without_silence
from engine.audio.voice.pitch import track_pitch
from engine.core.evidence import Budget
from engine.matchers import vocals
from engine.matchers.vocals.scrutiny import weight_of
from engine.search.versions import SAME_SONG, likeness
from engine.storage import kinds

CONDITIONS = ("hum-pop", "hum-folk", "hum-simulated", "sung", "unknown-hum", "unknown-sung")
MARGIN = 0.4  # Most hums are of songs that a library lacks, so a false match matters more than it does for a cover.
SUSPECT = 8.0  # A song that fits so well may be a version of the right one, and is then no stranger.


def ask(folder: Path) -> Iterator[Asked]:
    """Each hum of a set, with every finalist's cues on the passage that it fits best."""
    ids, indexes = opened(folder / "built")
    segments, load = indexes.segments(kinds.SALIENCE, EVERYWHERE), functools.partial(indexes.load, kinds.SALIENCE)
    for row in read_table(folder / "queries.tsv"):
        if row["condition"] not in CONDITIONS:
            continue
        sound, told = without_silence(decode(folder / row["file"])), list[tuple[int, Cues]]()
        track, voice = track_pitch(sound.samples), vocals.salience_of(sound)
        vocals.search(track, segments, load=load, budget=Budget(), voice=voice, on_cues=lambda *one: told.append(one))  # noqa: B023
        own, songs = ids.get(row["song"]), indexes.songs_of([entry for entry, _ in told])
        cues = {songs[entry]: each for entry, each in sorted(told, key=lambda one: one[1]["fit"])}
        suspects = [song for song in cues if own and song != own and cues[song]["fit"] > SUSPECT]
        for song in suspects:
            if own and (likeness(indexes, own, song) or 0) >= SAME_SONG:
                del cues[song]
        if cues:
            yield Asked(f"{folder.name}/{row['condition']}", row["song"] or row["file"], own, len(ids), cues)


if __name__ == "__main__":
    main(__doc__, ask, weight_of, Caution(margin=MARGIN))
