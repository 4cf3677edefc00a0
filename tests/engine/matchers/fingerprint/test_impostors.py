"""What must not match."""

import numpy as np
import pytest

from engine.audio.composer import compose
from engine.audio.decoding import RATE, Sound
from engine.core.evidence import Budget
from engine.matchers.fingerprint import query_of, search, search_altered
from tests.support.backing_tracks import (
    HARMLESS,
    SEEDS,
    SURE,
    drum_loop,
    fingerprint,
    heaviest,
    levelled,
    library,
    plain,
    segment,
    song,
    talk,
)
from tests.support.music import part

TIME = np.arange(10 * RATE) / RATE
NOT_MUSIC = {
    "tone": 0.14 * np.sin(2 * np.pi * 440 * TIME),
    "drone": sum(0.1 * np.sin(2 * np.pi * 110 * k * TIME) / k for k in range(1, 20)),
    "clicks": 3.0 * (np.arange(len(TIME)) % 7919 == 0),
    "drum loop": drum_loop(10, 0.47),
    "fast drum loop": drum_loop(10, 0.34),
}


def test_silence_is_no_evidence():
    evidence = search(query_of(Sound(np.zeros(5 * RATE, np.float32))), library(), budget=Budget())
    assert evidence == []


@pytest.mark.parametrize("clip", [np.random.default_rng(0).normal(size=len(TIME)), talk(10)], ids=["noise", "talk"])
def test_noise_and_talk_are_no_evidence(clip):
    assert heaviest(clip) < HARMLESS


@pytest.mark.parametrize("name", NOT_MUSIC)
@pytest.mark.parametrize("length_s", [3, 10])
def test_sound_without_a_tune_does_not_match_a_song_that_opens_with_it(name, length_s):
    opening = NOT_MUSIC[name]
    segments = [segment([fingerprint(np.concatenate([opening, part(song(0), 0, 10) + opening]))])]
    assert heaviest(part(opening, 0, length_s), segments) < HARMLESS


@pytest.mark.parametrize("drums", [1, 3])
def test_two_songs_on_one_drum_loop_are_not_one_song(drums):
    def on_the_loop(seed, singer=0):
        piece = song(seed, tempo=compose(seed).beat_s / 0.5, band="guitar", singer=singer)
        return part(piece, 0, 30) + drums * drum_loop(30, 0.5)

    segments = [segment([fingerprint(on_the_loop(1))])]
    assert heaviest(on_the_loop(2), segments) < HARMLESS
    assert heaviest(part(on_the_loop(2), 4, 10), segments) < HARMLESS
    assert plain(part(on_the_loop(1, singer=1), 4, 10), segments)[0].llr > SURE


def test_llrs_of_unrelated_songs_on_the_same_instruments_fall_off_exponentially():
    clips = [part(song(seed, "chorus"), 1, length_s) for seed in range(20, 28) for length_s in (3, 10)]
    queries = [query_of(Sound(levelled(clip))) for clip in clips]
    for find in (search, search_altered):
        llrs = np.array([evidence.llr for query in queries for evidence in find(query, library(), budget=Budget())])
        for nats in (2, 4, 6):
            assert np.sum(llrs > nats) <= len(clips) * len(SEEDS) * np.exp(-nats)
