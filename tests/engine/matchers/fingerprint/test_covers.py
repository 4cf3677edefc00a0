import numpy as np
import pytest

from benchmarks.sets.effects import through_phone
from engine.audio.composer import compose
from engine.audio.decoding import RATE
from tests.support.backing_tracks import (
    SURE,
    altered,
    drum_loop,
    fingerprint,
    levelled,
    plain,
    resampled,
    segment,
    song,
    talk,
)
from tests.support.music import part


def assert_found(evidence, entry, offset_s, *, key_shift=0, tempo_ratio=1.0):
    best, *rest = evidence
    assert (best.entry, best.key_shift, best.clip_start_s) == (entry, key_shift, 0)
    assert best.offset_s == pytest.approx(offset_s, abs=0.06)
    assert best.tempo_ratio == pytest.approx(tempo_ratio, abs=0.006)
    assert best.llr > SURE > max((other.llr for other in rest), default=0)


@pytest.mark.parametrize("start_s", [0, 7.013, 12.04, 19.075])
def test_three_seconds_are_placed_wherever_they_fall_between_frames(start_s):
    evidence = plain(part(song(1), start_s, 3))
    assert_found(evidence, 1, start_s)
    assert (evidence[0].clip_end_s, evidence[0].tempo_ratio) == (3, 1)


@pytest.mark.parametrize("how", [{"voice": 0}, {"singer": 1}], ids=["off-vocal", "karaoke"])
def test_same_backing_is_found_without_its_singer(how):
    assert_found(plain(part(song(2, **how), 9.03, 10)), 2, 9.03)


def test_quiet_backing_is_found_under_a_loud_unrelated_voice():
    voice = part(levelled(compose(9).hum(0, 12, key=0)), 0, 10)
    assert_found(plain(part(song(2, voice=0), 5, 10) + 2 * voice), 2, 5)


def test_phone_in_a_noisy_room():
    assert_found(plain(through_phone(np.random.default_rng(0), part(song(3), 11, 10))), 3, 11)


@pytest.mark.parametrize("key", [-6, -1, 3, 6, 2.4, -0.45, -5.7])
def test_another_key_even_between_semitones(key):
    assert_found(altered(part(song(4, "verse", key=key, singer=1), 3, 10)), 4, 3, key_shift=round(key))


@pytest.mark.parametrize(("speed", "key_shift"), [(0.75, -5), (0.9, -2), (1.012, 0), (1.17, 3), (1.35, 5)])
def test_another_speed_with_the_pitch_following(speed, key_shift):
    assert_found(altered(resampled(part(song(5), 8, 12), speed)), 5, 8, key_shift=key_shift, tempo_ratio=speed)


@pytest.mark.parametrize(("tempo", "key"), [(0.75, 0), (1.08, 0), (1.35, 0), (0.91, 2)])
def test_another_speed_with_the_pitch_kept_or_chosen(tempo, key):
    clip = part(song(0, "verse", tempo=tempo, key=key), 2, 9)
    assert_found(altered(clip), 0, 2 * tempo, key_shift=key, tempo_ratio=tempo)


@pytest.mark.parametrize("opening", [talk(6), talk(27), np.zeros(6 * RATE)], ids=["talk", "long talk", "silence"])
def test_span_leaves_out_what_comes_before_the_music(opening):
    best = plain(np.concatenate([opening, part(song(1, singer=1), 10, 6)]))[0]
    opening_s = len(opening) / RATE
    assert (best.entry, best.clip_end_s) == (1, opening_s + 6)
    assert best.llr > SURE
    assert best.clip_start_s == pytest.approx(opening_s, abs=0.6)
    assert best.offset_s - best.clip_start_s == pytest.approx(10 - opening_s, abs=0.05)


def test_clip_that_starts_before_the_song_does():
    best = plain(np.concatenate([talk(4), part(song(1), 0, 6)]))[0]
    assert (best.entry, best.offset_s, best.clip_start_s) == (1, pytest.approx(0, abs=0.1), pytest.approx(4, abs=0.1))


def test_whole_song_has_a_higher_llr_than_a_clip_of_it():
    whole = song(2, singer=1)
    evidence = plain(whole)
    assert_found(evidence, 2, 0)
    assert evidence[0].clip_end_s == len(whole) / RATE
    assert evidence[0].llr > 1.2 * plain(part(whole, 0, 10))[0].llr


@pytest.mark.parametrize(("find", "speed", "key_shift"), [(altered, 1.2137, 3), (plain, 1.003, 0)])
def test_whole_song_at_another_speed_is_followed_to_its_end(find, speed, key_shift):
    long = np.concatenate([song(seed) for seed in range(4)])
    clip = resampled(long, speed)
    evidence = find(clip, [segment([fingerprint(long)])])
    assert_found(evidence, 0, 0, key_shift=key_shift, tempo_ratio=speed)
    assert (evidence[0].clip_end_s, evidence[0].tempo_ratio) == (len(clip) / RATE, round(speed, 3))


def test_whole_song_is_not_discounted_for_opening_with_bare_drums():
    whole = np.concatenate([drum_loop(20, 0.5), part(song(2), 0, 12)])
    assert plain(whole, [segment([fingerprint(whole)])])[0].llr > SURE


def test_song_with_a_section_cut_out_is_one_appearance():
    evidence = plain(np.concatenate([part(song(3), 2, 8), part(song(3), 17.33, 11)]))
    assert_found(evidence, 3, 2)
    assert evidence[0].clip_end_s == 19


@pytest.mark.parametrize("length_s", [4.5, 13])
def test_medley_names_each_song_with_its_span(length_s):
    evidence = plain(np.concatenate([part(song(seed, singer=1), 6, length_s) for seed in (1, 2, 3)]))
    sure = sorted((each for each in evidence if each.llr > SURE), key=lambda each: each.clip_start_s)
    assert [each.entry for each in sure] == [1, 2, 3]
    for number, each in enumerate(sure):
        assert each.clip_start_s == pytest.approx(number * length_s, abs=0.7)
        assert each.clip_end_s == pytest.approx((number + 1) * length_s, abs=0.7)
        assert each.offset_s - each.clip_start_s == pytest.approx(6 - number * length_s, abs=0.05)


def test_medley_in_which_each_song_is_altered_in_its_own_way():
    clip = np.concatenate([part(song(4, "verse", key=3, singer=1), 2, 11), resampled(part(song(5), 8, 12), 0.9)])
    assert {(each.entry, each.key_shift) for each in altered(clip) if each.llr > SURE} == {(4, 3), (5, -2)}
