from dataclasses import replace

import numpy as np
import pytest

from engine.audio.decoding import RATE
from engine.audio.melody.salience import Salience
from engine.audio.synthesis import render_notes
from engine.matchers import harmony
from tests.support.backing_tracks import HARMLESS, drum_loop, levelled, talk
from tests.support.covers import (
    FORM,
    NARROW,
    SEEDS,
    Stored,
    cover,
    covers_of,
    heard,
    in_format_1,
    is_match,
    large_library,
    library,
    stored,
    verdict_on,
)
from tests.support.music import part, performance, piece

SMALL, HUGE = 143, 107_849  # Songs in a library.


@pytest.mark.parametrize(
    ("seed", "band", "key", "tempo"),
    [(0, "piano", 3, 0.9), (1, "guitar", -5, 1.15), (2, "band", 6, 1.35), (3, "guitar", -2.3, 0.75)],
)
def test_a_cover_is_named_with_its_key_tempo_and_place(seed, band, key, tempo):
    clip = performance(seed, FORM, band=band, key=key, tempo=tempo, singer=1)
    best, second, *_ = covers_of(heard(part(clip, 8, 25)))
    assert (best.entry, best.key_shift) == (seed, round(key))
    assert is_match(best.llr, SMALL)
    assert not is_match(second.llr)
    assert best.tempo_ratio == pytest.approx(tempo, rel=0.05)
    assert best.offset_s == pytest.approx((8 + best.clip_start_s) * tempo, abs=1)


def test_chords_with_no_tune_rank_their_song_first_and_are_a_match_only_where_no_singing_is_stored():
    query = heard(part(performance(4, FORM, band="piano", voice=0), 8, 25))
    for songs, verdict in ((library(), "maybe"), (in_format_1(library()), "match")):
        best, second, *_ = covers_of(query, songs)
        assert (best.entry, best.key_shift, verdict_on(best.llr, SMALL), is_match(second.llr)) == (4, 0, verdict, False)
        assert (best.tempo_ratio, best.offset_s) == (
            pytest.approx(1, rel=0.05),
            pytest.approx(8 + best.clip_start_s, abs=1),
        )


def test_a_drifting_tempo_is_followed():
    song = piece(1, FORM)
    notes = np.vstack([song.melody, song.chords, song.bass])
    starts, ends = (time + 1.5 * np.sin(time / 7) for time in (notes[:, 0], notes[:, 0] + notes[:, 1]))
    best = covers_of(heard(render_notes(np.column_stack([starts, ends - starts, notes[:, 2] + 2]))))[0]
    assert (best.entry, best.key_shift) == (1, 2)
    assert is_match(best.llr, HUGE)
    assert best.clip_end_s - best.clip_start_s > 0.9 * song.duration_s


def test_reordered_sections_all_count():
    clip = performance(2, "bridge verse", band="piano", key=1)
    half_s = piece(2, FORM).sections[0].end_s
    best = covers_of(heard(clip))[0]
    assert best.entry == 2
    assert is_match(best.llr, HUGE)
    assert (best.clip_start_s, best.clip_end_s) == pytest.approx((0, 2 * half_s), abs=2)
    assert best.offset_s == pytest.approx(2 * half_s, abs=2)


def test_each_song_of_a_medley_has_its_own_span():
    keys = {3: 2, 0: -3, 5: 5}
    parts = [levelled(part(performance(seed, FORM, band="guitar", key=key), 10, 25)) for seed, key in keys.items()]
    found = sorted(covers_of(heard(np.concatenate(parts)))[:3], key=lambda one: one.clip_start_s)
    assert {one.entry: one.key_shift for one in found} == keys
    assert all(is_match(one.llr, SMALL) for one in found)
    assert [one.clip_start_s for one in found] == pytest.approx([0, 25, 50], abs=4)
    assert [one.clip_end_s for one in found] == pytest.approx([25, 50, 75], abs=4)


def test_talk_and_silence_before_a_cover_are_left_out_of_its_span():
    clip = levelled(part(performance(0, FORM, band="piano", key=3, tempo=0.9, voice=1, singer=1), 0, 25))
    best = covers_of(heard(np.concatenate([talk(10), np.zeros(5 * RATE), clip])))[0]
    assert best.entry == 0
    assert is_match(best.llr, SMALL)
    assert best.clip_start_s == pytest.approx(15, abs=2)


@pytest.mark.parametrize("seconds", [3, 10, 45])
def test_songs_that_are_not_in_the_library_are_not_matched(seconds):
    found = [covers_of(heard(part(performance(seed, FORM), 2, seconds))) for seed in (10, 11, 12)]
    llrs = np.array([[one.llr for one in each] for each in found])
    assert not is_match(llrs.max())
    assert np.median(llrs) < 0


