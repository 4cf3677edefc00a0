import re
from fractions import Fraction
from importlib import resources

import numpy as np
import pytest

from engine.formats.scores.starter import starter_tunes
from tests.support.tunes import found, segment_of, sung

TUNES = {tune.title: tune.melodies[0].notes for tune in starter_tunes()}


def test_dotted_pairs_tempo_and_octaves_are_read():
    notes = TUNES["Happy Birthday"]
    assert notes[:6, 2].tolist() == [55, 55, 57, 55, 60, 59]
    assert notes[:6, 1] * 108 / 60 == pytest.approx([0.75, 0.25, 1, 1, 1, 2])
    assert len(notes) == 25


def test_ties_and_sharps_are_read():
    assert TUNES["When the Saints Go Marching In"][3, 1] == pytest.approx(5 * 60 / 192)
    assert 56 in TUNES["Greensleeves"][:, 2]


def test_every_inner_bar_is_full():
    text = resources.files("engine.formats.scores").joinpath("starter.abc").read_text(encoding="utf-8")
    tunes = re.findall(r"T:(.*)\n.*\nM:(.*)\nL:(.*)\n.*\nK:C\n([^\]]*)\|\]", text)
    assert len(tunes) == len(TUNES) >= 30
    for title, metre, unit, body in tunes:
        for bar in body.split("|")[1:-1]:
            lengths = [
                Fraction(int(times or 1), 1 + len(half)) for times, half in re.findall(r"[A-Ga-gz],?(\d?)(/?)", bar)
            ]
            assert sum(lengths) * Fraction(unit) == Fraction(metre), (title, bar)


def test_every_tune_is_told_from_the_others_by_its_opening():
    library = segment_of(list(TUNES.values()))
    for entry, (title, notes) in enumerate(TUNES.items()):
        opening = notes[: np.searchsorted(notes[:, 0], 9)]
        assert found(sung(opening, key=-4), library)[0].entry == entry, title
