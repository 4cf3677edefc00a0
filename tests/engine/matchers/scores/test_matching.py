import math

import numpy as np
import pytest

from engine.audio.notes import Melody
from engine.core.evidence import Budget
from engine.matchers.scores import likeness, overlay, search
from engine.search.verdict import judge
from tests.support.tunes import found, segment_of, sung, tune

TUNES = [tune(seed) for seed in range(200)]
LIBRARY = segment_of(TUNES)


def sure_of(evidence):
    """The entries that would each be a match by themselves."""
    judged = (judge({"melody": {one.entry: one}}, len(TUNES), lambda *_: False) for one in evidence)
    return [one.candidates[0].song for one in judged if one.verdict == "match"]


@pytest.mark.parametrize(
    "how",
    [
        {"key": -17.3},
        {"key": 14, "tempo": 1.6},
        {"tempo": 0.7},
        {"drift": -3},
        {"breath_after": 8},
        {"legato": True},
    ],
    ids=str,
)
def test_a_passage_is_found_however_it_is_sung(how):
    assert sure_of(found(sung(TUNES[7][13:33], **how), LIBRARY)) == [7]


def test_evidence_says_where_in_which_key_and_how_fast():
    best = found(sung(TUNES[7][13:33], key=-15, tempo=1.25), LIBRARY)[0]
    assert (best.offset_s, best.key_shift) == (TUNES[7][13, 0], -3)
    assert best.tempo_ratio == pytest.approx(1.25, rel=0.05)
    assert best.clip_start_s == pytest.approx(0.16)
    assert best.clip_end_s == pytest.approx(0.16 + TUNES[7][13:33, 1].sum() / 1.25, abs=0.3)


def test_a_wrong_a_missing_and_an_added_note_are_forgiven():
    notes = np.insert(np.delete(TUNES[7][:26], 6, axis=0), 18, (0, 0.2, 70), axis=0)
    notes[11, 2] += 4
    assert found(sung(notes), LIBRARY)[0].entry == 7


def test_a_singer_may_go_on_from_the_end_to_the_start():
    assert sure_of(found(sung(np.vstack((TUNES[7][-9:], TUNES[7][:8]))), LIBRARY)) == [7]


def test_unrelated_tunes_are_no_likelier_than_their_llrs_say():
    llrs = np.array([one.llr for seed in range(500, 530) for one in found(sung(tune(seed, 18)), LIBRARY)])
    for least in (2, 4, 6):
        assert np.count_nonzero(llrs > least) <= 30 * len(TUNES) * math.exp(-least)
    assert llrs.max() < math.log(len(TUNES)) + 4.6  # Short of a match.


@pytest.mark.parametrize("legato", [False, True])
def test_one_pitch_is_no_evidence_even_for_a_tune_of_one_pitch(legato):
    drone = np.array([(number * 0.4, 0.4, 60) for number in range(40)], np.float32)
    assert all(one.llr < 2 for one in found(sung(drone[:20], legato=legato), segment_of([drone])))


def test_the_llr_hardly_depends_on_the_rest_of_the_library():
    track = sung(TUNES[7][5:25])
    alone, among_copies = (found(track, segment_of([TUNES[7]] * copies))[0].llr for copies in (1, 30))
    assert alone == pytest.approx(among_copies, abs=1)
    assert alone == pytest.approx(found(track, LIBRARY)[0].llr, abs=1)


def test_segments_and_removed_songs_do_not_change_the_shortlist():
    track = sung(TUNES[120][5:25])
    leaps = [notes * np.array((1, 1, 3), np.float32) for notes in TUNES[:50]]
    pieces = segment_of(TUNES[90:], 90), segment_of(leaps, 200, dead=range(200, 250)), segment_of(TUNES[:90])
    whole = [one.entry for one in search(track, [LIBRARY], budget=Budget(), shortlist=1000)]
    assert [one.entry for one in search(track, pieces, budget=Budget(), shortlist=1000)] == whole
    assert whole[0] == 120
    assert len(whole) < 20


def test_removed_melodies_and_empty_libraries_give_nothing():
    track = sung(TUNES[0][:20])
    assert found(track) == found(track, segment_of(TUNES[:1], dead=[0])) == []
    assert [one.entry for one in found(track, segment_of(TUNES[:2], dead=[0]))] == [1]


def test_a_long_clip_is_found_though_its_passages_are_out_of_order():
    notes = np.vstack((tune(900, 30), TUNES[7][20:], TUNES[7][:30], tune(901, 30)))
    assert sure_of(found(sung(notes), LIBRARY)) == [7]


def test_a_spent_budget_gives_the_best_so_far_and_says_so():
    budget = Budget(0)
    assert search(sung(np.vstack([TUNES[7]] * 3)), [LIBRARY], budget=budget)[0].entry == 7
    assert budget.ran_out


def test_a_shortlist_that_is_cut_for_time_says_so():
    track, in_time, late, small = sung(TUNES[7][5:25]), Budget(), Budget(0), Budget(0)
    full, cut = (search(track, [LIBRARY], budget=budget, shortlist=50) for budget in (in_time, late))
    search(track, [LIBRARY], budget=small)
    assert (full[0].entry, len(full), len(cut)) == (7, 8, 2)  # 4% of the melodies, and a fifth of that.
    assert (in_time.ran_out, late.ran_out, small.ran_out) == (False, True, False)


def test_the_overlay_puts_the_melody_in_the_hums_key_and_time():
    track = sung(TUNES[7][13:33], key=-14.5, tempo=1.3)
    hop_s, hummed, melody = overlay(track, Melody(TUNES[7]), found(track, LIBRARY)[0])
    assert (hop_s, len(hummed), len(melody)) == (track.hop_s, len(track.pitch), len(track.pitch))
    assert np.mean(np.abs(hummed - melody)[np.isfinite(hummed)] < 0.6) > 0.95
    assert np.isnan(melody[:10]).all()


def test_versions_of_a_tune_are_alike_and_other_tunes_are_not():
    version = Melody(TUNES[7][:40] * np.array((1.3, 1.3, 1), np.float32) + np.array((4, 0, 5), np.float32))
    assert likeness(Melody(TUNES[7]), version) == likeness(version, Melody(TUNES[7])) > 10
    assert max(likeness(version, Melody(other)) for other in TUNES[8:20]) < 3


def test_one_shared_phrase_does_not_make_two_tunes_alike():
    one, other = tune(1, 80), tune(2, 80)
    other[:16] = one[:16]
    other[:, 0] = np.cumsum(other[:, 1]) - other[:, 1]
    assert likeness(Melody(one), Melody(other)) < 5