def sine(seconds):
    return np.sin(2 * np.pi * 220 * np.arange(seconds * RATE) / RATE)


UNMUSICAL = {
    "noise": lambda: np.random.default_rng(0).normal(size=20 * RATE),
    "talk": lambda: talk(20),
    "tone": lambda: sine(20),
    "tone in noise": lambda: sine(20) + np.random.default_rng(0).normal(0, 0.1, 20 * RATE),
    "drums": lambda: drum_loop(20, 0.5),
    "drums on the frames' beat": lambda: drum_loop(20, 0.6),
}


@pytest.mark.parametrize("name", UNMUSICAL)
def test_a_sound_without_notes_does_not_match_even_a_song_that_opens_with_it(name):
    sound = levelled(UNMUSICAL[name]())
    song, query = stored(np.concatenate([sound, levelled(performance(0, FORM))])), heard(sound)
    for version in (song, song.in_format_1()):
        assert covers_of(query, library() | {9: version})[0].llr < HARMLESS


def test_a_singer_lifts_the_limit_on_a_sound_without_notes():
    song = levelled(performance(0, FORM))
    noise = np.random.default_rng(0).normal(0, 1.5 * song.std(), 20 * RATE)
    query = heard((levelled(song[: 20 * RATE]) + noise).astype(np.float32))
    query = replace(query, tonality=0 * query.tonality)
    assert covers_of(query, {0: library()[0].in_format_1()})[0].llr < HARMLESS
    best = covers_of(query)[0]
    assert (best.entry, best.llr > 15) == (0, True)


@pytest.mark.parametrize("form", [lambda song: song, Stored.in_format_1], ids=["upgraded", "format 1"])
def test_versions_are_alike_and_other_songs_are_not(form):
    def likeness(*pair):
        (a, b), saliences = zip(*map(form, pair), strict=True)
        return harmony.likeness(a, b, saliences)

    song, version = library()[1], stored(performance(1, "chorus verse", band="piano", key=-4, tempo=1.1))
    assert likeness(song, song) > likeness(version, song) == likeness(song, version)
    assert is_match(likeness(version, song), HUGE)
    assert max(likeness(song, other) for seed, other in library().items() if seed != 1) < 6


def test_a_time_in_one_version_is_found_in_another():
    version = stored(performance(1, FORM, band="piano", key=-4, tempo=1.1))
    time_s, key_shift, tempo_ratio = harmony.counterpart(version.harmony, library()[1].harmony, 20)
    assert (time_s, key_shift % 12, tempo_ratio) == (pytest.approx(22, abs=0.6), 8, pytest.approx(1.1, abs=0.03))


def test_a_cover_is_named_while_a_library_is_being_upgraded():
    query = heard(part(performance(1, FORM, band="piano", key=-3, tempo=1.2, singer=1), 5, 25))
    for upgraded in [(), (1,), (2, 3), SEEDS]:
        found = covers_of(query, {n: song if n in upgraded else song.in_format_1() for n, song in library().items()})
        assert (found[0].entry, found[0].key_shift, len(found)) == (1, -3, len(SEEDS))
        assert is_match(found[0].llr, SMALL)
        assert not is_match(found[1].llr)


def test_a_query_without_its_melody_is_searched_by_its_harmony():
    best, second, *_ = covers_of(replace(cover(1), salience=None), large_library(), params=NARROW)
    assert (best.entry, best.key_shift, is_match(best.llr, HUGE), is_match(second.llr)) == (1, 2, True, False)


def test_the_same_chords_under_another_tune_are_not_a_match():
    song, other = piece(1, FORM), piece(7, FORM)
    clip = part(replace(song, melody=other.melody).render(band="piano", key=2, singer=1), 0, 30)
    assert not is_match(covers_of(heard(clip))[0].llr)


def test_an_hour_of_one_song_scores_no_more_than_five_minutes_of_it():
    query, (song, salience), llrs = heard(part(performance(11, FORM), 5, 20)), library()[2], []
    for times in (5, 60):
        melody = Salience(*(np.concatenate([rows] * times) for rows in vars(salience).values()))
        llrs.append(
            covers_of(query, {2: Stored(replace(song, packed=np.tile(song.packed, (times, 1))), melody)})[0].llr
        )
    assert llrs[1] < llrs[0]


def test_a_tune_over_other_chords_is_named_with_its_key_and_place_in_a_large_library():
    song, other = piece(4, FORM), piece(9, FORM)
    clip = part(replace(song, chords=other.chords, bass=other.bass).render(band="piano", key=3), 14, 25)
    best = covers_of(heard(clip), dict(list(large_library().items())[-60:]))[0]
    assert (best.entry, best.key_shift) == (4, 3)
    assert best.offset_s == pytest.approx(14 + best.clip_start_s, abs=1)
