import io
import math

import pytest
from PIL import Image, ImageColor

from bot.pictures.canvas import AMBER, BLUE, INK, TRACK
from bot.pictures.music_map import LEFT, RIGHT, TOP, music_map
from bot.pictures.pitch import pitch_picture
from engine import Overlay, Section, Structure

CHORUSES = (Section(50, 75), Section(150, 175))
VERSES = (Section(10, 40), Section(100, 130))


def picture(png):
    return Image.open(io.BytesIO(png))


def shape(choruses=CHORUSES, repeats=(VERSES,), duration_s=200):
    return Structure(duration_s, choruses, repeats, Section(0, min(duration_s, 30)))


def times_in(image, colour, y):
    """The whole seconds of a 200-second song that have a colour on one line of its map."""
    wanted = ImageColor.getrgb(colour)
    return [time for time in range(200) if image.getpixel((round(LEFT + (RIGHT - LEFT) * time / 200), y)) == wanted]


def test_sections_are_drawn_at_their_times_with_the_choruses_on_top():
    image = picture(music_map(shape()))
    assert times_in(image, AMBER, TOP + 6) == [*range(51, 75), *range(151, 175)]
    assert times_in(image, BLUE, TOP + 82) == [*range(11, 40), *range(101, 130)]


def test_the_playing_position_is_a_line_at_its_time():
    assert times_in(picture(music_map(shape(), 85)), INK, TOP + 6) == [85]


def test_a_change_of_key_and_its_direction_are_marked():
    assert len({music_map(shape((CHORUSES[0], Section(150, 175, shift)))) for shift in (0, 1, 2, -2)}) == 4


def test_at_most_five_other_rows_are_drawn():
    heights = [picture(music_map(shape(repeats=(VERSES,) * rows))).height for rows in (4, 5, 6)]
    assert heights[0] < heights[1] == heights[2]


def test_the_map_needs_neither_colour_vision_nor_a_certain_theme():
    def lightness(colour):
        linear = [((channel / 255 + 0.055) / 1.055) ** 2.4 for channel in ImageColor.getrgb(colour)]
        return 0.05 + sum(weight * value for weight, value in zip((0.2126, 0.7152, 0.0722), linear, strict=True))

    assert min(lightness(AMBER) / lightness(BLUE), lightness(BLUE) / lightness(TRACK)) > 2.8
    assert picture(music_map(shape())).mode == "RGB"


@pytest.mark.parametrize(
    "structure",
    [shape((), (), 3), shape((), (), 200), shape((Section(1799, 1800, -5),), ((Section(0, 0.1),),), 1800)],
)
def test_extreme_songs_are_drawn(structure):
    colours = {colour for _, colour in picture(music_map(structure, structure.duration_s + 5)).getcolors(1 << 16)}
    assert ImageColor.getrgb(AMBER) in colours


def rows_in(image, colour, x):
    return [y for y in range(60, image.height) if image.getpixel((x, y)) == ImageColor.getrgb(colour)]


def test_the_hum_is_drawn_over_the_melody_with_higher_notes_higher_and_gaps_left_open():
    melody = (60.0,) * 20 + (math.nan,) * 20 + (66.0,) * 20
    image = picture(pitch_picture(Overlay(0.1, melody[:40] + (64.0,) * 20, melody)))
    assert min(rows_in(image, BLUE, 160)) < min(rows_in(image, AMBER, 160)) < max(rows_in(image, BLUE, 160))
    assert rows_in(image, BLUE, 440) == rows_in(image, AMBER, 440) == []
    assert max(rows_in(image, BLUE, 760)) < min(rows_in(image, AMBER, 760)) < min(rows_in(image, BLUE, 160))


@pytest.mark.parametrize("pitches", [(), (math.nan,) * 9])
def test_an_overlay_with_no_pitch_is_an_empty_picture(pitches):
    assert rows_in(picture(pitch_picture(Overlay(0.1, pitches, pitches))), AMBER, 440) == []
