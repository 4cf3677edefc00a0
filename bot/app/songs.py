"""The library's songs: choosing one by what was typed, listing them, and changing them."""

from __future__ import annotations

import functools
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bot.app.clips import Clip
from bot.app.rights import Asker
from bot.errors import RequestError, RightsError
from bot.wording.phrases import Name, clock, song_name
from bot.wording.text import one_line, shorten
from engine import EVERYWHERE, Added, Message, Song, SongNotFoundError
from engine.names import as_typed

if TYPE_CHECKING:
    from bot.app import App

MOST_SUGGESTIONS, LONGEST_LABEL = 25, 100  # As much as Discord's lists hold.
LONGEST_TYPED = 400  # Characters that are searched: a title and an artist of the longest that can be typed.
SPELLINGS = 3
MEANT, CLEAR_LEAD = 0.82, 0.05  # The similarity of a name with a slip or two, and its margin over the next.


@dataclass(frozen=True)
class Page:
    """Some of the `total` songs that fit a search. If none fits, `songs` are those with a similar name."""

    songs: list[Song]
    total: int
    number: int = 0
    pages: int = 1


class Songs:
    """With `own`, the songs that every server shares are left out."""

    def __init__(self, app: App) -> None:
        self._app, self._library = app, app.library

    async def suggestions(self, scope: int, typed: str, *, own: bool = False) -> list[tuple[Song, str]]:
        """The songs that fit what has been typed so far, each with a label. `chosen` takes one back as "#id"."""
        if not (songs := await self._fitting(scope, typed, own=own)):
            songs = [song for song, _ in await self._library.similar_songs(_query(typed), scope=scope, own=own)]
        return labelled(songs)

    async def chosen(self, scope: int, typed: str, *, to_change: bool = False, guess: bool = True) -> Song:
        """The song that was picked from the suggestions, or else the only one that fits what was typed.

        For a song `to_change`, the server's own are looked at first, and nothing is taken on a `guess`.
        """
        if picked := re.fullmatch(r"#([0-9]{1,18})", typed.strip()):
            with suppress(SongNotFoundError):  # It may also be a title, such as "#1".
                song = await self._library.song(int(picked[1]), scope=scope)
                if not song.kept:  # Someone's attached file opens only from the buttons that they were given.
                    return song
        songs = await self._fitting(scope, typed, own=to_change)
        if to_change and not songs:
            songs = await self._fitting(scope, typed, own=False)
        if len(closest := await self._closest(scope, typed, songs)) == 1:
            return closest[0]
        if songs:
            raise RequestError(
                "Several songs fit “{typed}”. Pick one from the list that appears as you type.",
                code="several_songs",
                typed=typed,
            )
        similar = await self._library.similar_songs(_query(typed), scope=scope, limit=SPELLINGS)
        best, second = [*(similarity for _, similarity in similar), 0, 0][:2]
        if best >= MEANT and best - second >= CLEAR_LEAD and guess and not to_change:
            return similar[0][0]
        raise _not_found(typed, [song for song, _ in similar], scope)

    async def own(self, asker: Asker, typed: str) -> Song:
        """The song that was typed, if the asker may change it."""
        await self._app.rights.require_manager(asker)
        song = await self.chosen(asker.scope, typed, to_change=True)
        if song.scope != asker.scope:
            raise RightsError(
                "{song} is shared by every server, so only Sabi's host can change it.", song=Name(song_name(song))
            )
        return song

    async def page(
        self,
        scope: int,
        search: str = "",
        *,
        own: bool = False,
        number: int = 0,
        size: int | None = None,
        tag: str = "",
    ) -> Page:
        """By title. If songs have gone since, it is the nearest page that is left. With no `size`, one has all."""
        if not (total := await self._library.count(search, scope=scope, own=own, tag=tag)):
            similar = await self._library.similar_songs(search, scope=scope, own=own) if search and not tag else []
            return Page([song for song, _ in similar], 0)
        pages = math.ceil(total / (size or total))
        number = max(min(number, pages - 1), 0)
        songs = await self._library.songs(
            search, scope=scope, own=own, offset=number * (size or 0), limit=size, tag=tag
        )
        return Page(songs, total, number, pages)

    async def versions(self, asker: Asker, song_id: int) -> list[Song]:
        """A song with its covers, live takes and copies, the original first."""
        async with self._app.turn(asker):
            return await self._library.versions(song_id, scope=asker.scope)

    async def add(
        self,
        asker: Asker,
        clip: Clip,
        *,
        title: str | None = None,
        artist: str | None = None,
        poster: int | None = None,
    ) -> Added:
        """Add a recording or a score. `poster` is whose message it came from."""
        await self._app.rights.require_manager(asker)
        clip.check(self._app)
        async with self._app.turn(asker), clip.opened(self._app) as path:
            return await self._library.add(
                path,
                scope=asker.scope,
                name=clip.name or None,
                title=title,
                artist=artist,
                added_by=asker.person or None,
                posted_by=poster,
            )

    async def teach(
        self,
        asker: Asker,
        clip: Clip,
        *,
        song_id: int | None = None,
        title: str | None = None,
        artist: str = "",
        singer: int | None = None,
    ) -> Added:
        """Learn a sung tune: another melody of a song, or a new song called `title`. By default the asker sang it."""
        await self._app.rights.require_manager(asker)
        clip.check(self._app)
        async with self._app.turn(asker), clip.opened(self._app) as path:
            return await self._library.teach(
                path,
                scope=asker.scope,
                song_id=song_id,
                title=title,
                artist=artist,
                name=clip.name or None,
                added_by=singer or asker.person or None,
            )

    async def edit(
        self, asker: Asker, song_id: int, *, title: str | None, artist: str | None, original: bool | None
    ) -> Song:
        """Change whatever is not None."""
        await self._app.rights.require_manager(asker)
        return await self._library.edit(song_id, scope=asker.scope, title=title, artist=artist, original=original)

    async def remove(self, asker: Asker, song_id: int) -> Song:
        """Remove one of the scope's own songs."""
        await self._app.rights.require_manager(asker)
        return await self._library.remove(song_id, scope=asker.scope)

    async def _closest(self, scope: int, typed: str, songs: list[Song]) -> list[Song]:
        """Those with that very title, else those that are called so in another way, else those written with it."""
        plain = as_typed(typed)
        exact = [song for song, label in labelled(songs) if plain in (as_typed(song.title), as_typed(label))]
        if exact or len(songs) < 2:
            return exact or songs
        named = await self._library.names.called(_query(typed), scope=scope)
        written = [song for song in songs if all(word in as_typed(song_name(song)) for word in plain.split())]
        return [song for song in songs if song.id in named] or written or songs

    async def _fitting(self, scope: int, typed: str, *, own: bool) -> list[Song]:
        return await self._library.songs(_query(typed), scope=scope, own=own, limit=MOST_SUGGESTIONS)


