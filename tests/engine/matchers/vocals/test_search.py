import functools
import math

import numpy as np
import pytest

from benchmarks.padding.salience import spliced
from engine.audio.decoding import RATE, Sound
from engine.audio.synthesis import HUM, render_notes
from engine.audio.voice.pitch import PitchTrack, track_pitch
from engine.core.evidence import Budget, Segment
from engine.matchers.vocals import build_index, overlay, salience_of, search
from engine.matchers.vocals.params import Workload
from engine.search.verdict import judge
from tests.support.music import performance, piece

FORM = "verse chorus"
SONGS = 12
SHORT = Workload(shortest_list=3)


@functools.cache
def recording(seed):
    return salience_of(Sound(performance(seed, FORM)))


@functools.cache
def hummed(seed, start_s=0.0, length_s=9, **how):
    return track_pitch(piece(seed, FORM).hum(start_s, length_s, **how))


def library(songs=SONGS):
    return {seed: recording(seed) for seed in range(songs)}


def track_of(pitch):
    pitch = np.asarray(pitch, np.float32)
    return PitchTrack(pitch, np.isfinite(pitch).astype(np.float32), np.where(np.isnan(pitch), np.float32(-60), -20))


def ask(track, features, *, parts=1, removed=(), budget=None, **options):
    segments = [
        Segment(build_index([features[entry] for entry in entries]), entries, ~np.isin(entries, removed))
        for entries in np.array_split(np.array(list(features), np.int64), parts)
    ]

    def load(entries):
        return {entry: features[entry] for entry in entries}

    return search(track, segments, load=load, budget=budget or Budget(), **options)


def verdict(found, songs=SONGS):
    return judge({"melody": {one.entry: one for one in found}}, songs, lambda *_: False).verdict


@pytest.mark.parametrize(("seed", "key", "tempo"), [(1, -5, 1), (2, 3, 1.25), (3, -10, 0.8), (4, -1, 1.5)])
def test_a_hum_is_found_with_its_place_key_and_tempo(seed, key, tempo):
    chorus_s = piece(seed, FORM).sections[1].start_s
    best, *_ = found = ask(hummed(seed, chorus_s, 11, key=key, tempo=tempo), library())
    assert (best.entry, verdict(found)) == (seed, "match")
    assert best.offset_s == pytest.approx(chorus_s + best.clip_start_s * tempo, abs=0.4)
    assert best.key_shift == (key + 5) % 12 - 5
    assert best.tempo_ratio == pytest.approx(tempo, rel=0.08)


def test_a_whistle_is_found():
    assert ask(hummed(5, key=0, whistle=True), library())[0].entry == 5


def test_a_singer_may_sink_by_a_semitone_and_a_half():
    pitch = hummed(6).pitch
    assert ask(track_of(pitch - np.linspace(0, 1.5, len(pitch))), library())[0].entry == 6


