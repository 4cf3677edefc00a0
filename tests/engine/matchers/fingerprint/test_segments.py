from itertools import islice

import numpy as np
import pytest

from benchmarks.padding.fingerprint import random_padding, spliced
from benchmarks.sets.effects import through_phone
from engine.audio.decoding import Sound
from engine.core.evidence import Budget
from engine.matchers.fingerprint import query_of, search, search_altered
from tests.support.backing_tracks import SEEDS, SURE, altered, fingerprint, fingerprints, library, plain, segment, song
from tests.support.music import part


@pytest.fixture
def clip():
    return part(song(2, singer=1), 9.03, 10)


def test_no_segments_give_no_evidence(clip):
    assert plain(clip, []) == altered(clip, []) == []


def test_song_of_three_seconds_alone_is_found_inside_a_longer_clip():
    (best,) = plain(part(song(1), 0, 10), [segment([fingerprint(part(song(1), 4, 3))], [41])])
    assert (best.entry, best.clip_start_s, best.clip_end_s) == pytest.approx((41, 4, 7), abs=0.2)
    assert best.llr > SURE


def test_answer_does_not_depend_on_the_split(clip):
    split = [segment([fingerprints()[seed] for seed in seeds], seeds) for seeds in ([5, 0, 3], [2], [4, 1])]
    assert plain(clip, split)[0] == plain(clip)[0]


def test_sure_match_still_lists_the_runners_up(clip):
    assert sorted(evidence.entry for evidence in plain(clip)) == list(SEEDS)


def test_removed_song_is_not_found(clip):
    assert 2 not in [each.entry for each in plain(clip, [segment(fingerprints(), removed=[2])])]
    assert plain(clip, [segment(fingerprints(), removed=SEEDS)]) == []


@pytest.mark.parametrize("copies", [2, 200])
def test_copies_of_a_song_do_not_lower_its_llr(clip, copies):
    first, second, *_ = plain(clip, [*library(), segment([fingerprints()[2]] * copies, range(10, 10 + copies))])
    assert first.llr == second.llr == pytest.approx(plain(clip)[0].llr, rel=0.02)


def test_removed_copies_do_not_hide_the_one_that_is_left(clip):
    assert plain(clip, [segment([fingerprints()[2]] * 60, removed=np.delete(np.arange(60), 31))])[0].entry == 31


@pytest.mark.parametrize("find", [search, search_altered])
def test_spent_budget_stops_the_search_and_says_so(clip, find):
    budget = Budget(0)
    assert (find(query_of(Sound(clip)), library(), budget=budget), budget.ran_out) == ([], True)


def test_search_stops_as_soon_as_it_is_sure(clip):
    class Counting(Budget):
        rounds = 0

        def spent(self):
            self.rounds += 1
            return False

    budget = Counting()
    search(query_of(Sound(clip)), library(), budget=budget)
    assert budget.rounds == 1


def test_phone_clip_is_found_among_padding_which_itself_matches_nothing():
    padding = [*islice(spliced(map(song, SEEDS), 0), 300), *islice(random_padding(0), 200)]
    assert {len(feature.words) for feature in padding} == {2290}
    clip = through_phone(np.random.default_rng(0), part(song(3), 11, 10))
    padded = segment(padding, range(10, 510))
    best = plain(clip, [*library(), padded])[0]
    assert (best.entry, best.llr > SURE) == (3, True)
    assert plain(part(song(3), 11, 10), [padded])[0].llr < np.log(500)
