import functools
import itertools
from dataclasses import replace

import numpy as np

from benchmarks.padding.harmony import rearranged
from engine.core.evidence import Budget, Segment
from engine.core.packing import arrays_of, pack, unpack
from engine.matchers import harmony, neighbours
from engine.matchers.harmony import passages, shortlist
from tests.support.covers import FORM, heard, songs
from tests.support.music import performance

SONGS, SCANNED = 300, 30


@functools.cache
def harmonies():
    """As it comes back from its file."""
    real = list(songs().values())
    features = [*real, *itertools.islice(rearranged(real, 0), SONGS - len(real))]
    cells = neighbours.inverted_file_of(features, passages.coded, np.zeros, neighbours.Filing(100, 128, 40))
    index = replace(harmony.build_index(features), **vars(cells))
    mapped = harmony.Index(**unpack(bytearray(b"".join(pack(arrays_of(index))))))
    return Segment(mapped, np.arange(SONGS), np.ones(SONGS, np.bool_))


@functools.cache
def cover():
    return heard(performance(3, FORM, band="piano", key=4, tempo=1.12, singer=1)[: 28 * 16000])


def candidates(segments, frames=None):
    return shortlist.candidates(cover().frames[:frames], cover().key_profile, segments, SCANNED / neighbours.SCANNED)


def test_a_cover_is_found_in_its_key_by_a_tenth_of_the_scanning():
    (asked,) = candidates([harmonies()])
    voted = replace(harmonies(), elsewhere=lambda scan, _, budget: harmonies().scanned(scan, asked, budget))
    found = shortlist.shortlist(cover(), [voted], 1, Budget())
    assert {entry: keys.argmax() for entry, keys in found.items()} == {3: 4}
    assert asked.sum() == 12 * SCANNED


def test_a_removed_song_gives_up_its_place_and_a_small_segment_is_scanned_whole():
    large = replace(harmonies(), live=np.arange(SONGS) != 3)
    small = Segment(harmony.build_index([songs()[0]]), np.array([SONGS]), np.ones(1, np.bool_))
    of_large, of_small = candidates([large, small])
    assert (of_large.sum(), of_large[3].sum(), of_small.sum()) == (round(12 * SCANNED * 299 / 300), 0, 12)


def test_a_clip_that_is_too_short_to_vote_meets_every_song():
    assert candidates([harmonies()], 12)[0].all()


def test_every_passage_is_filed_once_in_its_nearest_cell():
    index = harmonies().index
    assert sorted(map(tuple, index.codes.T[index.owners == 2])) == sorted(map(tuple, passages.coded(songs()[2])))
    places = np.arange(0, len(index.owners), 97)
    distances = np.bitwise_count(index.codes[:, places, None] ^ index.centres[:, None]).sum(axis=0)
    assert (distances.argmin(axis=1) == index.bounds.searchsorted(places, "right") - 1).all()
