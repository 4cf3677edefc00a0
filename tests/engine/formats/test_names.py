from pathlib import PurePosixPath

import pytest

from engine.formats.names import Tags, meant, tags_of_name, tags_of_path, tidy, typed


@pytest.mark.parametrize(
    "name",
    [
        "101 - Queen - Under Pressure.mp3",
        "1-01 Queen - Under Pressure.m4a",
        "(07) Queen - Under Pressure.mp3",
        "12.Queen - Under Pressure.mp3",
        "SC8101-01 - Queen - Under Pressure.mp3",
        "sf001-15 Queen - Under Pressure.mp3",
        "Queen - Under Pressure - CB60123-04.mp3",
        "Queen_-_Under_Pressure.mp3",
        "11_-_Queen_-_Under_Pressure.mp3",
        "Queen - 11 - Under Pressure.flac",
        "Queen - Hot Space - 11 - Under Pressure.flac",
        "Queen - Hot Space - 04 Under Pressure.flac",
        "Queen - Under Pressure [a01QQZyl-_I].webm",
        "Queen - Under Pressure.musicxml",
    ],
)
def test_numbers_and_codes_are_neither_artist_nor_title(name):
    tags = tags_of_name(name)
    assert (tags.artist, tags.title) == ("Queen", "Under Pressure")


@pytest.mark.parametrize(
    ("name", "artist", "title"),
    [
        ("Blink-182 - 1979.mp3", "Blink-182", "1979"),
        ("50 Cent - 21 Questions.mp3", "50 Cent", "21 Questions"),
        ("Taylor Swift - 22.mp3", "Taylor Swift", "22"),
        ("UB40 - Kingston Town [Remastered].mp3", "UB40", "Kingston Town [Remastered]"),
        ("1-800-273-8255.mp3", "", "1-800-273-8255"),
        ("01 99 Luftballons.mp3", "", "99 Luftballons"),
        ("03-queen-under_pressure-grp.mp3", "queen", "under pressure"),
        ("SC8101-02 - Bowie, David - Heroes.mp3", "David Bowie", "Heroes"),
        ("SC8101-03 - Earth, Wind & Fire - September.mp3", "Earth, Wind & Fire", "September"),
        ("Beyonce\u0301 - Halo.mp3", "Beyoncé", "Halo"),
    ],
)
def test_what_only_looks_like_a_number_stays(name, artist, title):
    tags = tags_of_name(name)
    assert (tags.artist, tags.title) == (artist, title)


@pytest.mark.parametrize(
    ("path", "artist", "album", "year"),
    [
        ("/srv/Queen/Hot Space/01 Tide.mp3", "Queen", "Hot Space", None),
        ("/srv/Queen/1982 - Hot Space/CD 2/01 - Tide.mp3", "Queen", "Hot Space", 1982),
        ("/srv/Rock/Queen - Hot Space (1982) [FLAC]/01. Tide.flac", "Queen", "Hot Space", 1982),
        ("/home/ann/Music/Queen/Hot Space/Tide.mp3", "Queen", "Hot Space", None),
        ("/srv/Various Artists/Hits/01 Tide.mp3", "", "Hits", None),
        ("/srv/Compilations/Hits/01 Queen - Tide.mp3", "Queen", "Hits", None),
        ("/srv/Unknown Artist/Unknown Album/01 Tide.mp3", "", "", None),
        ("/Users/Ann/Hot Space/01 Tide.mp3", "", "Hot Space", None),
        ("/Users/Ann/Downloads/01 Tide.mp3", "", "", None),
        ("/srv/band/takes/01 Tide.mp3", "", "", None),
        ("/srv/Rehearsals/Monday/Tide.mp3", "", "", None),
    ],
)
def test_an_albums_folders_give_its_artist_and_other_folders_nothing(path, artist, album, year):
    tags = tags_of_path(PurePosixPath(path))
    assert (tags.title, tags.artist, tags.album, tags.year) == ("Tide", artist, album, year)


@pytest.mark.parametrize(("name", "before"), [("12 Tide.mp3", "11 Ebb.mp3"), ("B2 Tide.mp3", "B1 Ebb.mp3")])
def test_a_bare_number_is_a_tracks_among_numbered_neighbours(name, before):
    assert tags_of_path(PurePosixPath("/srv", name), [before, name]).title == "Tide"
    assert tags_of_path(PurePosixPath("/srv", name), ["99 Luftballons.mp3", name]).title == name[:-4]


@pytest.mark.parametrize(
    "blank",
    ["\u200b\u200d \u2060", "\u3164\uffa0", "\u115f\u1160", "\u2800", "\ufe0f\U000e0100", "\U000e0041\U000e007f",
     "\u202e\u2066\u061c", "\xad\u034f\u180e\ufeff", "\u17b4\u3000\U0001d159", "\u200b" * 199],
    ids=range(10),
)  # fmt: skip
def test_a_name_that_shows_nothing_is_none(blank):
    assert (tidy(blank), typed(blank), meant(blank)) == ("", "", "")
    assert tags_of_name(f"{blank}.mp3") == Tags("Untitled")
    assert tags_of_name(f"Queen - {blank}.mp3") == Tags("Untitled", "Queen")
    assert tags_of_name(f"{blank} - Tide.mp3") == Tags("Tide")


@pytest.mark.parametrize("name", ["👩\u200d🎤", "❤\ufe0f", "می\u200cخواهم", "葛\U000e0100城", "⠎⠁\u2800⠃⠊", "...", "÷"])
def test_a_real_name_keeps_its_joiners_and_selectors(name):
    assert (tidy(name), typed(name), meant(name)) == (name, name, name)
