import pytest

from engine.formats.names import Tags, tags_of_name


@pytest.mark.parametrize(
    "name",
    [
        "{}---aB3xK9-Qw7E",
        "{}----B3xK9_Qw7E",
        "{} [dQw4w9WgXcQ].f251",
        "{}-dQw4w9WgXcQ",
        "{} (dQw4w9WgXcQ)",
        "{} [sm9876543]",
        "{}_so12345678",
        "[nm1234567] {}",
        "sm12345678 - {}",
        "{} [BV1xx411c7mD_p2]",
        "{} [293847561]",
    ],
)
def test_a_downloaders_id_is_no_part_of_the_title(name):
    assert tags_of_name(name.format("Keepers - Tide") + ".webm") == Tags("Tide", "Keepers")


@pytest.mark.parametrize(
    "title",
    [
        "Tide-Unstoppable",
        "Tide [Bonus-Track]",
        "Tide---Remaster-09",
        "Tide (LiveAtTokyo)",
        "Tide [19850713]",
        "so 1234",
    ],
)
def test_words_of_an_ids_length_stay(title):
    assert tags_of_name(f"Keepers - {title}.mp3") == Tags(title, "Keepers")
