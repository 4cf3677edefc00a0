"""Tells when a file is a recording that the library has: retagged, moved, or in another format."""

import os
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine import registry
from engine.matchers.fingerprint import Fingerprint, are_copies, may_be_copies
from engine.storage.indexes import Indexes
from engine.storage.records import Record

SAME_LENGTH_S = 0.4  # Encoders pad a recording by less than this.
MOST_COMPARED = 200  # The nearest in length. Only a library of over 30,000 songs has so many.
BATCH = 256


@dataclass(frozen=True)
class Copy:
    """A song that is the same recording as a new file."""

    song: int
    is_that_file: bool
    """The song came from this very file, which has been retagged or moved since."""


def copy_of(indexes: Indexes, record: Record) -> Copy | None:
    """The song that a recording repeats, among those that its scope sees."""
    packed = next((one for one in record.features if one.kind == registry.FINGERPRINT.name), None)
    if packed is None:
        return None
    new, copy = registry.FINGERPRINT.opened(packed), None
    near = indexes.recordings_near(record.duration_s, SAME_LENGTH_S, record.scope, MOST_COMPARED)
    prints = indexes.load(registry.FINGERPRINT, [one.entry for one in near], skip_damaged=True)
    for one in sorted(near, key=lambda one: (one.place != record.place, one.song)):
        if one.entry in prints and are_copies(new, prints[one.entry]):
            if record.place and one.scope == record.scope:
                gone = not os.path.exists(one.place) if one.place else one.source == record.source  # noqa: PTH110
                # A tagger that rewrites the stream can shift the sound by its encoder's delay.
                if one.place == record.place or (gone and np.array_equal(new.words, prints[one.entry].words)):
                    return Copy(one.song, True)
            copy = copy or Copy(one.song, False)
    return copy


def all_copies(indexes: Indexes) -> list[list[int]]:
    """The groups of songs of one scope that are one recording, each in order of adding."""
    groups: dict[int, list[int]] = {}
    recent: deque[tuple[int, float, int, Fingerprint]] = deque(maxlen=MOST_COMPARED)
    for scope, duration_s, song, fingerprint in _by_length(indexes):
        while recent and (recent[0][0] != scope or recent[0][1] < duration_s - SAME_LENGTH_S):
            recent.popleft()
        for place in may_be_copies(fingerprint, [other for *_, other in recent]):
            if are_copies(fingerprint, recent[place][3]):
                groups[song] = groups.setdefault(recent[place][2], [recent[place][2]])
                groups[song].append(song)
                break
        recent.append((scope, duration_s, song, fingerprint))
    return sorted(sorted(group) for song, group in groups.items() if song == group[0])


def _by_length(indexes: Indexes) -> Iterator[tuple[int, float, int, Fingerprint]]:
    recordings = indexes.recordings_by_length()
    for first in range(0, len(recordings), BATCH):
        batch = recordings[first : first + BATCH]
        prints = indexes.load(registry.FINGERPRINT, [one.entry for one in batch], skip_damaged=True)
        yield from ((one.scope, one.duration_s, one.song, prints[one.entry]) for one in batch if one.entry in prints)
