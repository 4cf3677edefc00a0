"""`Library.names`."""

from collections.abc import Iterable
from contextlib import suppress

from engine.compute.workers import Workers
from engine.errors import LibraryError
from engine.names.editing import Edit, apply
from engine.results import EVERYWHERE, Song
from engine.storage import search_keys
from engine.storage.names import SongNames, names_of
from engine.storage.songs import local_songs, visible_song
from engine.storage.store import Store
from engine.storage.tags import Origin, set_tags, tags_in


class Names:
    """What a server gives a shared song is that server's alone."""

    def __init__(self, store: Store, workers: Workers) -> None:
        self._catalogue, self._database, self._workers = store.catalogue, store.database, workers

    async def of(self, song_id: int, *, scope: int = EVERYWHERE) -> SongNames:
        """A song's aliases, readings and tags."""
        await self._catalogue.look(lambda connection: visible_song(connection, song_id, scope))
        return await self._catalogue.look(lambda connection: names_of(connection, song_id, scope))

    async def edit(self, song_id: int, edit: Edit, *, scope: int = EVERYWHERE) -> Song:
        """Make all of an edit or none of it. The song may be one that the scope has hidden."""
        return await self._database.change(lambda connection: apply(connection, song_id, scope, edit))

    async def changed(self, scope: int) -> list[tuple[Song, bool]]:
        """The shared songs that a server has renamed or hidden, by title, each with whether it is hidden."""
        return await self._catalogue.look(lambda connection: local_songs(connection, scope))

    async def set_tags(self, song_id: int, tags: Iterable[str], *, origin: Origin) -> None:
        """Replace a song's tags of one origin, for everyone who sees it."""
        await self._database.change(lambda connection: set_tags(connection, song_id, tags, origin))

    async def tags(self, typed: str = "", *, scope: int = EVERYWHERE, limit: int | None = None) -> list[str]:
        """The tags that a scope sees, with `typed` in them."""
        return await self._catalogue.look(lambda connection: tags_in(connection, scope, typed, limit))

    async def catch_up(self, *, batches: int | None = None) -> None:
        """Give search keys to the songs of an older format. A library that cannot be written is left as it is."""
        with suppress(LibraryError):
            while batches != 0 and await self._catalogue.awaits_keys():
                await self._database.change(search_keys.catch_up)
                batches = batches and batches - 1
