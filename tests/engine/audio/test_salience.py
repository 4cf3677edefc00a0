import numpy as np
import pytest

from engine.audio.decoding import RATE, Sound
from engine.audio.melody.harmonics import LOWEST_PITCH, STEPS
from engine.audio.melody.network import PIECE
from engine.audio.melody.salience import CERTAIN, HOP_S, OVERLAP
from engine.audio.melody.separation import VOICE_RATE, wavering_part
from engine.audio.synthesis import ORGAN, VOICE, render_notes
from engine.matchers.vocals import Salience, build_index, salience_of
from tests.support.music import performance, piece


def tone(hz, seconds=12, vibrato=0.0):
    time = np.arange(seconds * RATE) / RATE
    return np.sin(2 * np.pi * hz * np.cumsum(1 + vibrato * np.sin(2 * np.pi * 5.5 * time)) / RATE).astype(np.float32)


def melody_in(samples):
    salience = salience_of(Sound(samples))
    return LOWEST_PITCH + salience.pitch[:, 0] / STEPS, salience.strength.sum(axis=1) / CERTAIN


def test_a_wavering_partial_is_kept_and_a_steady_one_removed():
    kept = wavering_part(tone(500) + tone(1500, vibrato=0.03))
    power, hz = np.abs(np.fft.rfft(kept)) ** 2, np.fft.rfftfreq(len(kept), 1 / VOICE_RATE)
    assert len(kept) == 12 * VOICE_RATE
    assert power[abs(hz - 1500) < 80].sum() > 100 * power[abs(hz - 500) < 80].sum()


def test_a_click_stays_where_it_was():
    samples = np.zeros(12 * RATE, np.float32)
    samples[[RATE, 10 * RATE]] = 1, 2
    kept = wavering_part(samples)
    assert (kept[: 5 * VOICE_RATE].argmax(), kept.argmax()) == (VOICE_RATE, 10 * VOICE_RATE)


@pytest.mark.parametrize("band", ["band", "piano", "guitar"])
def test_the_strongest_pitch_is_the_sung_one(band):
    pitch, _ = melody_in(performance(1, "verse chorus", band=band))
    notes = piece(1, "verse chorus").melody
    found = pitch[((notes[:, 0] + notes[:, 1] / 2) / HOP_S).astype(int)]
    assert np.mean(abs(found - notes[:, 2]) < 0.75) > 0.85


def test_a_voice_is_followed_under_a_louder_organ():
    sung = render_notes(np.array([[1, 1, 62], [2, 1, 66]]), timbre=VOICE, duration_s=4)
    pitch, _ = melody_in(sung + 2 * render_notes(np.array([[0, 4, 55]]), timbre=ORGAN))
    assert pitch[[round(1.5 / HOP_S), round(2.5 / HOP_S)]] == pytest.approx([62, 66], abs=0.5)


def test_noise_and_digital_silence_are_rests():
    samples = np.zeros(9 * RATE, np.float32)
    samples[: 3 * RATE] = render_notes(np.array([[0, 3, 60]]), timbre=VOICE)
    samples[3 * RATE : 6 * RATE] = np.random.default_rng(0).normal(0, 0.05, 3 * RATE)
    _, voiced = melody_in(samples)
    sung, noise, silence = (part.mean() for part in np.array_split(voiced, 3))
    assert sung > 0.7
    assert max(noise, silence) < 0.3


def test_a_song_of_229_seconds_takes_under_48_kb():
    tenth = salience_of(Sound(performance(1, "verse chorus")[: round(22.9 * RATE)]))
    salience = Salience(*(np.concatenate([array] * 10) for array in vars(tenth).values()))
    assert sum(array.nbytes for part in (salience, build_index([salience])) for array in vars(part).values()) < 48 << 10


def test_analysis_in_blocks_gives_what_one_pass_does():
    samples = np.resize(performance(1, "verse chorus"), 40 * RATE)
    sound = Sound(samples, 0.3 * np.roll(samples, 999))
    whole, in_blocks = salience_of(sound), salience_of(sound, block=PIECE)
    assert len(whole.pitch) > PIECE + OVERLAP
    for name, values in vars(whole).items():
        assert np.abs(values - getattr(in_blocks, name).astype(int)).max() <= 1
