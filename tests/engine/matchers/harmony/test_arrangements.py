import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.padding.harmony import rearranged
from benchmarks.padding.salience import spliced
from engine.audio.decoding import RATE
from engine.audio.lead.salience import Salience
from engine.audio.synthesis import render_notes
from engine.matchers import harmony
from engine.search.verdict import STRANGERS
from tests.support.backing_tracks import HARMLESS, SURE, drum_loop, levelled, talk
from tests.support.covers import FORM, SEEDS, covers_of, heard, lead, lead_of, songs, stored
from tests.support.music import part, performance, piece

MATCH = 9.9  # The weight of a match among 143 songs.


@pytest.mark.parametrize(
    ("seed", "band", "key", "tempo", "voice"),
    [
        (0, "piano", 3, 0.9, 1),
        (1, "guitar", -5, 1.15, 1),
        (2, "band", 6, 1.35, 1),
        (3, "guitar", -2.3, 0.75, 1),
        (4, "piano", 0, 1.0, 0),
    ],
)
def test_a_cover_is_named_with_its_key_tempo_and_place(seed, band, key, tempo, voice):
    cover = performance(seed, FORM, band=band, key=key, tempo=tempo, voice=voice, singer=1)
    best, second, *_ = covers_of(heard(part(cover, 8, 25)))
    assert (best.entry, best.key_shift) == (seed, round(key))
    assert best.llr > MATCH > second.llr
    assert best.tempo_ratio == pytest.approx(tempo, rel=0.05)
    assert best.offset_s == pytest.approx((8 + best.clip_start_s) * tempo, abs=1)


def test_a_drifting_tempo_is_followed():
    song = piece(1, FORM)
    notes = np.vstack([song.melody, song.chords, song.bass])
    starts, ends = (time + 1.5 * np.sin(time / 7) for time in (notes[:, 0], notes[:, 0] + notes[:, 1]))
    best = covers_of(heard(render_notes(np.column_stack([starts, ends - starts, notes[:, 2] + 2]))))[0]
    assert (best.entry, best.key_shift) == (1, 2)
    assert best.llr > SURE
    assert best.clip_end_s - best.clip_start_s > 0.9 * song.duration_s


def test_reordered_sections_all_count():
    cover = performance(2, "bridge verse", band="piano", key=1)
    half_s = piece(2, FORM).sections[0].end_s
    best = covers_of(heard(cover))[0]
    assert best.entry == 2
    assert best.llr > SURE
    assert (best.clip_start_s, best.clip_end_s) == pytest.approx((0, 2 * half_s), abs=2)
    assert best.offset_s == pytest.approx(2 * half_s, abs=2)


def test_each_song_of_a_medley_has_its_own_span():
    keys = {3: 2, 0: -3, 5: 5}
    parts = [levelled(part(performance(seed, FORM, band="guitar", key=key), 10, 25)) for seed, key in keys.items()]
    found = sorted(covers_of(heard(np.concatenate(parts)))[:3], key=lambda one: one.clip_start_s)
    assert {one.entry: one.key_shift for one in found} == keys
    assert min(one.llr for one in found) > MATCH
    assert [one.clip_start_s for one in found] == pytest.approx([0, 25, 50], abs=4)
    assert [one.clip_end_s for one in found] == pytest.approx([25, 50, 75], abs=4)


def test_talk_and_silence_before_a_cover_are_left_out_of_its_span():
    cover = levelled(part(performance(0, FORM, band="piano", key=3, tempo=0.9, voice=1, singer=1), 0, 25))
    best = covers_of(heard(np.concatenate([talk(10), np.zeros(5 * RATE), cover])))[0]
    assert best.entry == 0
    assert best.llr > MATCH
    assert best.clip_start_s == pytest.approx(15, abs=2)


