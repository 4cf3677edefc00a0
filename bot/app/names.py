"""Aliases, tags, a server's own names for shared songs, and names in bulk."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bot.app.rights import Asker
from bot.app.songs import LONGEST_TYPED, MOST_SUGGESTIONS, labelled
from bot.errors import RequestError
from engine import Song
from engine.names import Change, Edit, SongNames, as_typed, keys_of

if TYPE_CHECKING:
    from bot.app import App


class Names:
    """`App.names`."""

    def __init__(self, app: App) -> None:
        self._app, self._names = app, app.library.names

    async def edit(self, asker: Asker, song_id: int, edit: Edit) -> tuple[Song, SongNames]:
        """Change one of the scope's own songs, or how it has a shared one."""
        await self._app.rights.require_manager(asker)
        song = await self._names.edit(song_id, edit, scope=asker.scope)
        return song, await self._names.of(song_id, scope=asker.scope)

    async def changed(self, asker: Asker, typed: str = "") -> list[tuple[Song, str]]:
        """The shared songs that the server has renamed or hidden, and that fit what was typed, each with a label."""
        await self._app.rights.require_manager(asker)
        return labelled(await self._names.changed(typed[:LONGEST_TYPED], scope=asker.scope, limit=MOST_SUGGESTIONS))

    async def chosen_changed(self, asker: Asker, typed: str) -> Song:
        """The one of those that was picked, or else the only one that fits."""
        await self._app.rights.require_manager(asker)
        every, keys = labelled(await self._names.changed(scope=asker.scope)), keys_of(typed[:LONGEST_TYPED])
        exact = [song for song, label in every if typed in (f"#{song.id}", label)]
        songs = exact or [song for song, _ in await self.changed(asker, typed)]
        if len(songs) > 1:
            songs = [song for song in songs if keys & keys_of(song.title)]
        if len(songs) != 1:
            sentence = "Pick a renamed or hidden song from the list that appears as you type."
            raise RequestError(sentence, code="no_changed_song")
        return songs[0]

    async def tags(self, scope: int, typed: str) -> list[str]:
        """The tags that fit what has been typed so far."""
        return await self._names.tags(typed, scope=scope, limit=MOST_SUGGESTIONS)

    async def tag(self, scope: int, typed: str) -> str:
        """The tag that was typed, as the library writes it. Nothing typed is no tag."""
        if not typed:
            return ""
        for tag in await self.tags(scope, typed):
            if as_typed(tag) == as_typed(typed):
                return tag
        raise RequestError("No song here has the tag “{tag}”.", code="no_such_tag", tag=typed[:LONGEST_TYPED])

    async def edit_from(self, asker: Asker, table: bytes, *, dry_run: bool = False) -> list[Change]:
        """Make every edit that a table of names asks for, or none."""
        await self._app.rights.require_manager(asker)
        async with self._app.turn(asker):
            return await self._names.edit_from(table, scope=asker.scope, dry_run=dry_run)
