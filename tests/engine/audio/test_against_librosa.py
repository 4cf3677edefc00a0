"""What stays our own for speed, held to librosa's result. `benchmarks.librosa_speed` has the times."""

import librosa
import numpy as np
import pytest

from engine.audio.beats import beats_of, onsets_of, tempo_of
from engine.audio.decoding import RATE
from engine.audio.melody.separation import VOICE_RATE, WINDOW, wavering_part
from engine.audio.spectrum import spectrum_of
from engine.matchers.fingerprint.bands import hertz
from engine.matchers.harmony.chroma import partials_of, tuning_of
from tests.support.music import performance


def test_the_spectrum():
    samples = performance(1, "verse")
    theirs = np.abs(librosa.stft(samples, n_fft=4096, hop_length=1600)).T / 1024
    assert spectrum_of(samples).magnitude == pytest.approx(theirs, abs=1e-5)


def test_the_frequencies_of_notes():
    assert [hertz(note) for note in (21, 60.5, 108)] == pytest.approx(librosa.midi_to_hz([21, 60.5, 108]))


@pytest.mark.parametrize("sharp", [-0.3, 0.0, 0.2])
def test_the_tuning(sharp):
    samples = performance(2, "verse", key=sharp, voice=0)
    theirs = librosa.estimate_tuning(y=samples, sr=RATE, n_fft=4096)
    assert tuning_of(partials_of(spectrum_of(samples))) == pytest.approx(theirs, abs=0.08)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_beats(seed):
    onsets = onsets_of(performance(seed, "verse chorus"))
    tempo, theirs = librosa.beat.beat_track(onset_envelope=onsets, sr=RATE, hop_length=256, units="time")
    assert tempo_of(onsets)[0] == pytest.approx(np.ravel(tempo)[0], rel=0.03)
    assert np.abs(theirs[:, None] - beats_of(onsets, tempo_of(onsets)[0])).min(axis=1).max() < 0.04


def test_the_separation():
    samples = performance(1, "verse")
    window = np.sin(np.pi * np.arange(WINDOW) / WINDOW)
    spectrum = librosa.stft(samples, n_fft=WINDOW, hop_length=WINDOW // 2, window=window)
    _, smeared = librosa.decompose.hpss(spectrum, kernel_size=(5, 7))
    theirs = librosa.istft(smeared[: WINDOW // 4 + 1], hop_length=WINDOW // 4, window=window[::2])
    inside = slice(VOICE_RATE, 14 * VOICE_RATE)
    assert np.corrcoef(wavering_part(samples)[inside], theirs[inside])[0, 1] > 0.99
