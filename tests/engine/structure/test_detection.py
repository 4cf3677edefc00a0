import subprocess
import sys
import tracemalloc
from dataclasses import replace
from functools import cache

import librosa
import numpy as np
import pytest

from engine.audio.composer import compose
from engine.audio.decoding import RATE, Sound
from engine.audio.spectrum import Spectrum, spectrum_of
from engine.formats.labels import read_labels, write_labels
from engine.structure import REFRAID, SABI, find_structure
from engine.structure.texture import texture_of

POP = "verse chorus verse chorus bridge chorus+2"
BAR_S = 2.4  # At the slowest tempo that is composed.
TIME = np.arange(50 * RATE) / RATE


@cache
def song(seed, form=POP):
    piece = compose(seed, form)
    return piece, piece.render()


@cache
def found_in(seed, form=POP, method=SABI):
    piece, samples = song(seed, form)
    return piece, structure_of(samples, method)


def structure_of(samples, method=SABI):
    """As a song is analysed when it is added."""
    sound = Sound(samples.astype(np.float32))
    return find_structure(spectrum_of(samples), duration_s=sound.duration_s, method=method, texture=texture_of(sound))


def peak_bytes(job):
    tracemalloc.start()
    result, peak = job(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return result, peak


def times(sections):
    return [time for section in sections for time in (section.start_s, section.end_s)]


def named(piece, name):
    return [part for part in piece.sections if part.name == name]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_every_chorus_is_found_with_its_key(seed):
    piece, structure = found_in(seed)
    assert times(structure.choruses) == pytest.approx(times(named(piece, "chorus")), abs=BAR_S)
    assert times(structure.choruses)[::2] == pytest.approx(times(named(piece, "chorus"))[::2], abs=0.3)
    assert [chorus.key_shift for chorus in structure.choruses] == [0, 0, 2]


def test_a_change_of_key_downwards_is_negative():
    _, structure = found_in(4, "verse chorus verse chorus bridge chorus+-3")
    assert [chorus.key_shift for chorus in structure.choruses] == [0, 0, -3]


def test_the_verses_are_another_group():
    piece, structure = found_in(1)
    assert times(structure.repeats[0]) == pytest.approx(times(named(piece, "verse")), abs=BAR_S)


def test_the_preview_is_a_whole_chorus_with_a_lead_in():
    _, structure = found_in(1)
    start_s, end_s = structure.preview.start_s, structure.preview.end_s
    assert any(0.3 <= one.start_s - start_s <= 2.1 and abs(one.end_s - end_s) < BAR_S for one in structure.choruses)


def test_a_verse_heard_more_often_is_not_taken_for_the_chorus():
    piece, structure = found_in(5, "intro verse verse chorus verse chorus verse bridge chorus")
    assert times(structure.choruses) == pytest.approx(times(named(piece, "chorus")), abs=BAR_S)


def test_a_closing_vamp_is_not_taken_for_the_chorus():
    piece, structure = found_in(6, "verse chorus verse chorus bridge chorus vamp vamp vamp")
    assert times(structure.choruses) == pytest.approx(times(named(piece, "chorus")), abs=BAR_S)


def test_choruses_are_found_when_the_band_speeds_up():
    piece, samples = song(2)
    spectrum = spectrum_of(samples)
    frames = len(spectrum.magnitude)
    played = np.cumsum(np.linspace(0.98, 1.02, frames)).astype(int).clip(max=frames - 1)
    structure = find_structure(replace(spectrum, magnitude=spectrum.magnitude[played]), duration_s=piece.duration_s)
    expected = np.searchsorted(played, np.array(times(named(piece, "chorus"))) / spectrum.hop_s) * spectrum.hop_s
    assert times(structure.choruses) == pytest.approx(expected.tolist(), abs=BAR_S)


def test_found_sections_survive_export_and_import():
    _, structure = found_in(1)
    imported = read_labels(write_labels(structure), structure.duration_s)
    assert times(imported.choruses) == pytest.approx(times(structure.choruses))
    assert [one.name for one in imported.sections] == [one.name for one in structure.sections]


@pytest.mark.parametrize(("key_shifts", "keys"), [(True, [0, 0, 2]), (False, [0, 0])])
def test_refraid_needs_its_key_shifts_for_the_last_chorus(key_shifts, keys):
    piece, structure = found_in(1, "intro chorus verse chorus bridge chorus+2", replace(REFRAID, key_shifts=key_shifts))
    assert [chorus.key_shift for chorus in structure.choruses] == keys
    assert times(structure.choruses) == pytest.approx(times(named(piece, "chorus")[: len(keys)]), abs=BAR_S)


@cache
def short_edit(seed):
    """Its one chorus, as found and as written."""
    piece = compose(seed, "intro verse bridge chorus coda")
    samples, (written,) = piece.render(), named(piece, "chorus")
    samples[round(written.start_s * RATE) : round(written.end_s * RATE)] *= 1.4  # A band plays it 3 dB louder.
    (found,) = structure_of(samples).choruses
    return found, written


@pytest.mark.parametrize("seed", [7, 8, 10])
def test_the_one_chorus_of_a_short_edit_is_found_by_its_sound(seed):
    found, written = short_edit(seed)
    assert found.start_s == pytest.approx(written.start_s, abs=BAR_S)
    assert found.end_s > written.end_s - BAR_S


RUNS_ON = pytest.mark.xfail(reason="The chorus takes in 10 s of the sung coda.", strict=True, raises=AssertionError)


@pytest.mark.parametrize("seed", [pytest.param(7, marks=RUNS_ON), pytest.param(8, marks=RUNS_ON), 10])
def test_the_chorus_of_a_short_edit_ends_before_its_coda(seed):
    found, written = short_edit(seed)
    assert found.end_s == pytest.approx(written.end_s, abs=BAR_S)


def test_sections_have_names_and_cover_the_song():
    piece, structure = found_in(2, "intro verse lift chorus intro verse lift chorus solo chorus coda")
    assert times(structure.sections)[1:-1:2] == times(structure.sections)[2::2]
    assert (structure.sections[0].start_s, structure.sections[-1].end_s) == (0, structure.duration_s)
    middles_s = [(part.start_s + part.end_s) / 2 for part in piece.sections]
    names = [next(one.name for one in structure.sections if one.end_s > time_s) for time_s in middles_s]
    assert names[:8] == ["intro", "verse", "pre-chorus", "chorus", "instrumental", "verse", "pre-chorus", "chorus"]
    assert (names[8] in ("bridge", "instrumental"), names[9:]) == (True, ["chorus", "outro"])


def padding_of(kind):
    random, time_s = np.random.default_rng(0), np.arange(100 * RATE) / RATE
    if kind != "talk":
        return random.normal(0, 0.05 * (kind == "applause"), len(time_s)).astype(np.float32)
    pitch = 150 * 2 ** np.interp(time_s, np.arange(0, 100, 0.12), random.normal(0, 0.2, 834))
    phase = (2 * np.pi * (np.cumsum(pitch) / RATE % 1)).astype(np.float32)
    return sum(np.sin(k * phase) / k for k in range(1, 12)) * (time_s % 0.3 < 0.2) / 10


@pytest.mark.parametrize("around", ["silence", "applause", "talk"])
def test_what_lies_around_a_song_only_delays_its_choruses(around):
    (piece, samples), padding = song(1), padding_of(around)
    structure = structure_of(np.concatenate([padding, samples, padding, padding]))
    assert times(structure.choruses) == pytest.approx(np.add(times(named(piece, "chorus")), 100), abs=BAR_S)
    assert structure_of(padding).choruses == ()


def test_sections_start_on_beats_and_the_tempo_and_the_key_are_given():
    piece, structure = found_in(3)
    assert structure.tempo_bpm == pytest.approx(60 / piece.beat_s, rel=0.01)
    beats = np.array([one.start_s for one in structure.sections]) / piece.beat_s
    assert np.abs(beats - beats.round()).max() * piece.beat_s < 0.06
    tonic, mode = structure.key.split()
    scale = (librosa.note_to_midi(tonic) + np.array(librosa.key_to_degrees(f"C:{mode[:3]}"))) % 12
    assert np.isin(piece.melody[piece.melody[:, 0] < piece.sections[-1].start_s - 1, 2] % 12, scale).all()


@pytest.mark.parametrize("method", [SABI, REFRAID], ids=["sabi", "refraid"])
@pytest.mark.parametrize(
    "samples",
    [
        np.random.default_rng(0).normal(size=len(TIME)),
        np.sin(2 * np.pi * 443.3 * TIME),
        np.zeros(len(TIME)),
    ],
    ids=["noise", "tone", "silence"],
)
def test_sound_without_music_has_no_chorus(samples, method):
    structure = structure_of(samples, method)
    assert structure.choruses == ()
    assert 0 <= structure.preview.start_s <= structure.preview.end_s - 20 <= 30


def test_a_short_loop_is_not_a_chorus():
    assert structure_of(np.tile(song(1)[1][: 2 * RATE + 777], 30)).choruses == ()


@pytest.mark.parametrize("method", [SABI, REFRAID], ids=["sabi", "refraid"])
@pytest.mark.parametrize("seconds", [3, 15.5])
def test_a_short_clip_is_its_own_highlight(seconds, method):
    structure = structure_of(song(1)[1][: int(seconds * RATE)], method)
    assert (structure.choruses, times([structure.preview])) == ((), [0, seconds])


def test_a_half_hour_track_has_all_its_choruses_in_bounded_memory():
    piece, samples = song(1)
    spectrum = spectrum_of(samples)
    once = spectrum.magnitude[:, :1024]
    count = 18_000 // len(once)
    track = Spectrum(np.tile(once, (count, 1)), spectrum.hop_s, spectrum.bin_hz)
    found_in(1)  # Loads the kernels.
    structure, peak = peak_bytes(lambda: find_structure(track, duration_s=count * len(once) * spectrum.hop_s))
    for round_ in range(count):
        middle_s = round_ * len(once) * spectrum.hop_s + np.mean(times(named(piece, "chorus")[:1]))
        assert any(chorus.start_s < middle_s < chorus.end_s for chorus in structure.choruses)
    assert peak < 100e6


def test_the_texture_is_made_without_a_copy_of_the_samples():
    samples = np.resize(song(1)[1], 300 * RATE)
    texture, peak = peak_bytes(lambda: texture_of(Sound(samples, side=samples)))
    assert len(texture.centre) == len(texture.sides) == 3001
    assert peak < 0.75 * samples.nbytes


def test_sections_and_labels_load_no_numeric_library():
    code = "import sys, engine.structure; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
