"""A game of naming or humming the library's songs: its questions, and the marking of answers."""

from __future__ import annotations

import random
from collections.abc import AsyncGenerator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from bot.app.clips import Clip
from bot.app.rights import Asker
from bot.errors import RequestError
from engine import Excerpt, SabiError, Song, fold

if TYPE_CHECKING:
    from bot.app import App

CHOICES = 4
EXCERPT_S = 7.0
DRAWN = 60  # Songs that a round's questions and wrong choices are taken from.
FULL_MARKS, SLOWEST_MARKS = 100, 50
FULL_LLR = 20.0  # The log-likelihood ratio of a hum that would be a sure match in any library.

Kind = Literal["chorus", "intro", "hum"]


@dataclass(frozen=True)
class Question:
    """`excerpt` is what is played, or for a hum what is played afterwards."""

    song: Song
    choices: list[Song]
    excerpt: Excerpt
    sound: bytes
    """The excerpt as Ogg Opus, with no tags to give the answer away."""
    marks: dict[int, int] = field(default_factory=dict)
    """So far, by person."""

    def choose(self, person: int, place: int, share_of_time: float) -> Song:
        """Mark a person's one choice, made when so much of the time had gone, and return what they chose."""
        if person in self.marks:
            raise RequestError("You have answered this one.", code="answered")
        marks = FULL_MARKS - (FULL_MARKS - SLOWEST_MARKS) * min(max(share_of_time, 0.0), 1.0)
        self.marks[person] = round(marks) if self.choices[place] is self.song else 0
        return self.choices[place]


class Quiz:
    """The front end keeps the time and the scoreboard."""

    def __init__(self, app: App) -> None:
        self._app, self._library = app, app.library

    async def draw(self, asker: Asker, search: str = "", tag: str = "") -> list[Song]:
        """Some songs at random, with different titles. Raises `RequestError` if there are too few."""
        tag = await self._app.names.tag(asker.scope, tag)
        async with self._app.turn(asker):
            count, songs = await self._library.count(search, scope=asker.scope, tag=tag), dict[str, Song]()
            for offset in random.sample(range(count), min(count, DRAWN)):
                for song in await self._library.songs(search, scope=asker.scope, offset=offset, limit=1, tag=tag):
                    songs[fold(song.title)] = song
            if len(songs) < 2:
                raise RequestError("A quiz needs at least two songs with different titles.", code="too_few_songs")
        return list(songs.values())

    async def questions(self, scope: int, songs: list[Song], kind: Kind) -> AsyncGenerator[Question, None]:
        """One for each song that can be played, in order. Each is made when no request would wait for it."""
        for song in songs:
            others, question = [other for other in songs if other is not song], None
            choices = [song, *random.sample(others, min(len(others), CHOICES - 1))]
            async with self._app.background():
                with suppress(SabiError):
                    preview = (await self._library.structure(song.id, scope=scope)).preview
                    start_s = 0.0 if kind == "intro" else preview.start_s
                    end_s = preview.end_s if kind == "hum" else start_s + EXCERPT_S
                    excerpt = await self._library.excerpt(song.id, start_s, end_s, scope=scope)
                    sound = await self._app.stations.as_voice(excerpt)
                    question = Question(song, random.sample(choices, len(choices)), excerpt, sound.ogg)
            if question:
                yield question

    async def mark_hum(self, asker: Asker, question: Question, clip: Clip) -> int:
        """Mark a hum by how plainly it is the song. A person's best try counts, and a recording is refused."""
        song_id = question.song.id
        clip.check(self._app)
        async with self._app.turn(asker), clip.opened(self._app) as path:
            hummed = (await self._library.hum(path, scope=asker.scope, expected=song_id)).hummed
            if hummed is None:
                raise RequestError(
                    "That is not a lone voice, so it scores nothing. Hum or sing it yourself.", code="not_a_voice"
                )
        marks = round(FULL_MARKS * min(max(dict(hummed.weights).get(song_id, 0.0) / FULL_LLR, 0.0), 1.0))
        question.marks[asker.person] = max(marks, question.marks.get(asker.person, 0))
        return marks
