"""What a song's file says about it besides its sound: its names, album, year and cover art."""

import functools
import os
from dataclasses import replace
from pathlib import Path

from engine.adding.neighbours import names_beside, picture_beside, stamp
from engine.audio.ffmpeg import Ffmpeg
from engine.formats.artwork import thumbnail
from engine.formats.names import Tags, meant, tags_of_name, tags_of_path
from engine.formats.tags import embedded_picture, read_tags
from engine.formats.text import fold
from engine.results import Song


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
    picture = picture_beside(path)
    return _thumbnail_of(picture, stamp(picture)) if picture else None


def embedded_art(path: Path) -> bytes | None:
    """A small JPEG of the picture in a file's tags."""
    picture = embedded_picture(path)
    return thumbnail(picture) if picture else None


def described(song: Song, path: Path, ffmpeg: Ffmpeg, *, linked: bool) -> tuple[Tags, bytes | None]:
    """For a song of the first format: its album and year, what its file calls it, and the cover art beside it."""
    tags = tags_of_recording(path, named_by_place(path) if linked else tags_of_name(song.source), ffmpeg)
    title, artist = _as_filed(song.title, tags.title, song.source), _as_filed(song.artist, tags.artist, song.source)
    return Tags(title, artist, album=tags.album, year=tags.year), artwork_beside(path) if linked else None


def as_filed(song: Song, read: Tags) -> tuple[str, str]:
    """The title and artist that a file gave a song of the first format, given what it says now, under any name."""
    named = tags_of_name(song.source)
    title = song.title if song.title == named.title else _as_filed(song.title, read.title, song.source)
    return title, song.artist if song.artist == named.artist else _as_filed(song.artist, read.artist, song.source)


def _as_filed(stored: str, read: str, source: str) -> str:
    """The name that a file gave: the stored one if the first format's readers may have made it, else today's."""
    garbled = not stored.isascii() and max(stored) < "\u0100" <= max(read, default="")
    split_otherwise = (read in stored and stored in source.replace("_-_", " - ")) or source.startswith(f"{stored} - ")
    first_of_several = read.startswith(f"{stored}, ")
    return stored if garbled or split_otherwise or first_of_several or not meant(stored) else read


@functools.lru_cache(maxsize=8)
def _thumbnail_of(picture: Path, _stamp: object) -> bytes | None:
    return thumbnail(picture)
