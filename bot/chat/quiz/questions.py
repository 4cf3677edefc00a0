"""Picks a round's songs, and marks the answers."""

import random
from collections.abc import AsyncGenerator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bot.errors import RequestError
from engine import Excerpt, Hummed, Library, Ranking, SabiError, Song, fold

CHOICES = 4
EXCERPT_S = 7.0
DRAWN = 60  # Songs that a round's questions and wrong choices are taken from.
FULL_MARKS, SLOWEST_MARKS = 100, 50
FULL_WEIGHT = 20.0  # Nats: a hum that would be a sure match in any library.
TOO_FEW = "A quiz needs at least two songs with different titles. A manager can add some with `/library add`."
NOT_A_VOICE = "That is not a lone voice, so it scores nothing. Hum or sing it yourself."

Kind = Literal["chorus", "intro", "hum"]


@dataclass(frozen=True)
class Question:
    """`excerpt` is what is played, or for a hum what is played afterwards."""

    song: Song
    choices: list[Song]
    excerpt: Excerpt


async def drawn(library: Library, scope: int, search: str) -> list[Song]:
    """Some songs at random, with different titles. Raises `RequestError` if there are too few."""
    count, songs = await library.count(search, scope=scope), dict[str, Song]()
    for offset in random.sample(range(count), min(count, DRAWN)):
        songs |= {fold(song.title): song for song in await library.songs(search, scope=scope, offset=offset, limit=1)}
    if len(songs) < 2:
        raise RequestError(TOO_FEW)
    return list(songs.values())


async def questions(library: Library, scope: int, songs: list[Song], kind: Kind) -> AsyncGenerator[Question, None]:
    """One for each song that can be played, in order."""
    for song in songs:
        others = [other for other in songs if other is not song]
        choices = [song, *random.sample(others, min(len(others), CHOICES - 1))]
        with suppress(SabiError):
            structure = await library.structure(song.id, scope=scope)
            start_s = 0.0 if kind == "intro" else structure.preview.start_s
            end_s = structure.preview.end_s if kind == "hum" else start_s + EXCERPT_S
            excerpt = await library.excerpt(song.id, start_s, end_s, scope=scope)
            yield Question(song, random.sample(choices, len(choices)), excerpt)


def marks_for_speed(share_of_time: float) -> int:
    """For a right choice, made when so much of the time had gone."""
    return round(FULL_MARKS - (FULL_MARKS - SLOWEST_MARKS) * min(max(share_of_time, 0.0), 1.0))


async def marks_for_hum(library: Library, scope: int, path: Path, song: Song) -> int:
    """By how plainly it is that song. Raises `RequestError` for a recording of the song itself."""
    # As an earlier try, the song is compared with the hum whatever the shortlist says.
    expected = Ranking("none", (), hummed=Hummed(b"", ((song.id, 0.0),), frozenset()))
    if (hummed := (await library.hum(path, scope=scope, earlier=expected)).hummed) is None:
        raise RequestError(NOT_A_VOICE)
    return round(FULL_MARKS * min(max(dict(hummed.weights).get(song.id, 0.0) / FULL_WEIGHT, 0.0), 1.0))
