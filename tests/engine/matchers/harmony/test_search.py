import functools
from dataclasses import replace

import numpy as np
import pytest

from engine.audio.decoding import RATE, Sound
from engine.audio.melody.salience import salience_of
from engine.audio.spectrum import spectrum_of
from engine.core.evidence import Budget
from engine.matchers import harmony
from engine.matchers.harmony.shortlist import shortlist
from tests.support.backing_tracks import HARMLESS, levelled
from tests.support.covers import (
    FORM,
    NARROW,
    Stored,
    cover,
    covers_of,
    heard,
    in_format_1,
    is_match,
    large_library,
    library,
    segment_of,
    stored,
    verdict_on,
)
from tests.support.music import part, performance

WIDER = replace(NARROW, shortlist=60, least_shortlist=20)


@functools.cache
def large_segment():
    return segment_of(large_library())


def among_many(query, **options):
    return covers_of(query, large_library(), **{"segments": [large_segment()], "params": NARROW} | options)


def test_an_empty_library_has_no_candidates():
    assert covers_of(cover(1), segments=[], also=[1]) == []
    assert covers_of(cover(1), segments=[segment_of(library(), removed=list(library()))]) == []


def test_one_song_is_enough_for_a_calibrated_llr():
    assert is_match(covers_of(cover(1), {1: library()[1]})[0].llr, among=107_849)
    assert covers_of(cover(1), {2: library()[2]})[0].llr < HARMLESS


def test_copies_do_not_lower_the_llr():
    alone = covers_of(cover(1), {1: library()[1]})[0].llr
    assert [one.llr for one in covers_of(cover(1), dict.fromkeys(range(5), library()[1]))] == [alone] * 5


def test_a_removed_song_is_not_returned_even_if_it_is_favoured():
    found = covers_of(cover(1), segments=[segment_of(library(), removed=[1])], also=[1])
    assert sorted(one.entry for one in found) == [0, 2, 3, 4, 5]


def test_a_song_that_goes_during_the_search_is_left_out():
    left = {seed: song for seed, song in library().items() if seed != 1}
    assert {one.entry for one in covers_of(cover(1), left, [segment_of(library())], also=[1])} == set(left)


def test_the_shortlist_finds_what_the_full_scan_finds():
    some = dict(list(large_library().items())[-24:])
    found, whole = (covers_of(cover(1), some, params=NARROW, exhaustive=each)[0] for each in (False, True))
    assert found.entry == 1
    assert found == replace(whole, llr=pytest.approx(whole.llr, abs=1))  # Their cohorts differ.


def test_the_shortlist_puts_every_song_of_a_medley_first():
    picked = shortlist(cover(1, 3, 4), [large_segment()], 3, Budget())
    assert {entry: keys.argmax() for entry, keys in picked.items()} == {1: 2, 3: 2, 4: 2}


def test_in_a_huge_library_later_pieces_meet_only_the_likeliest_songs():
    met = []

    def counting(scan, asked, budget):
        met.append(asked.any(axis=1).sum())
        return large_segment().scanned(scan, asked, budget)

    segment = replace(large_segment(), elsewhere=counting)
    assert shortlist(cover(1, 1, 1), [segment], 1, Budget(), harmony.Params(scans=400)).keys() == {1}
    assert met == [406, 406, 20]


def test_answers_do_not_depend_on_the_segments():
    items = list(large_library().items())
    segments = [segment_of(dict(some)) for some in (items[300:], items[:1], items[1:300])]
    assert among_many(cover(1), segments=segments) == among_many(cover(1))


def test_favoured_songs_are_scored_though_the_shortlist_missed_them():
    picked = list(shortlist(cover(1), [large_segment()], 406, Budget()))
    assert set(picked[-2:]) <= {one.entry for one in among_many(cover(1), also=picked[-2:])}


@pytest.mark.parametrize(("seeds", "finalists"), [((1,), 9), ((1, 3, 4), 3)])
def test_a_longer_clip_has_fewer_finalists_and_is_not_cut_short(seeds, finalists):
    budget = Budget()
    assert (len(among_many(cover(*seeds), budget=budget, params=WIDER)), budget.ran_out) == (finalists, False)


def test_a_search_that_starts_late_looks_at_fewer_songs_and_says_so():
    class Late(Budget):
        left = 0.001

    budget = Late()
    found = among_many(cover(1), budget=budget, params=WIDER)
    assert (found[0].entry, len(found), budget.ran_out) == (1, 3, True)


def test_a_spent_budget_still_gives_the_best_so_far():
    budget = Budget(0)
    found = among_many(cover(1), budget=budget, params=harmony.Params())
    assert budget.ran_out
    assert found[0].entry == 1
    assert len(found) < 10


@pytest.mark.parametrize("seconds", [0.05, 3])
def test_tiny_and_silent_sounds_are_stored_and_searched(seconds):
    zeros = np.zeros(round(seconds * RATE), np.float32)
    silence = Stored(harmony.harmony_of(spectrum_of(zeros)), salience_of(Sound(zeros)))
    songs = {0: silence, 1: stored(part(performance(1, FORM), 10, seconds)), 2: library()[2]}
    silent, tiny = (
        harmony.query_of(spectrum_of(zeros), silence.salience),
        heard(part(performance(3, FORM), 10, seconds)),
    )
    for query, features in ((silent, songs), (silent, in_format_1(songs)), (tiny, in_format_1(songs))):
        assert [-100 < one.llr < HARMLESS for one in covers_of(query, features)] == [True] * 3
    assert [verdict_on(one.llr, among=3) for one in covers_of(tiny, songs)] == ["none"] * 3
    assert harmony.likeness(silence.harmony, silence.harmony, (silence.salience,) * 2) < HARMLESS


def test_the_released_keywords_still_work():
    told, (song, salience) = {}, library()[1]
    query = harmony.query_from(song, lead=salience)
    options = {"load": lambda _: {1: song}, "leads": lambda _: {1: query.lead}, "on_cues": told.__setitem__}
    (found,) = harmony.search(query, [segment_of({1: library()[1]})], budget=Budget(), **options)
    assert (found.llr, list(told)) == (pytest.approx(harmony.likeness(song, song, leads=(salience, salience))), [1])


def test_a_song_of_229_seconds_takes_under_20_kb():
    song = harmony.harmony_of(spectrum_of(levelled(np.resize(performance(0, FORM), 229 * RATE))))
    arrays = [*vars(song).values(), *vars(harmony.build_index([song])).values()]
    assert sum(array.nbytes for array in arrays) < 20_000