def test_a_singer_may_stop_to_think():
    pitch = hummed(7).pitch
    found = ask(track_of(np.insert(pitch, len(pitch) // 2, np.full(300, np.nan))), library())
    assert (found[0].entry, verdict(found)) == (7, "match")


def test_a_singer_may_leave_out_an_instrumental_gap():
    samples, middle = performance(8, FORM), round(piece(8, FORM).sections[1].start_s * RATE)
    with_gap = np.insert(samples, middle, performance(8, FORM, voice=0)[: 2 * RATE])
    found = ask(hummed(8, middle / RATE - 5, 10), library() | {8: salience_of(Sound(with_gap))})
    assert (found[0].entry, verdict(found)) == (8, "match")


def test_a_long_clip_is_more_evidence_than_a_short_one():
    long, short = (ask(hummed(9, 0, length_s), library())[0] for length_s in (30, 6))
    assert long.entry == short.entry == 9
    assert long.llr > short.llr


@pytest.mark.parametrize("songs", [1, SONGS])
@pytest.mark.parametrize("length_s", [3, 9, 30])
def test_unknown_tunes_are_never_sure(songs, length_s):
    llrs = [ask(hummed(seed, 0, length_s), library(songs))[0].llr for seed in range(100, 103)]
    assert max(llrs) < math.log(songs) + 4  # Well short of a match.


def test_the_only_song_can_be_sure():
    assert verdict(ask(hummed(0), library(1)), 1) == "match"


def test_copies_of_a_song_do_not_lower_its_llr():
    copies = dict.fromkeys(range(100, 140), recording(1))
    assert ask(hummed(1), library() | copies)[0].llr > ask(hummed(1), library())[0].llr - 0.5


def test_a_steady_tone_is_no_evidence_even_for_a_drone():
    notes = np.array([[0, 20, 57]])
    features = library() | {99: salience_of(Sound(render_notes(notes, timbre=HUM)))}
    assert all(one.llr < 2 for one in ask(track_of(np.full(600, 57)), features))


@pytest.mark.parametrize("pitch", [[], [np.nan] * 400, [60] * 20 + [np.nan] * 400])
def test_a_clip_with_hardly_any_pitch_finds_nothing(pitch):
    assert ask(track_of(pitch), library(2)) == []


def test_an_empty_library_finds_nothing():
    assert search(hummed(1), [], load=lambda _: {}, budget=Budget()) == []


def test_tiny_and_silent_songs_are_passed_over():
    odd = {50: performance(1, FORM)[: 3 * RATE], 51: np.zeros(4 * RATE, np.float32), 52: np.ones(10, np.float32)}
    features = {entry: salience_of(Sound(samples)) for entry, samples in odd.items()}
    found = ask(hummed(2), library(3) | features, also=list(odd), workload=SHORT)
    assert found[0].entry == 2
    assert all(math.isfinite(one.llr) and one.llr < 2 for one in found if one.entry in odd)


def test_a_removed_song_is_not_found_even_when_asked_for():
    assert 1 not in [one.entry for one in ask(hummed(1), library(), removed=[1], also=[1])]


def test_the_shortlist_finds_what_the_full_scan_does():
    for seed in (1, 2, 3):
        quick, full = ask(hummed(seed), library(), workload=SHORT), ask(hummed(seed), library(), exhaustive=True)
        assert (len(quick), len(full)) == (3, SONGS)
        assert (quick[0].entry, quick[0].offset_s) == (seed, full[0].offset_s)


def test_answers_do_not_depend_on_segments():
    assert ask(hummed(4), library(), parts=5, workload=SHORT) == ask(hummed(4), library(), workload=SHORT)


def test_songs_that_other_matchers_favour_are_always_scored():
    found = ask(hummed(1), library(), also=[7, 8, 9, 10, 999], workload=SHORT)
    assert {one.entry for one in found} >= {1, 7, 8, 9, 10}


def test_a_hum_is_found_among_more_songs_than_the_shortlist_holds():
    padding = spliced(library().values(), 0)
    features = {entry: next(padding) for entry in range(100, 300)} | library()
    assert ask(hummed(10), features, parts=2)[0].entry == 10


def test_a_spent_budget_gives_the_best_so_far():
    budget, features = Budget(0), library(2) | dict.fromkeys(range(100, 200), recording(3))
    features[999] = recording(1)
    found = ask(hummed(1), features, budget=budget)
    assert (found[0].entry, budget.ran_out) == (1, True)
    assert 999 not in [one.entry for one in found]


def test_the_rerankers_predictors_are_told_by_either_name_of_the_argument():
    told = {"on_predictors": {}, "on_cues": {}}
    for name, predictors in told.items():
        ask(hummed(1), library(2), **{name: predictors.__setitem__})
    assert told["on_cues"] == told["on_predictors"]
    assert told["on_cues"][1]["wrong"] < told["on_cues"][0]["wrong"]


def test_the_overlay_draws_the_written_melody_in_the_key_of_the_hum():
    track = hummed(2, 0, 9, key=-7, tempo=1.2)
    hop_s, hum, melody = overlay(track, recording(2), ask(track, library())[0])
    notes = piece(2, FORM).melody
    notes = notes[notes[:, 0] < 8]
    middles = np.round((0.1 + notes[:, 0] + notes[:, 1] / 2) / 1.2 / hop_s).astype(int)
    assert len(hum) == len(melody) == pytest.approx(len(track.pitch) * track.hop_s / hop_s, abs=1)
    for line in (hum, melody):
        assert np.mean(abs(line[middles] - (notes[:, 2] - 7)) < 0.8) > 0.85
