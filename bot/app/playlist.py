"""The songs that a player moves through. They are looked up one at a time, so a library of any size will do."""

from dataclasses import dataclass

from engine import Library, Song


@dataclass(frozen=True)
class Playlist:
    """A search's results in order of title, or the whole library, after any song that was asked for by name."""

    library: Library
    scope: int
    query: str = ""
    first: Song | None = None

    async def length(self) -> int:
        """How many places there are."""
        return bool(self.first) + await self.library.count(self.query, scope=self.scope)

    async def song_at(self, place: int) -> Song | None:
        """The song at a place, from 0. None past the end, and where `first` would come a second time."""
        if self.first and place == 0:
            return self.first
        songs = await self.library.songs(self.query, scope=self.scope, offset=place - bool(self.first), limit=1)
        return songs[0] if songs and not (self.first and songs[0].id == self.first.id) else None
