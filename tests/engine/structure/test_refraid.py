from math import log

import numpy as np
import pytest

from engine.structure import Section
from engine.structure.paper.lines import otsu
from engine.structure.paper.refraid import Group, chorus_measure, ranked


def group(length_s, *starts, reliability=0.5):
    *earlier, anchor = (Section(start, start + length_s) for start in starts)
    return Group(anchor, dict.fromkeys(earlier, reliability))


CHORUS = group(14, 46, 146, 200)


def test_otsu_splits_two_clusters_between_them():
    assert otsu(np.array([0.1, 0.9, 0.2, 0.15, 0.8, 0.12])) == pytest.approx(0.5)


def test_the_measure_is_reliability_times_log_length():
    assert chorus_measure(CHORUS, []) == pytest.approx(1.5 * log(10))


@pytest.mark.parametrize("length_s", [7, 41])
def test_a_section_too_short_or_long_cannot_be_the_chorus(length_s):
    assert chorus_measure(group(length_s, 0, 100), []) == 0


def test_ending_a_long_repeat_doubles_a_sections_reliability():
    assert chorus_measure(CHORUS, [group(60, 0, 100)]) == pytest.approx(2.5 * log(10))


def test_two_like_halves_add_half_their_reliability():
    assert chorus_measure(CHORUS, [group(7, 200, 207, reliability=0.4)]) == pytest.approx(1.7 * log(10))


def test_the_assumptions_lift_a_chorus_over_a_riff_that_is_heard_more_often():
    riff = group(14, 62, 76, 162, 176)
    groups = [riff, CHORUS, group(60, 0, 100)]
    assert ranked(groups, assumptions=False)[0] is riff
    assert ranked(groups, assumptions=True)[0] is CHORUS
