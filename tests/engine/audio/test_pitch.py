import numpy as np
import pytest

from engine.audio.voice.pitch import track_pitch
from tests.support.tunes import found, segment_of, sung, tune, voice

TUNES = [tune(seed) for seed in range(20)]


@pytest.mark.parametrize(
    ("key", "harmonics", "noise"),
    [(-17, (1, 0.6, 0.4, 0.2), 0.002), (0, (1, 0.6, 0.4, 0.2), 0.04), (20, (1,), 0.002), (34, (1,), 0.05)],
    ids=["low hum", "hum in noise", "whistle", "whistle above 2.1 kHz in noise"],
)
def test_a_voice_or_whistle_is_tracked_and_found(key, harmonics, noise):
    truth = sung(TUNES[3][10:24], key=key)
    track = track_pitch(voice(truth, harmonics, noise))
    assert len(track.pitch) == len(track.level) == len(track.confidence) == len(truth.pitch)
    assert np.mean(np.abs(track.pitch - truth.pitch)[np.isfinite(truth.pitch)] < 0.5) > 0.9
    assert np.isnan(track.pitch[:4]).all()
    best = found(track, segment_of(TUNES))[0]
    assert (best.entry, best.key_shift % 12) == (3, key % 12)


def test_a_low_voice_with_one_loud_harmonic_is_no_whistle():
    truth = sung(TUNES[3][10:24], key=-17)
    track = track_pitch(voice(truth, (0.2, 0.3, 0.3, 1, 0.3)))
    assert np.nanmedian(np.abs(track.pitch - truth.pitch)) < 0.2


def test_level_is_in_decibels_of_full_scale():
    tone = 0.1 * np.sqrt(2) * np.sin(2 * np.pi * 250 * np.arange(16_000) / 16_000)
    assert track_pitch(tone.astype(np.float32)).level[5:-5] == pytest.approx(-20, abs=0.1)


@pytest.mark.parametrize("level", [0, 0.1])
def test_silence_and_noise_match_nothing(level):
    track = track_pitch(np.random.default_rng(0).normal(0, level, 48_000).astype(np.float32))
    assert np.isfinite(track.pitch).mean() < 0.05
    assert found(track, segment_of(TUNES)) == []


@pytest.mark.parametrize(("key", "harmonics"), [(0, (1, 0.6, 0.4)), (20, (1,))], ids=["hum", "whistle"])
def test_tracking_in_blocks_gives_what_one_pass_does(key, harmonics):
    samples = voice(sung(TUNES[3][:8], key=key), harmonics)
    whole, in_blocks = track_pitch(samples), track_pitch(samples, block=80)
    assert len(whole.pitch) > 160
    for name, values in vars(whole).items():
        assert getattr(in_blocks, name) == pytest.approx(values, abs=1e-3, nan_ok=True)
