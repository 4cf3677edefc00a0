from itertools import accumulate

import pytest

from engine import LimitError
from engine.formats.chapters import Chapter, chapters_in, songs_among
from tests.fuzzing.samples import chapters_of


def songs(*chapters):
    """From pairs of a title and a length."""
    ends_s = accumulate(length_s for _, length_s in chapters)
    found = [Chapter(end_s - length_s, end_s, title) for (title, length_s), end_s in zip(chapters, ends_s, strict=True)]
    return [(each.number, each.start_s, each.end_s, each.tags.artist, each.tags.title) for each in songs_among(found)]


@pytest.mark.parametrize(
    "titles",
    [
        ["Intro", "Verse 1", "Chorus", "Outro"],
        ["イントロ", "Aメロ", "1番サビ", "ラスサビ"],
        ["Intro", "Tide", "Credits"],
        ["Tide", "[SponsorBlock]: Non-Music Section", "Tide", "[SponsorBlock]: Endcards/Credits"],
        ["Chapter 01", "Chapter 02"],
        ["Tide"],
    ],
)
def test_the_sections_of_a_song_leave_it_whole(titles):
    assert songs(*((title, 60) for title in titles)) == []


def test_many_short_chapters_and_a_muxers_even_marks_are_no_songs():
    assert songs(*((f"A line, the {n}th", 20) for n in range(9))) == []
    assert songs(("Chapter 1", 300), ("Chapter 2", 300), ("Chapter 3", 100)) == []


def test_an_album_keeps_its_intro_and_loses_its_sponsor_and_track_numbers():
    assert songs(
        ("01. Intro", 40), ("02. Tide", 60), ("[SponsorBlock]: Sponsor", 20), ("02. Tide", 60), ("1979", 90)
    ) == [
        (1, 0, 40, "", "Intro"),
        (2, 40, 180, "", "Tide"),
        (5, 180, 270, "", "1979"),
    ]


def test_untitled_chapters_as_long_as_songs_are_songs():
    assert songs(("Chapter 1", 200), ("", 170)) == [(1, 0, 200, "", ""), (2, 200, 370, "", "")]


def test_a_compilation_names_each_artist_but_a_live_album_does_not():
    assert [each[3:] for each in songs(("Zoë - Tide", 99), ("Ann - Ebb", 99))] == [("Zoë", "Tide"), ("Ann", "Ebb")]
    assert [each[4] for each in songs(("Tide - Live", 99), ("Ebb - Live", 99))] == ["Tide - Live", "Ebb - Live"]


def test_escapes_are_undone_and_the_count_is_limited():
    assert chapters_in(chapters_of([r"a\=b\; 港"], 30)) == [Chapter(0, 30, "a=b; 港")]
    with pytest.raises(LimitError, match="999 chapters"):
        chapters_in(chapters_of(["a"] * 1000, 30))
