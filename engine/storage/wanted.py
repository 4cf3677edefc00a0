"""The songs that people have asked for, and the clips that wait for theirs."""

import sqlite3
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from engine.errors import LimitError
from engine.results import EVERYWHERE
from engine.storage.database import Tables, changes

MOST_ASKS, MOST_ENTRIES = 25, 500  # Of one person in a scope, and of a scope.
MOST_OWN_CLIPS, MOST_CLIPS = 10, 200  # Likewise.

_ASKS = "SELECT entry, scope, person, title, artist, link, keys, asked_at FROM wanted_songs"
_CHANGES = f"SELECT ifnull(sum(count), 0) FROM name_changes WHERE name_changes.scope IN ({EVERYWHERE}, {{}})"
_CLIPS = "SELECT id, scope, person, answer, channel, language, tried, rejected, song FROM wanted_clips"
_OWN = "scope = ? AND person = ? AND answer = ?"
_NEWER = f"SELECT 1 FROM features WHERE entry > tried AND +features.scope IN ({EVERYWHERE}, wanted_clips.scope)"


class Ask(NamedTuple):
    """A row of `wanted_songs`."""

    entry: int
    scope: int
    person: int
    title: str
    artist: str
    link: str
    keys: str
    asked_at: float


class WaitingClip(NamedTuple):
    """A row of `wanted_clips`, less its features."""

    id: int
    scope: int
    person: int
    answer: int
    channel: int
    language: str
    tried: int
    rejected: int
    song: int | None = None


class WantedSongs(Tables):
    """The asks by name or link."""

    async def asks(self, scope: int | None) -> list[Ask]:
        """A scope's, or every scope's, the earliest first."""
        rows = await self._database.read(f"{_ASKS} WHERE scope = ifnull(?, scope) ORDER BY id", scope)
        return [Ask(*row) for row in rows]

    @changes
    def add(
        self, connection: sqlite3.Connection, ask: Ask, answer: int, joins: Callable[[list[Ask]], Sequence[int]]
    ) -> int:
        """Store an ask in place of that person's earlier one under the same answer, and give its entry.

        From the scope's other asks, `joins` picks the entries that it belongs to, which become one.
        """
        connection.execute(f"DELETE FROM wanted_songs WHERE {_OWN}", (ask.scope, ask.person, answer))
        others = [Ask(*row) for row in connection.execute(f"{_ASKS} WHERE scope = ? ORDER BY id", (ask.scope,))]
        if sum(other.person == ask.person for other in others) >= MOST_ASKS:
            sentence = "You have your limit of {most} songs on this wanted list. Wait for one to arrive."
            raise LimitError(sentence, code="too_many_asks", most=MOST_ASKS)
        if not (entries := joins(others)) and len({other.entry for other in others}) >= MOST_ENTRIES:
            sentence = "This wanted list has its limit of {most} songs. A manager can dismiss some."
            raise LimitError(sentence, code="wanted_list_full", most=MOST_ENTRIES)
        statement = "INSERT INTO wanted_songs (entry, scope, person, title, artist, link, keys, asked_at, answer)"
        row = connection.execute(f"{statement} VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", (*ask, answer)).lastrowid
        assert row is not None
        entry = min(entries, default=row)
        merged = [(entry, each) for each in (ask.entry, *entries)]
        connection.executemany("UPDATE wanted_songs SET entry = ? WHERE entry = ?", merged)
        return entry

    async def dismiss(self, entry: int, scope: int | None) -> bool:
        """Delete an entry. False if the scope has none such."""
        statement = "DELETE FROM wanted_songs WHERE entry = ? AND scope = ifnull(?, scope)"
        return bool(await self._database.write(statement, entry, scope))

    async def unchecked(self) -> list[tuple[int, int, int]]:
        """The entries whose scope has gained a name since they were checked, each with that scope and its count."""
        query = f"SELECT entry, scope, ({_CHANGES.format('wanted_songs.scope')}) AS now FROM wanted_songs"
        return await self._database.read(f"{query} GROUP BY entry HAVING min(checked) != now ORDER BY min(checked)")

    @changes
    def checked(self, connection: sqlite3.Connection, outcomes: Sequence[tuple[int, int, int | None]]) -> None:
        """Note for some entries the count that they were checked at, and the song that clears each, if any does."""
        theirs = "(scope, person, answer) IN (SELECT scope, person, answer FROM wanted_songs WHERE entry = ?2)"
        for entry, count, song in outcomes:
            if song is None:
                connection.execute("UPDATE wanted_songs SET checked = ? WHERE entry = ?", (count, entry))
            elif connection.execute("SELECT 1 FROM songs WHERE id = ?", (song,)).fetchall():
                connection.execute(f"UPDATE wanted_clips SET song = ifnull(song, ?1) WHERE {theirs}", (song, entry))
                connection.execute("DELETE FROM wanted_songs WHERE entry = ?", (entry,))


