import numpy as np
import pytest

from engine.audio.decoding import LEVEL, RATE, Sound
from engine.audio.synthesis import HUM, VOICE, WHISTLE, render_notes
from engine.audio.voice.hearing import hear
from engine.audio.voice.pitch import track_pitch
from tests.support.music import part, performance, piece
from tests.support.speech import spoken

FORM = "verse chorus"


def heard(samples):
    sound = Sound((samples * LEVEL / samples.std()).astype(np.float32))
    return hear(sound, track_pitch(sound.samples))


def noise(size):
    return np.random.default_rng(0).normal(size=size)


@pytest.mark.parametrize("how", [{}, {"key": -14}, {"tempo": 1.5}, {"key": 0, "whistle": True}])
def test_a_hum_or_a_whistle_is_a_lone_voice_with_a_tune(how):
    hearing = heard(piece(1, FORM).hum(0, 8, **how))
    assert hearing.lone_voice > 0.9
    assert hearing.complaint is None


def test_hiss_and_mains_hum_are_not_accompaniment():
    hum = piece(2, FORM).hum(0, 8)
    mains = sum(np.sin(2 * np.pi * hz * np.arange(len(hum)) / RATE) for hz in (50, 150, 250))
    hearing = heard(hum + hum.std() * (0.2 * noise(len(hum)) + 0.1 * mains))
    assert hearing.lone_voice > 0.5
    assert hearing.complaint is None


def test_wide_vibrato_is_not_speech():
    notes = piece(3, FORM).melody[:16]
    assert heard(render_notes(notes, timbre=VOICE)).complaint is None


@pytest.mark.parametrize("how", [{}, {"voice": 0}, {"band": "piano"}, {"band": "guitar"}])
def test_a_band_is_not_a_lone_voice(how):
    assert heard(part(performance(1, FORM, **how), 5, 8)).lone_voice < 0.1


def test_a_hum_is_heard_in_a_long_clip_that_is_mostly_silent():
    hearing = heard(np.concatenate([piece(1, FORM).hum(0, 6), 1e-4 * noise(20 * RATE)]))
    assert hearing.lone_voice > 0.9
    assert hearing.complaint is None


@pytest.mark.parametrize(("timbre", "pitch"), [(HUM, 55), (VOICE, 64), (WHISTLE, 86)])
def test_one_held_note_is_named(timbre, pitch):
    assert "one held note" in heard(render_notes(np.array([[0, 5, pitch]]), timbre=timbre)).complaint


def test_noise_has_no_pitch():
    hearing = heard(noise(5 * RATE))
    assert "no pitch" in hearing.complaint
    assert hearing.lone_voice == 0


def test_two_notes_are_too_short():
    notes = np.array([[1, 0.5, 57], [1.5, 0.5, 60]])
    assert "too short" in heard(render_notes(notes, timbre=HUM, duration_s=4)).complaint


def test_a_tune_that_barely_rises_out_of_the_noise_is_too_quiet():
    hum = piece(1, FORM).hum(0, 6)
    swell = np.where(np.arange(len(hum)) < RATE, 0.7, 0.02)
    assert "too quiet" in heard(hum / hum.std() * swell + noise(len(hum))).complaint


def test_speech_is_named(tmp_path):
    hearing = heard(spoken("Does anybody know the song that was playing in the shop yesterday afternoon?", tmp_path))
    assert "speech" in hearing.complaint
    assert hearing.lone_voice > 0.5
