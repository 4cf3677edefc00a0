import numpy as np
import pytest

from engine.matchers.harmony import keys, matching
from tests.support.covers import FORM, SEEDS, covers_of, heard, lead, lead_of
from tests.support.music import part, performance


@pytest.fixture
def chosen(monkeypatch):
    """Four songs, each worse than the last, that stand best in key 5, then in 0 and 7."""
    monkeypatch.setattr(keys, "PAIRS", 4)
    monkeypatch.setattr(keys, "LEADING", 2)
    own = np.full(12, -np.inf)
    own[[5, 0, 7]] = 1.0, 0.95, 0.5
    return keys.Keys({entry: own - 0.1 * entry for entry in range(4)})


def test_chords_alone_give_the_best_key_and_those_close_to_it(chosen):
    assert chosen.by_chords(3).tolist() == [5, 0]


def test_words_that_agree_bring_more_keys_and_a_song_with_nothing_for_it_gets_none(chosen):
    tried = [chosen.by_words(entry, words).tolist() for entry, words in enumerate([1.0, 0.0, 0.5, 2.0])]
    assert tried == [[0, 5], [5], [], [0, 5, 7]]


def test_a_song_that_was_not_shortlisted_gets_every_key(chosen):
    assert chosen.by_words(9, 0.0).tolist() == keys.Keys({}).by_chords(9).tolist() == list(range(12))


def test_a_short_cover_whose_chords_point_to_a_wrong_key_is_found_by_its_words(monkeypatch):
    """Every song stands best in key 0 and a little worse in the cover's, and its own song stands last."""
    own = np.full(12, -1.0)
    own[[0, 3]] = 0, -0.2
    monkeypatch.setattr(matching, "shortlist", lambda *_: {seed: own - 0.01 * seed for seed in SEEDS})
    monkeypatch.setattr(matching, "FEW_SONGS", 1)
    monkeypatch.setattr(keys, "PAIRS", len(SEEDS))
    clip = part(performance(5, FORM, band="piano", key=3, singer=1), 4, 15)
    best, *others = covers_of(heard(clip, lead_of(clip)), leads=lambda entries: {seed: lead(seed) for seed in entries})
    assert (best.entry, best.key_shift) == (5, 3)
    assert {one.key_shift for one in others} == {0}
