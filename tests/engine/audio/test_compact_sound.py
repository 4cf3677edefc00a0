import numpy as np
import pytest

from engine import registry
from engine.adding.analysis import FEATURES_TOP_HZ
from engine.audio.decoding import Sound
from engine.audio.melody.salience import salience_of
from engine.audio.spectrum import spectrum_of
from engine.structure.texture import texture_of
from tests.support.music import part, performance


def test_every_reader_of_a_long_recording_takes_its_16_bit_floats():
    samples = part(performance(1, "verse", singer=1), 0, 6)
    full = Sound(samples, samples[::-1] / 4)
    compact = Sound(full.samples.astype(np.float16), full.side.astype(np.float16))
    assert np.abs(spectrum_of(compact.samples).magnitude - spectrum_of(full.samples).magnitude).max() < 1e-4
    assert texture_of(compact).onsets == pytest.approx(texture_of(full).onsets, abs=0.01)
    assert texture_of(compact).sides == pytest.approx(texture_of(full).sides, rel=0.01)
    assert np.mean(salience_of(compact).pitch[:, 0] == salience_of(full).pitch[:, 0]) > 0.95


def test_no_feature_reads_what_a_long_recordings_spectrum_discards():
    whole, lower = (spectrum_of(part(performance(1, "verse", singer=1), 0, 8)) for _ in range(2))
    lower.discard_above(FEATURES_TOP_HZ)
    assert np.array_equal(lower.magnitude, whole.magnitude[:, :1025])
    for spec in (spec for spec in registry.ALL if spec.source == "spectrum"):
        assert spec.packed(spec.extract(lower)) == spec.packed(spec.extract(whole))
