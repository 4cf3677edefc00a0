import pytest

from engine.errors import LabelError
from engine.structure import (
    Section,
    Structure,
    named_sections,
    next_chorus,
    next_section,
    previous_section,
    with_choruses,
    with_group_as_chorus,
)

CHORUSES = (Section(40, 60), Section(100, 120), Section(150, 170, 2))
VERSES = (Section(10, 40), Section(70, 100))
SONG = Structure(180, CHORUSES, (VERSES,), Section(39.5, 60))


@pytest.mark.parametrize(
    ("position_s", "starts"),
    [
        (0, [None, 10, 40]),
        (39.5, [10, 70, 100]),
        (40, [10, 70, 100]),
        (65, [40, 70, 100]),
        (150, [100, None, 40]),
        (179, [150, None, 40]),
    ],
)
def test_jumps_go_to_starts_and_the_chorus_wraps_round(position_s, starts):
    landed = [jump(SONG, position_s) for jump in (previous_section, next_section, next_chorus)]
    assert [section and section.start_s for section in landed] == starts


def test_a_song_without_sections_has_nowhere_to_jump():
    plain = Structure(60, (), (), Section(10, 40))
    assert [jump(plain, 30) for jump in (previous_section, next_section, next_chorus)] == [None, None, None]


def test_sections_are_named_in_order_of_time():
    names = [name for name, _ in named_sections(SONG)]
    assert names == ["Section A 1", "Chorus 1", "Section A 2", "Chorus 2", "Chorus 3"]


def test_choosing_a_group_swaps_it_with_the_choruses():
    assert with_group_as_chorus(SONG, 0) == Structure(180, VERSES, (CHORUSES,), Section(9.5, 40), corrected=True)


@pytest.mark.parametrize("index", [-1, 1])
def test_a_group_that_is_not_there_is_refused(index):
    with pytest.raises(LabelError, match="no such group"):
        with_group_as_chorus(SONG, index)


def test_old_choruses_keep_a_row_even_on_a_full_map():
    groups = tuple((Section(0, length), Section(90, 90 + length)) for length in (50, 45, 40, 35, 30))
    corrected = with_choruses(Structure(180, CHORUSES, groups, SONG.preview), [Section(125, 145)])
    assert corrected.repeats == (*groups[:4], CHORUSES)


def test_nudged_choruses_leave_no_copy_behind():
    assert with_choruses(SONG, [Section(41, 60), Section(101, 120), Section(151, 170)]).repeats == (VERSES,)


def test_preview_is_the_first_whole_chorus_and_at_most_45_seconds():
    assert with_choruses(SONG, [Section(0, 8), Section(60, 120)]).preview == Section(59.5, 104.5)
