from dataclasses import replace

import numpy as np
import pytest

from engine.matchers import harmony
from engine.matchers.harmony.keys import Keys
from tests.support.covers import FORM, SEEDS, covers_of, heard, library, segment_of
from tests.support.music import part, performance


@pytest.fixture
def keys():
    """Four songs, each worse than the last, that score best in key 5, then in 0 and 7. Six pairs are tried."""
    own = np.full(12, -np.inf)
    own[[5, 0, 7]] = 1.0, 0.95, 0.5
    return Keys({entry: own - 0.1 * entry for entry in range(4)}, count=8)


def test_chords_alone_give_the_best_key_and_those_close_to_it(keys):
    assert keys.of(3).tolist() == [5, 0]


def test_words_that_agree_bring_more_keys_and_a_song_with_nothing_for_it_gets_none(keys):
    tried = [keys.of(entry, keyless).tolist() for entry, keyless in enumerate([1.0, 0.0, 0.2, 2.0])]
    assert tried == [[0, 5], [5], [], [0, 5, 7]]


def test_a_song_that_was_not_shortlisted_gets_every_key(keys):
    assert keys.of(9, 0.0).tolist() == Keys({}, 8).of(9).tolist() == list(range(12))


def test_a_short_cover_whose_chords_point_to_a_wrong_key_is_found_by_its_words():
    """By the scan, every song is best in key 0 and a little worse in the cover's, and its own song is last."""
    scores = np.full(12, -1.0) - 0.01 * np.array(SEEDS)[:, None]
    scores[:, [0, 3]] += 1, 0.8
    segment = replace(segment_of(library()), elsewhere=lambda *_: iter([(np.array(SEEDS), scores)]))
    query = heard(part(performance(5, FORM, band="piano", key=3, singer=1), 4, 15))
    best, *others = covers_of(query, segments=[segment], params=harmony.Params(shortlist=8, least_shortlist=1))
    assert (best.entry, best.key_shift) == (5, 3)
    assert {one.key_shift for one in others} == {0}