@pytest.mark.parametrize("seconds", [3, 10, 45])
def test_songs_that_are_not_in_the_library_are_not_matched(seconds):
    found = [covers_of(heard(part(performance(seed, FORM), 2, seconds))) for seed in (10, 11, 12)]
    weights = np.array([[one.llr for one in each] for each in found])
    assert weights.max() < math.log(len(songs()) + STRANGERS) + 4.6
    assert np.median(weights) < 0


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
    song = np.concatenate([sound, levelled(performance(0, FORM))])
    library = songs() | {9: stored(song)}
    assert covers_of(heard(sound), library)[0].llr < HARMLESS
    sung = covers_of(heard(sound, lead_of(sound)), library, leads=lambda _: {9: lead_of(song)})
    assert sung[0].llr < HARMLESS


def test_a_singer_lifts_the_limit_on_a_sound_without_notes():
    song = performance(0, FORM)
    clip = levelled(song[: 20 * RATE]) + np.random.default_rng(0).normal(0, 1.5 * levelled(song).std(), 20 * RATE)
    noisy = replace(
        query := heard(clip.astype(np.float32), lead_of(clip.astype(np.float32))), tonality=0 * query.tonality
    )
    assert covers_of(noisy)[0].llr < HARMLESS
    best = covers_of(noisy, leads=lambda _: {0: lead_of(song)})[0]
    assert (best.entry, best.llr > 15) == (0, True)


def test_versions_are_alike_and_other_songs_are_not():
    version = stored(performance(1, "chorus verse", band="piano", key=-4, tempo=1.1))
    assert harmony.likeness(songs()[1], songs()[1]) > harmony.likeness(version, songs()[1]) > SURE
    assert harmony.likeness(version, songs()[1]) == harmony.likeness(songs()[1], version)
    assert max(harmony.likeness(songs()[1], song) for seed, song in songs().items() if seed != 1) < 6


@pytest.mark.parametrize("analysed_again", [(), (1,), (2, 3), SEEDS])
def test_a_cover_is_named_while_only_some_songs_have_their_singing(analysed_again):
    cover = part(performance(1, FORM, band="piano", key=-3, tempo=1.2, singer=1), 5, 25)
    leads = {seed: lead(seed) for seed in analysed_again}
    found = covers_of(heard(cover, lead_of(cover)), leads=lambda _: leads)
    assert (found[0].entry, found[0].key_shift, len(found)) == (1, -3, len(SEEDS))
    assert found[0].llr > MATCH > found[1].llr


def test_the_same_chords_under_another_tune_are_not_a_match():
    song, other = piece(1, FORM), piece(7, FORM)
    clip = part(replace(song, melody=other.melody).render(band="piano", key=2, singer=1), 0, 30)
    assert covers_of(heard(clip, lead_of(clip)), leads=lambda _: {seed: lead(seed) for seed in SEEDS})[0].llr < MATCH


def test_an_hour_of_one_song_weighs_no_more_than_five_minutes_of_it():
    clip, weights = part(performance(11, FORM), 5, 20), []
    for times in (5, 60):
        song = replace(songs()[2], packed=np.tile(songs()[2].packed, (times, 1)))
        voice = Salience(*(np.concatenate([rows] * times) for rows in vars(lead(2)).values()))
        weights.append(covers_of(heard(clip, lead_of(clip)), {2: song}, leads=lambda _, one=voice: {2: one})[0].llr)
    assert weights[1] < weights[0]


def test_a_tune_over_other_chords_is_named_with_its_key_and_place_in_a_large_library():
    song, other = piece(4, FORM), piece(9, FORM)
    clip = part(replace(song, chords=other.chords, bass=other.bass).render(band="piano", key=3), 14, 25)
    library = dict(enumerate(itertools.islice(rearranged(songs().values(), 0), 45), 100)) | songs()
    leads = dict(enumerate(itertools.islice(spliced(map(lead, SEEDS), 0), 45), 100)) | {one: lead(one) for one in SEEDS}
    best = covers_of(heard(clip, lead_of(clip)), library, leads=lambda _: leads)[0]
    assert (best.entry, best.key_shift) == (4, 3)
    assert best.offset_s == pytest.approx(14 + best.clip_start_s, abs=1)
