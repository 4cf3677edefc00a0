import numpy as np
import pytest

from engine.audio.voice.pitch import PitchTrack
from engine.errors import NoTuneError
from engine.matchers.scores import melody_of
from tests.support.tunes import found, segment_of, sung, tune


def line(pitches, span_s=0.4):
    return np.array([(number * span_s, span_s, pitch) for number, pitch in enumerate(pitches)], np.float32)


def pitches(track):
    return np.round(melody_of(track).notes[:, 2]).tolist()


def test_ta_ta_singing_gives_every_note_even_repeated_ones():
    assert pitches(sung(line([60, 60, 67, 67, 69, 69, 67]))) == [60, 60, 67, 67, 69, 69, 67]


def test_legato_humming_is_cut_where_the_pitch_steps():
    notes = melody_of(sung(line([60, 62, 64, 66, 64, 67]), legato=True)).notes
    assert np.round(notes[:, 2]).tolist() == [60, 62, 64, 66, 64, 67]
    assert notes[:, 1] == pytest.approx(0.4, abs=0.07)


def test_a_dip_in_level_parts_repeated_notes():
    pitch = np.repeat(np.array([60, 60, 62, 62, 64], np.float32), 25)
    level = np.where(np.arange(125) % 25 < 2, -32, -20).astype(np.float32)
    assert pitches(PitchTrack(pitch, np.ones(125, np.float32), level)) == [60, 60, 62, 62, 64]


def test_vibrato_does_not_split_a_long_note():
    track = sung(line([60, 62, 64, 65, 67], span_s=1.5))
    track.pitch[:] += 0.7 * np.sin(2 * np.pi * 5.5 * track.hop_s * np.arange(len(track.pitch)))
    assert pitches(track) == [60, 62, 64, 65, 67]


def test_a_slip_of_an_octave_is_mended_but_a_sung_octave_is_kept():
    track = sung(line([55, 55, 57, 55, 67, 64], span_s=0.6))
    track.pitch[22:28] -= 12
    assert pitches(track) == [55, 55, 57, 55, 67, 64]


@pytest.mark.parametrize("notes", [line([60], 5), line([60, 64, 67]), line([60] * 9), line([])], ids=range(4))
def test_too_little_tune_cannot_be_taught(notes):
    with pytest.raises(NoTuneError, match="Sing 5 notes or more"):
        melody_of(sung(notes))


def test_a_taught_tune_is_found_when_someone_else_hums_it():
    taught = [melody_of(sung(tune(seed), key=-7.4, seed=seed)).notes for seed in range(8)]
    best = found(sung(tune(5)[12:32], key=3, tempo=1.2, legato=True), segment_of(taught))[0]
    assert best.entry == 5
    assert best.llr > 10
