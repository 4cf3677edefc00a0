"""`Library.names`."""

from collections.abc import Iterable
from contextlib import suppress

from engine.compute.workers import Workers
from engine.errors import LibraryError
from engine.names.editing import Edit, apply
from engine.names.table import Change, apply_rows, read_names, write_names
from engine.results import EVERYWHERE, Song
from engine.storage import search_keys
from engine.storage.listing import Listing
from engine.storage.names import SongNames, names_of
from engine.storage.songs import changed_songs, visible_song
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

    async def called(self, name: str, *, scope: int = EVERYWHERE) -> list[int]:
        """The ids of the songs that have a name as an alias, or as a reading of their whole title."""
        return await self._catalogue.look(lambda connection: Listing(connection, name, scope, own=False).called())

    async def changed(self, query: str = "", *, scope: int, limit: int | None = None) -> list[Song]:
        """The shared songs that a server has renamed or hidden, and that fit a query."""
        return await self._catalogue.look(lambda connection: changed_songs(connection, query, scope, limit))

    async def table(self, songs: Iterable[Song]) -> bytes:
        """The names of songs, as CSV that is safe in a spreadsheet."""
        return await self._catalogue.look(lambda connection: write_names(connection, songs))

    async def edit_from(self, table: bytes, *, scope: int = EVERYWHERE, dry_run: bool = False) -> list[Change]:
        """Make every edit that such a table asks for of a scope's own songs, or none. A dry run only lists them."""
        rows = await self._workers.read(read_names, table)
        return await self._database.change(lambda connection: apply_rows(connection, rows, scope, dry_run=dry_run))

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
