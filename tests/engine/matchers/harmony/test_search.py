import functools
import itertools

import numpy as np
import pytest

from benchmarks.padding.harmony import rearranged
from engine.audio.decoding import RATE
from engine.audio.spectrum import spectrum_of
from engine.core.evidence import Budget
from engine.matchers import harmony
from engine.matchers.harmony import matching, shortlist
from tests.support.backing_tracks import HARMLESS, SURE
from tests.support.covers import FORM, covers_of, heard, segment_of, songs, stored
from tests.support.music import part, performance


@functools.cache
def cover(*seeds):
    return heard(np.concatenate([part(performance(seed, FORM, band="piano", key=2), 5, 30) for seed in seeds]))


@functools.cache
def large_library():
    return dict(enumerate(itertools.islice(rearranged(songs().values(), 0), 400), 100)) | songs()


def test_an_empty_library_has_no_candidates():
    assert covers_of(cover(1), segments=[], also=[1]) == []
    assert covers_of(cover(1), segments=[segment_of(songs(), removed=list(songs()))]) == []


def test_one_song_is_enough_for_an_honest_weight():
    assert covers_of(cover(1), {1: songs()[1]})[0].llr > SURE
    assert covers_of(cover(1), {2: songs()[2]})[0].llr < HARMLESS


def test_copies_do_not_lower_the_weight():
    alone = covers_of(cover(1), {1: songs()[1]})[0].llr
    assert [one.llr for one in covers_of(cover(1), dict.fromkeys(range(5), songs()[1]))] == [alone] * 5


def test_a_removed_song_is_not_returned_even_if_it_is_favoured():
    found = covers_of(cover(1), segments=[segment_of(songs(), removed=[1])], also=[1])
    assert sorted(one.entry for one in found) == [0, 2, 3, 4, 5]


def test_a_song_that_goes_during_the_search_is_left_out():
    left = {seed: song for seed, song in songs().items() if seed != 1}
    assert {one.entry for one in covers_of(cover(1), left, [segment_of(songs())], also=[1])} == set(left)


def test_the_shortlist_finds_what_the_full_scan_finds():
    found = covers_of(cover(1), large_library())
    assert found[0].entry == 1
    assert found[0] == covers_of(cover(1), large_library(), exhaustive=True)[0]


def test_the_shortlist_puts_every_song_of_a_medley_first():
    picked = shortlist.shortlist(cover(1, 3, 4), [segment_of(large_library())], 3, Budget())
    assert {entry: keys.argmax() for entry, keys in picked.items()} == {1: 2, 3: 2, 4: 2}


def test_in_a_huge_library_later_pieces_meet_only_the_likeliest_songs(monkeypatch):
    monkeypatch.setattr(shortlist, "SCANS", 1)
    monkeypatch.setattr(shortlist, "LIKELIEST", 20)
    assert shortlist.shortlist(cover(1, 1, 1), [segment_of(large_library())], 1, Budget()).keys() == {1}


def test_answers_do_not_depend_on_the_segments():
    items = list(large_library().items())
    segments = [segment_of(dict(some)) for some in (items[300:], items[:1], items[1:300])]
    assert covers_of(cover(1), large_library(), segments) == covers_of(cover(1), large_library())


def test_favoured_songs_are_scored_though_the_shortlist_missed_them(monkeypatch):
    monkeypatch.setattr(matching, "LONGEST_SHORTLIST", 50)
    picked = list(shortlist.shortlist(cover(1), [segment_of(large_library())], 406, Budget()))
    assert set(picked[-2:]) <= {one.entry for one in covers_of(cover(1), large_library(), also=picked[-2:])}


def test_a_spent_budget_still_gives_the_best_so_far():
    budget = Budget(0)
    found = covers_of(cover(1), large_library(), budget=budget)
    assert budget.ran_out
    assert found[0].entry == 1
    assert len(found) < 10


@pytest.mark.parametrize("seconds", [0.05, 3])
def test_tiny_and_silent_sounds_are_stored_and_searched(seconds):
    silence = spectrum_of(np.zeros(round(seconds * RATE), np.float32))
    library = {0: harmony.harmony_of(silence), 1: stored(part(performance(1, FORM), 10, seconds)), 2: songs()[2]}
    for query in (harmony.query_of(silence), heard(part(performance(3, FORM), 10, seconds))):
        weights = [one.llr for one in covers_of(query, library)]
        assert len(weights) == 3
        assert all(-100 < weight < HARMLESS for weight in weights)
    assert harmony.likeness(library[0], library[0]) < HARMLESS


def test_a_song_of_229_seconds_takes_under_20_kb():
    song = stored(np.resize(performance(0, FORM), 229 * RATE))
    arrays = [*vars(song).values(), *vars(harmony.build_index([song])).values()]
    assert sum(array.nbytes for array in arrays) < 20_000
