import functools
import itertools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.padding.harmony import rearranged
from engine.core.evidence import Budget, Segment
from engine.core.packing import arrays_of, pack, unpack
from engine.matchers import harmony, neighbours
from engine.matchers.harmony import passages, shortlist
from tests.support.covers import FORM, heard, songs
from tests.support.music import performance

SONGS, SCANNED = 300, 30


@pytest.fixture(autouse=True)
def _large(monkeypatch):
    monkeypatch.setattr(neighbours, "SCANNED", SCANNED)


def segment_of(matcher, real, padding):
    """As it comes back from its file."""
    features = [*real, *itertools.islice(padding(real, 0), SONGS - len(real))]
    cells = neighbours.inverted_file_of(features, passages.coded, np.zeros, neighbours.Filing(100, 128, 40))
    index = replace(matcher.build_index(features), **vars(cells))
    mapped = matcher.Index(**unpack(bytearray(b"".join(pack(arrays_of(index))))))
    return Segment(mapped, np.arange(SONGS), np.ones(SONGS, np.bool_))


@functools.cache
def harmonies():
    return segment_of(harmony, list(songs().values()), rearranged)


@functools.cache
def cover():
    return heard(performance(3, FORM, band="piano", key=4, tempo=1.12, singer=1)[: 28 * 16000])


def elected(segments, frames=None):
    return shortlist.candidates(cover().frames[:frames], cover().key_profile, segments, 1)


def test_a_cover_is_found_in_its_key_by_a_tenth_of_the_scanning(monkeypatch):
    scanned, plain = [], shortlist._scores
    monkeypatch.setattr(shortlist, "_scores", lambda *call: scanned.append(call[-1].sum()) or plain(*call))
    found = shortlist.shortlist(cover(), [harmonies()], 1, Budget())
    assert {entry: keys.argmax() for entry, keys in found.items()} == {3: 4}
    assert sum(scanned) == 12 * SCANNED


def test_a_removed_song_gives_up_its_place_and_a_small_segment_is_scanned_whole():
    large = replace(harmonies(), live=np.arange(SONGS) != 3)
    small = Segment(harmony.build_index([songs()[0]]), np.array([SONGS]), np.ones(1, np.bool_))
    of_large, of_small = elected([large, small])
    assert (of_large.sum(), of_large[3].sum(), of_small.sum()) == (round(12 * SCANNED * 299 / 300), 0, 12)


def test_a_clip_that_is_too_short_to_vote_meets_every_song():
    assert elected([harmonies()], 12)[0].all()


def test_every_passage_is_filed_once_in_its_nearest_cell():
    index = harmonies().index
    assert sorted(map(tuple, index.codes.T[index.owners == 2])) == sorted(map(tuple, passages.coded(songs()[2])))
    places = np.arange(0, len(index.owners), 97)
    distances = np.bitwise_count(index.codes[:, places, None] ^ index.centres[:, None]).sum(axis=0)
    assert (distances.argmin(axis=1) == index.bounds.searchsorted(places, "right") - 1).all()
