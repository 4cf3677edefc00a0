import io
import shutil

import pytest
from PIL import Image

from engine import LimitError
from tests.support.formats import FORMATS
from tests.support.libraries import opened
from tests.support.music import ffmpeg, midi_file, part, performance, write


def short_song(path, *options):
    source = write(path.parent / ".source.wav", part(performance(1, "verse"), 0, 4))
    ffmpeg("-i", source, *options, path)
    return path


def size_and_colour(jpeg):
    image = Image.open(io.BytesIO(jpeg), formats=["JPEG"])
    return image.size, tuple(round(level / 255) for level in image.getpixel((5, 5)))


async def test_folders_and_a_picture_beside_the_file_describe_it_after_they_are_gone(library, tmp_path):
    path = short_song(tmp_path / "The Keepers" / "1991 - Harbour" / "01 Lanterns.mp3")
    Image.new("RGB", (1000, 500), "red").save(path.parent / "Folder.PNG")
    Image.new("RGB", (1000, 500), "blue").save(path.parent / "back cover.png")
    added = await library.add(path)
    shutil.rmtree(path.parent)
    song = await library.song(added.song.id)
    assert song == added.song
    assert (song.title, song.artist, song.album, song.year) == ("Lanterns", "The Keepers", "Harbour", 1991)
    assert size_and_colour(await library.cover_art(song.id)) == ((320, 160), (1, 0, 0))


async def test_the_picture_in_the_tags_wins_and_a_damaged_one_costs_no_song(library, tmp_path):
    Image.new("RGB", (64, 64), "blue").save(picture := tmp_path / "scan.png")
    (tmp_path / "cover.jpg").write_bytes(b"\xff\xd8 cut off")
    tagged = await library.add(short_song(tmp_path / "a.mp3", "-i", picture, "-map", 0, "-map", 1))
    plain = await library.add(short_song(tmp_path / "b.ogg"))
    assert size_and_colour(await library.cover_art(tagged.song.id)) == ((64, 64), (0, 0, 1))
    assert await library.cover_art(plain.song.id) is None


async def test_a_song_of_the_first_format_gets_its_album_and_keeps_its_title(tmp_path):
    shutil.unpack_archive(FORMATS / "1.zip", tmp_path / "library")
    async with await opened(tmp_path / "library") as library:
        tagged = short_song(tmp_path / "a.ogg", "-metadata", "album=Harbour", "-metadata", "title=Other")
        shutil.copyfile(tagged, await library.audio_file(1))
        assert not any([error async for _, error in library.upgrade()])
        song = await library.song(1)
        assert (song.title, song.album) == ("Song 1", "Harbour")


async def test_a_typed_name_past_the_limit_is_refused(library, tmp_path):
    song = (await library.add(tune := midi_file(tmp_path, 1), title="x" * 200)).song
    for attempt in (library.edit(song.id, artist="x" * 201), library.add(tune, title="x" * 201)):
        with pytest.raises(LimitError, match=r"201 characters\. Keep it to 200"):
            await attempt


async def test_forgetting_a_person_removes_what_others_took_from_their_messages(library, tmp_path):
    manager, member = 1, 2
    posted = await library.add(short_song(tmp_path / "voice.ogg"), scope=9, added_by=manager, posted_by=member)
    audio = await library.audio_file(posted.song.id, scope=9)
    await library.keep(short_song(tmp_path / "kept.mp3"), keep_s=60, scope=9, added_by=manager, posted_by=member)
    await library.add(midi_file(tmp_path, 1), scope=9, title="Stays", added_by=member)
    assert await library.forget(member) == 3
    assert [song.title for song in await library.songs(scope=9)] == ["Stays"]
    assert not audio.exists()
