import subprocess
import sys
import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from engine.audio.composer import compose
from engine.audio.decoding import RATE
from engine.audio.spectrum import Spectrum, spectrum_of
from engine.formats.labels import read_labels, write_labels
from engine.structure import REFRAID, SABI, find_structure

POP = "verse chorus verse chorus bridge chorus+2"
BAR_S = 2.4  # At the slowest tempo that is composed.
TIME = np.arange(50 * RATE) / RATE


@cache
def song(seed, form=POP):
    piece = compose(seed, form)
    return piece, spectrum_of(piece.render())


def found_in(seed, form=POP, method=SABI):
    piece, spectrum = song(seed, form)
    return piece, find_structure(spectrum, duration_s=piece.duration_s, method=method)


def structure_of(samples, method=SABI):
    return find_structure(spectrum_of(samples), duration_s=len(samples) / RATE, method=method)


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
    previews = [pytest.approx((chorus.start_s - 0.5, chorus.end_s)) for chorus in structure.choruses]
    assert (structure.preview.start_s, structure.preview.end_s) in previews


def test_a_verse_heard_more_often_is_not_taken_for_the_chorus():
    piece, structure = found_in(5, "intro verse verse chorus verse chorus verse bridge chorus")
    assert times(structure.choruses) == pytest.approx(times(named(piece, "chorus")), abs=BAR_S)


def test_a_closing_vamp_is_not_taken_for_the_chorus():
    piece, structure = found_in(6, "verse chorus verse chorus bridge chorus vamp vamp vamp")
    assert times(structure.choruses) == pytest.approx(times(named(piece, "chorus")), abs=BAR_S)


def test_choruses_are_found_when_the_band_speeds_up():
    piece, spectrum = song(2)
    frames = len(spectrum.magnitude)
    played = np.cumsum(np.linspace(0.98, 1.02, frames)).astype(int).clip(max=frames - 1)
    structure = find_structure(replace(spectrum, magnitude=spectrum.magnitude[played]), duration_s=piece.duration_s)
    expected = np.searchsorted(played, np.array(times(named(piece, "chorus"))) / spectrum.hop_s) * spectrum.hop_s
    assert times(structure.choruses) == pytest.approx(expected.tolist(), abs=BAR_S)


def test_found_sections_survive_export_and_import():
    piece, structure = found_in(1)
    imported = read_labels(write_labels(structure), piece.duration_s)
    assert times(imported.choruses) == pytest.approx(times(structure.choruses))
    assert imported.repeats == structure.repeats


@pytest.mark.parametrize(("key_shifts", "keys"), [(True, [0, 0, 2]), (False, [0, 0])])
def test_refraid_needs_its_key_shifts_for_the_last_chorus(key_shifts, keys):
    piece, structure = found_in(1, "intro chorus verse chorus bridge chorus+2", replace(REFRAID, key_shifts=key_shifts))
    assert [chorus.key_shift for chorus in structure.choruses] == keys
    assert times(structure.choruses) == pytest.approx(times(named(piece, "chorus")[: len(keys)]), abs=BAR_S)


def test_a_song_with_no_repeats_gets_its_fullest_part_as_a_highlight():
    piece, structure = found_in(7, "intro verse bridge chorus coda")
    loud = named(piece, "chorus")[0]
    assert (structure.choruses, structure.repeats) == ((), ())
    assert structure.preview.start_s - 1 <= loud.start_s < loud.end_s <= structure.preview.end_s + 1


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
    assert structure_of(np.tile(compose(1, "verse").render()[: 2 * RATE + 777], 30)).choruses == ()


@pytest.mark.parametrize("method", [SABI, REFRAID], ids=["sabi", "refraid"])
@pytest.mark.parametrize("seconds", [3, 15.5])
def test_a_short_clip_is_its_own_highlight(seconds, method):
    structure = structure_of(compose(1, "verse chorus").render()[: int(seconds * RATE)], method)
    assert (structure.choruses, times([structure.preview])) == ((), [0, seconds])


def test_a_half_hour_track_has_all_its_choruses_in_bounded_memory():
    piece, spectrum = song(1)
    once = spectrum.magnitude[:, :1024]
    count = 18_000 // len(once)
    track = Spectrum(np.tile(once, (count, 1)), spectrum.hop_s, spectrum.bin_hz)
    tracemalloc.start()
    structure = find_structure(track, duration_s=count * len(once) * spectrum.hop_s)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    for round_ in range(count):
        middle_s = round_ * len(once) * spectrum.hop_s + np.mean(times(named(piece, "chorus")[:1]))
        assert any(chorus.start_s < middle_s < chorus.end_s for chorus in structure.choruses)
    assert peak < 200e6


def test_sections_and_labels_load_no_numeric_library():
    code = "import sys, engine.structure; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
