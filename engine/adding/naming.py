"""What a song's file says about it besides its sound: its names, album, year and cover art."""

import functools
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from engine.adding.neighbours import names_beside, stamp
from engine.audio.ffmpeg import Ffmpeg
from engine.compute.workers import Workers
from engine.errors import SabiError
from engine.formats.artwork import picture_for, thumbnail
from engine.formats.names import Tags, meant, tags_of_name, tags_of_path
from engine.formats.tags import embedded_picture, read_tags
from engine.formats.text import fold
from engine.results import Song
from engine.storage.store import Store


def named_by_place(path: Path) -> Tags:
    """What a file's name and folders say."""
    return tags_of_path(Path(os.path.abspath(path)), names_beside(path))  # noqa: PTH100 (a link keeps its own name)


def tags_of_recording(path: Path, named: Tags, ffmpeg: Ffmpeg) -> Tags:
    """A recording's tags, with what its name says wherever they say nothing."""
    tags = read_tags(path, ffmpeg)
    if not tags.artist and fold(tags.title) == fold(f"{named.artist} - {named.title}"):
        tags = replace(tags, title="")
    return tags.over(named)


def artwork_beside(path: Path) -> bytes | None:
    """The cover art in a file's folder."""
    picture = picture_for(path, [path.parent / name for name in names_beside(path)])
    return _thumbnail_of(picture, stamp(picture)) if picture else None


async def cover_art(store: Store, workers: Workers, song: Song) -> bytes | None:
    """A small JPEG of the picture in a song's tags, else of the one that lay beside its file."""
    with suppress(SabiError):
        if song.has_audio:
            picture = await workers.run(embedded_picture, await store.catalogue.audio_path(song))
            if picture and (jpeg := await workers.run(thumbnail, picture)):
                return jpeg
    rows = await store.database.read("SELECT jpeg FROM artwork WHERE song = ?", song.id)
    return bytes(rows[0][0]) if rows else None


async def describe(store: Store, workers: Workers, song: Song) -> None:
    """Give a song of the first format its album, year and cover art, and note what its file calls it.

    Its title and artist stay. Any other song is left alone, as is one whose audio is missing.
    """
    rows = await store.database.read("SELECT link FROM songs WHERE id = ? AND file_title IS NULL", song.id)
    if not rows or not song.has_audio:
        return
    linked = rows[0][0] is not None
    try:
        path = await store.catalogue.audio_path(song)
        named = await workers.run(named_by_place, path) if linked else tags_of_name(song.source)
        tags = await workers.run(tags_of_recording, path, named, workers.ffmpeg)
    except SabiError:
        return
    jpeg = await workers.run(artwork_beside, path) if linked else None
    names = (_as_filed(song.title, tags.title, song.source), _as_filed(song.artist, tags.artist, song.source))
    async with store.database.transaction() as connection:
        await connection.execute(
            "UPDATE songs SET album = ?, year = ?, file_title = ?, file_artist = ? WHERE id = ? AND file_title IS NULL",
            (tags.album, tags.year, *names, song.id),
        )
        if jpeg:
            await connection.execute("REPLACE INTO artwork SELECT id, ? FROM songs WHERE id = ?", (jpeg, song.id))


def _as_filed(stored: str, read: str, source: str) -> str:
    """The name that a file gave: the stored one if the first format's readers may have made it, else today's."""
    garbled = not stored.isascii() and max(stored) < "\u0100" <= max(read, default="")
    split_otherwise = (read in stored and stored in source.replace("_-_", " - ")) or source.startswith(f"{stored} - ")
    first_of_several = read.startswith(f"{stored}, ")
    return stored if garbled or split_otherwise or first_of_several or not meant(stored) else read


@functools.lru_cache(maxsize=8)
def _thumbnail_of(picture: Path, _stamp: object) -> bytes | None:
    return thumbnail(picture)
