import io
from pathlib import Path

import pytest
from PIL import Image

from engine.formats.artwork import Pictures, thumbnail


def saved(image, kind, **options):
    image.save(buffer := io.BytesIO(), kind, **options)
    return buffer.getvalue()


def test_a_recordings_own_picture_comes_before_the_front_cover():
    pictures = Pictures(["back cover.jpg", "Folder.jpg", "ÉTÉ [CO].png", "tide.JPG", "ebb.txt"])
    found = [pictures.of(Path("in", name)) for name in ("Été.mp3", "Tide.mp3", "Ebb.mp3")]
    assert found == [Path("in/ÉTÉ [CO].png"), Path("in/tide.JPG"), Path("in/Folder.jpg")]


def test_a_large_picture_is_shrunk_and_turned_upright():
    (exif := Image.Exif())[0x0112] = 6
    assert Image.open(io.BytesIO(thumbnail(saved(Image.new("L", (3200, 800)), "PNG", exif=exif)))).size == (80, 320)


@pytest.mark.parametrize("size", [(1, 30_001), (6400, 6400)])
def test_a_small_file_of_a_huge_picture_gives_none(size):
    assert thumbnail(saved(Image.new("1", size), "PNG")) is None


def test_a_jpeg_of_endless_scans_gives_none():
    jpeg = saved(Image.new("L", (64, 64)), "JPEG", progressive=True)
    last_scan = jpeg[jpeg.rindex(b"\xff\xda") : -2]
    assert thumbnail(jpeg[:-2] + last_scan * 20 + jpeg[-2:])
    assert thumbnail(jpeg[:-2] + last_scan * 200 + jpeg[-2:]) is None