def _not_found(typed: str, similar: list[Song], scope: int) -> RequestError:
    if similar:
        each: list[str] = [Name(shorten(song_name(song), LONGEST_LABEL)) for song in similar]
        names = functools.reduce(lambda one, other: Message("{one} or {other}", one=one, other=other), each)
        return RequestError(
            "No song here is called “{typed}”. Did you mean {names}?", code="misspelt_song", typed=typed, names=names
        )
    if scope == EVERYWHERE:
        return RequestError(
            "No song here fits “{typed}”. Here, only the shared songs are searched.", code="no_shared_song", typed=typed
        )
    return RequestError("No song here fits “{typed}”.", code="no_such_song", typed=typed)


def _query(typed: str) -> str:
    """Run again from its history, a command comes with the label of the suggestion in place of its id."""
    return re.split(" – | · ", typed[:LONGEST_TYPED])[0].removesuffix("…")


def labelled(songs: list[Song]) -> list[tuple[Song, str]]:
    """Songs of one name are told apart by their lengths and files."""
    names = [shorten(one_line(song_name(song)), LONGEST_LABEL) or f"#{song.id}" for song in songs]
    return [
        (song, name if names.count(name) == 1 else f"{shorten(name, 55)} · {clock(song.duration_s)} · {_file(song)}")
        for song, name in zip(songs, names, strict=True)
    ]


def _file(song: Song) -> str:
    name = one_line(song.source)
    return name if len(name) <= 15 else f"…{name[-14:]}"
