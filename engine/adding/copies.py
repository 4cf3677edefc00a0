"""Tells when a file is a recording that the library has: retagged, moved, or in another format."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine import registry
from engine.adding.analysis import Analysis
from engine.adding.quality import compare, quality_of
from engine.audio.ffmpeg import Ffmpeg
from engine.audio.notes import Melody
from engine.core.features import Packed
from engine.errors import Message
from engine.matchers.fingerprint import Fingerprint, are_copies, may_be_copies
from engine.matchers.fingerprint.bits import WORD_BITS
from engine.matchers.fingerprint.params import PARAMS
from engine.matchers.fingerprint.sharing import BLOCK, EMPTY
from engine.results import Song
from engine.storage.catalogue import Take
from engine.storage.indexes import Indexes
from engine.storage.records import Record, Tune, file_of

SAME_LENGTH_S = 0.4  # Encoders pad a recording by less than this.
MOST_COMPARED = 200  # The nearest in length. Only a library of over 30,000 songs has so many.
BATCH = 256
OTHER_MIX_BER, OTHER_MIX_SHARE = 0.36, 0.15  # So many blocks that are alike but not the same make another mix.
PHRASE, SAME_TUNE_SHARE = 6, 0.5  # Intervals; the share of such runs that an edit of a score leaves.
NO_BETTER = Message("is no better")
LOST_SOUND = Message("is cut short, or has lost some of its sound")


@dataclass(frozen=True)
class Copy:
    """A song that is the same recording as a new file."""

    song: int
    is_that_file: bool
    """The song came from this file, which has been retagged, damaged or completed since, or from one now gone."""
    same_words: bool = False
    covers: bool = False
    """The file has all of the song's sound, as far as fingerprints tell."""


def copy_of(indexes: Indexes, record: Record) -> Copy | None:
    """The song that a recording repeats, among those that its scope sees."""
    if (new := _fingerprint_in(record.features)) is None:
        return None
    places = dict.fromkeys([record.place, file_of(record.place)] if record.place else [])  # Its album may be a song.
    before = [one for place in places for one in indexes.recordings_from(place, record.scope)][:MOST_COMPARED]
    near = indexes.recordings_near(record.duration_s, SAME_LENGTH_S, record.scope, MOST_COMPARED)
    prints = indexes.load(registry.FINGERPRINT, [one.entry for one in (*before, *near)], skip_damaged=True)
    for one in before:
        if one.entry in prints and (copy := _changed_file(one.song, prints[one.entry], new)):
            return copy
    copies = [one for one in sorted(near) if one.entry in prints and are_copies(new, prints[one.entry])]
    for one in copies if record.place else ():
        is_gone = not os.path.exists(file_of(one.place)) if one.place else one.source == record.source  # noqa: PTH110
        if one.scope == record.scope and is_gone:
            return Copy(one.song, True, same_words=np.array_equal(new.words, prints[one.entry].words), covers=True)
    return Copy(copies[0].song, False) if copies else None


def what_to_take(copy: Copy, held: Path | None, new: Path, ffmpeg: Ffmpeg) -> tuple[Take, str]:
    """What a song takes of its changed file, given its own copy if that is whole; and why, if only the tags."""
    if held is None:
        return ("file" if copy.same_words else "sound", "") if copy.covers else ("tags", LOST_SOUND)
    theirs, ours = quality_of(new, ffmpeg), quality_of(held, ffmpeg)
    if theirs.digests & ours.digests:
        return "file", ""
    order, fault = compare(theirs, ours)
    if order > 0:
        mends = ours.damaged and not theirs.damaged
        return ("sound", "") if copy.covers or mends else ("tags", LOST_SOUND)
    return "tags", fault or NO_BETTER


def best_of(paths: Sequence[Path], ffmpeg: Ffmpeg) -> int:
    """Which of some copies of one recording is the best. Of equals, it is the first."""
    qualities, best = [quality_of(path, ffmpeg) for path in paths], 0
    for place, quality in enumerate(qualities):
        best = place if compare(quality, qualities[best])[0] > 0 else best
    return best


def is_tune_of(indexes: Indexes, song: int, tune: Tune) -> bool:
    """Whether a score has a song's melodies, or an edit of them."""
    stored = indexes.load(registry.MELODY, indexes.entries_of(registry.MELODY, song), skip_damaged=True)
    old, new = _phrases(stored.values()), _phrases(map(registry.MELODY.opened, tune.melodies))
    return len(old & new) > SAME_TUNE_SHARE * min(len(old), len(new))


def _phrases(melodies: Iterable[Melody]) -> set[tuple[float, ...]]:
    steps = (np.diff(melody.notes[:, 2]).round().tolist() for melody in melodies)
    return {tuple(each[at : at + PHRASE]) for each in steps for at in range(len(each) - PHRASE + 1)}


def is_recording_of(indexes: Indexes, song: Song, heard: Analysis) -> bool:
    """Whether what has been analysed is a song's recording."""
    new, entries = _fingerprint_in(heard.features), indexes.entries_of(registry.FINGERPRINT, song.id)
    stored = indexes.load(registry.FINGERPRINT, entries, skip_damaged=True).values()
    same_length = abs(heard.duration_s - song.duration_s) <= SAME_LENGTH_S
    return same_length and new is not None and any(are_copies(new, old) and are_copies(old, new) for old in stored)


def _fingerprint_in(features: Sequence[Packed]) -> Fingerprint | None:
    return next((registry.FINGERPRINT.opened(one) for one in features if one.kind == registry.FINGERPRINT.name), None)


def _changed_file(song: int, old: Fingerprint, new: Fingerprint) -> Copy | None:
    """A file is still its song's if half of the one with less sound is in the other, and it is not another mix."""
    if np.array_equal(old.words, new.words):
        return Copy(song, True, same_words=True, covers=True)
    of_old, of_new = _least_errors(old, new), _least_errors(new, old)
    less = min(of_old, of_new, key=len)
    same, alike = (less < PARAMS.same_sound_ber).sum(), (less < OTHER_MIX_BER).sum()
    if not same or 2 * same < len(less) or alike - same > max(1, OTHER_MIX_SHARE * len(less)):
        return None
    lost, gained = (of_old >= PARAMS.same_sound_ber).sum(), len(of_new) - len(of_old)
    # A part ends in the middle of a block, and padding moves a block in or out.
    return Copy(song, True, covers=bool(gained >= -1 and lost <= (2 if gained > 0 else 0)))


def _least_errors(one: Fingerprint, other: Fingerprint) -> np.ndarray:
    """For each block of `one` that has sound, its least bit error rate anywhere in `other`."""
    blocks = one.words[: len(one.words) // BLOCK * BLOCK].reshape(-1, BLOCK)
    windows = sliding_window_view(np.pad(other.words, BLOCK), BLOCK)
    sounding = blocks[np.bitwise_count(blocks).mean(axis=1) > EMPTY * WORD_BITS]
    return np.array([np.bitwise_count(windows ^ block).mean(axis=1).min() / WORD_BITS for block in sounding])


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