class WantedClips(Tables):
    """The clips that wait. One whose time is up is never read, even before it is deleted."""

    async def latest_entry(self) -> int:
        """Of the features. Whatever is added later has a higher one."""
        return int((await self._database.read("SELECT ifnull(max(entry), 0) FROM features"))[0][0])

    @changes
    def add(self, connection: sqlite3.Connection, clip: WaitingClip, data: bytes, keep_s: float) -> None:
        """Store a clip in place of that person's earlier one under the same answer."""
        connection.execute(f"DELETE FROM wanted_clips WHERE {_OWN}", (clip.scope, clip.person, clip.answer))
        query = "SELECT count(*), total(person = ?) FROM wanted_clips WHERE scope = ? AND expires_at > ?"
        ((clips, own),) = connection.execute(query, (clip.person, clip.scope, time.time())).fetchall()
        if own >= MOST_OWN_CLIPS:
            sentence = "You have your limit of {most} clips waiting here. You can still name the song."
            raise LimitError(sentence, code="too_many_clips", most=MOST_OWN_CLIPS)
        if clips >= MOST_CLIPS:
            sentence = "{most} clips are waiting here, which is the limit. You can still name the song."
            raise LimitError(sentence, code="too_many_clips", most=MOST_CLIPS)
        columns = "scope, person, answer, channel, language, tried, rejected, song, expires_at, data"
        statement = f"INSERT INTO wanted_clips ({columns}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
        connection.execute(statement, (*clip[1:], time.time() + keep_s, data))

    async def remove(self, scope: int, person: int, answer: int) -> bool:
        """Delete a person's clip. False if it was not there."""
        return bool(await self._database.write(f"DELETE FROM wanted_clips WHERE {_OWN}", scope, person, answer))

    async def unnamed(self, scope: int | None) -> int:
        """How many clips wait whose senders have given no name or link."""
        query = "SELECT count(*) FROM wanted_clips WHERE scope = ifnull(?, scope) AND song IS NULL AND expires_at > ?"
        query += " AND (scope, person, answer) NOT IN (SELECT scope, person, answer FROM wanted_songs)"
        return int((await self._database.read(query, scope, time.time()))[0][0])

    async def untried(self) -> list[WaitingClip]:
        """Those whose scope sees features that they have not been tried against, the furthest behind first."""
        query = f"{_CLIPS} WHERE song IS NULL AND expires_at > ? AND EXISTS ({_NEWER}) ORDER BY tried, id"
        return [WaitingClip(*row) for row in await self._database.read(query, time.time())]

    async def data(self, clip: int) -> bytes | None:
        """A clip's features, unless it has just been deleted."""
        rows = await self._database.read("SELECT data FROM wanted_clips WHERE id = ?", clip)
        return bytes(rows[0][0]) if rows else None

    @changes
    def tried(self, connection: sqlite3.Connection, clip: WaitingClip, entry: int, song: int | None) -> None:
        """Note how far a clip has been tried. A song that was found also clears the entry that its sender named."""
        statement = "UPDATE wanted_clips SET tried = ?, song = ifnull(song, (SELECT id FROM songs WHERE id = ?))"
        rows = connection.execute(f"{statement} WHERE id = ? RETURNING song", (entry, song, clip.id)).fetchall()
        if any(found for (found,) in rows):
            named = f"SELECT entry FROM wanted_songs WHERE {_OWN}"
            statement = f"DELETE FROM wanted_songs WHERE entry IN ({named})"
            connection.execute(statement, (clip.scope, clip.person, clip.answer))

    async def found(self) -> list[WaitingClip]:
        """Those whose song has arrived: one for each person, scope and song."""
        query = f"{_CLIPS} WHERE song IS NOT NULL AND expires_at > ? GROUP BY song, scope, person"
        return [WaitingClip(*row) for row in await self._database.read(query, time.time())]

    async def told(self, scope: int, person: int, song: int) -> None:
        """Delete every clip of a person that was waiting for a song."""
        statement = "DELETE FROM wanted_clips WHERE scope = ? AND person = ? AND song = ?"
        await self._database.write(statement, scope, person, song)
