import pytest

from engine.errors import LimitError
from engine.formats.cue_sheets import read_cue_sheet
from engine.formats.names import Tags

SHEET = 'PERFORMER "Various"\nFILE "a.wav"   WAVE\nTRACK 01 AUDIO\nTITLE "{}"\nINDEX 01 00:02:15\n'


def test_a_remark_starts_no_track():
    (track,) = read_cue_sheet(SHEET.format("Tide") + "REM TRACK 02 AUDIO\nREM INDEX 01 03:00:00\nREM DATE 1991")
    assert (track.file, track.start_s, track.tags) == ("a.wav", 2.2, Tags("Tide", year=1991))


@pytest.mark.parametrize(("title", "tags"), [("\u2800", Tags()), ("Queen - \u200b", Tags("", "Queen"))])
def test_an_invisible_title_is_none(title, tags):
    assert read_cue_sheet(SHEET.format(title))[0].tags == tags


def test_a_long_run_of_spaces_is_read_and_an_endless_sheet_is_refused():
    spaced = SHEET.replace("a.wav", f"a{' ' * 400_000}.wav").format(f"Tide{' ' * 400_000}")
    assert read_cue_sheet(spaced)[0].tags.title == "Tide"
    with pytest.raises(LimitError, match="1,000,000 characters"):
        read_cue_sheet(spaced * 2)


def test_remarks_give_the_genre_the_first_year_and_a_reading():
    head = 'REM GENRE "Enka"\nREM DATE 2021\nREM ORIGINALDATE 1975\n'
    (track,) = read_cue_sheet(f"{head}TRACK 01 AUDIO\nTITLE 港\nREM TITLESORT みなと\nINDEX 01 00:00:00")
    assert track.tags == Tags("港", year=1975, title_reading="みなと", genres=("Enka",))
