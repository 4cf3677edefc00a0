import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from engine.audio.decoding import RATE
from engine.audio.spectrum import spectrum_of
from engine.matchers.fingerprint import fingerprint_of
from engine.matchers.fingerprint.bands import SABI, Settings, hertz
from engine.matchers.fingerprint.bits import bits_of
from tests.support.backing_tracks import song

PUBLISHED = Settings(lowest_note=62, bits=32, window_s=0.1, hop_s=0.1, lag=1, triangular=False, logarithmic=False)


@pytest.mark.parametrize(("settings", "note"), [(SABI, 69), (SABI, 90), (PUBLISHED, 81)])
def test_a_note_that_starts_sets_its_own_bit_and_clears_the_one_below(settings, note):
    time = np.arange(2 * RATE) / RATE
    samples = (0.1 * np.sin(2 * np.pi * hertz(note) * time) * (time > 1)).astype(np.float32)
    words = fingerprint_of(spectrum_of(samples, window_s=settings.window_s), settings).words
    onset, bit = int(words[9]), note - settings.lowest_note
    assert (onset >> bit & 1, onset >> bit - 1 & 1) == (1, 0)


def test_a_narrow_fingerprint_leaves_the_upper_lanes_empty():
    words = fingerprint_of(spectrum_of(song(0), window_s=0.1), PUBLISHED).words
    assert np.bitwise_or.reduce(words) == 2**32 - 1


def test_another_key_shifts_the_bits():
    original, higher = (bits_of(spectrum_of(song(0, key=key))) for key in (0, 2))
    assert np.mean(original[:, :-2] != higher[:, 2:]) < 0.25
    assert np.mean(original != higher) > 0.4


def test_loudness_changes_almost_no_bits():
    assert np.mean(bits_of(spectrum_of(song(0))) != bits_of(spectrum_of(4 * song(0)))) < 0.01


def test_a_long_strided_spectrum_is_not_copied_whole():
    spectrum = spectrum_of(song(0))
    long = replace(spectrum, magnitude=np.resize(spectrum.magnitude, (6000, 2049))[:, :2000])
    expected = fingerprint_of(spectrum).words[:100]
    tracemalloc.start()
    words, peak = fingerprint_of(long).words, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(words[:100], expected)
    assert peak < long.magnitude.nbytes / 2


def test_silence_has_no_bits():
    assert not fingerprint_of(spectrum_of(np.zeros(3 * RATE, np.float32))).words.any()
