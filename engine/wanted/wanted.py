"""Each scope's wanted list, and the upkeep that clears it."""

import functools
import logging
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from engine.adding.inputs import check_size
from engine.compute.scheduler import Priority
from engine.compute.workers import REQUEST, UPKEEP, Workers
from engine.core.contract import Matcher
from engine.errors import LibraryError, LimitError, SabiError
from engine.formats.names import typed
from engine.formats.text import printable
from engine.options import Limits
from engine.results import EVERYWHERE, Song
from engine.search.corpus import Corpus
from engine.storage.indexes import Indexes
from engine.storage.store import Store
from engine.storage.wanted import Ask, WaitingClip, WantedClips, WantedSongs
from engine.wanted import clips
from engine.wanted.keys import Keys, song_called
from engine.wanted.trying import song_of

log = logging.getLogger(__name__)

LONGEST_LINK = 500
TRYING_S = 20.0  # Of one upkeep, for names and again for clips. What is left over is first in the next.
CHECKED_AT_ONCE = 50  # Entries in one job.


@dataclass(frozen=True)
class Entry:
    """One song on a wanted list, as most of its askers wrote it. It has a title, a link or both."""

    id: int
    scope: int
    title: str
    artist: str
    link: str
    askers: int
    asked_at: float
    """The Unix time of its first ask."""


@dataclass(frozen=True)
class Arrival:
    """A song that a person is to be told of, and where and in what language they asked."""

    song: Song
    scope: int
    person: int
    answer: int
    channel: int
    language: str


class Wanted:
    """`Library.wanted`. An `answer` is the caller's id for the answer that a person asks under."""

    def __init__(self, store: Store, workers: Workers, matchers: tuple[Matcher, ...], limits: Limits) -> None:
        self._store, self._workers, self._limits = store, workers, limits
        self._songs, self._clips = WantedSongs(store.database), WantedClips(store.database)
        self._corpus = functools.partial(Corpus, store.indexes, matchers=matchers)

    async def ask(
        self, title: str = "", artist: str = "", link: str = "", *, scope: int = EVERYWHERE, person: int, answer: int
    ) -> Entry | Song:
        """Put a song on the list, or give the song of that name if the scope has one. The link is never followed."""
        title, artist, link = typed(title), typed(artist), printable(link).strip("<> ")
        if not link and title.lower().startswith(("http://", "https://")):
            title, link = "", title
        if not (title or link):
            raise SabiError("Give the song's title, or a link to it.", code="no_name")
        if len(link) > LONGEST_LINK:
            sentence = "That link has {characters:,} characters. Keep it to {most}."
            raise LimitError(sentence, code="link_too_long", characters=len(link), most=LONGEST_LINK)
        keys = await self._workers.compute(Keys.of, title, artist, link)
        if song := await self._workers.compute(song_called, self._store.indexes, scope, [(title, artist)]):
            return song
        ask = Ask(0, scope, person, title, artist, link, keys.dumped(), time.time())
        entry = await self._songs.add(ask, answer, functools.partial(_entries_for, keys))
        return _entry(_by_entry(await self._songs.asks(scope)).get(entry) or [ask])

    async def entries(self, scope: int | None = EVERYWHERE) -> list[Entry]:
        """A scope's list, or with None every scope's, the most wanted first. What has arrived by name is cleared."""
        await self._check_names(lambda each: scope in (None, each), waited_for=True)
        entries = map(_entry, _by_entry(await self._songs.asks(scope)).values())
        return sorted(entries, key=lambda entry: (entry.scope, -entry.askers, entry.id))

    async def unnamed(self, scope: int | None = EVERYWHERE) -> int:
        """How many clips wait that are on no list, since their senders gave no name."""
        return await self._clips.unnamed(scope)

    async def dismiss(self, entry: int, scope: int | None = EVERYWHERE) -> bool:
        """Take an entry off the list. Its askers' clips go on waiting. False if it was not there."""
        return await self._songs.dismiss(entry, scope)

    async def mark(self) -> int:
        """How far the library has got. Take one before a search, for `watch`."""
        return await self._clips.latest_entry()

    async def watch(
        self,
        path: Path,
        *,
        scope: int = EVERYWHERE,
        person: int,
        answer: int,
        keep_s: float,
        since: int,
        start_s: float = 0.0,
        length_s: float = 0.0,
        hum: bool = False,
        rejected: int = 0,
        channel: int = 0,
        language: str = "",
    ) -> None:
        """Keep a clip's features for `keep_s`, and try every song that arrives after the mark `since` against them.

        Of the `length_s` from `start_s`, the middle minute is taken. The song with the id `rejected` is never its song.
        """
        start_s, workers = start_s + max(0.0, length_s - clips.LONGEST_S) / 2, self._workers
        await workers.run(check_size, path, self._limits.for_clips())
        async with workers.guarding(path):
            need = await workers.hearing_file(path, clips.LONGEST_S, searching=True)
            corpus = self._corpus(scope)
            data = await workers.submit(need, clips.features_of, path, workers.ffmpeg, corpus, start_s, hum=hum)
        await self._clips.add(WaitingClip(0, scope, person, answer, channel, language, since, rejected), data, keep_s)

    async def unwatch(self, *, scope: int = EVERYWHERE, person: int, answer: int) -> bool:
        """Delete a clip's features. False if they were gone."""
        was_there = await self._clips.remove(scope, person, answer)
        await self._store.database.wipe_log()
        return was_there

    async def arrivals(self, serves: Callable[[int], bool] = lambda _: True) -> list[Arrival]:
        """Try what is new in the scopes that this process `serves`, and give whom to tell. Call it regularly.

        An arrival is given again until it has been `told`.
        """
        await self._check_names(serves, waited_for=False)
        await self._try_clips(serves)
        return [
            Arrival(song, clip.scope, clip.person, clip.answer, clip.channel, clip.language)
            for clip in await self._clips.found()
            if serves(clip.scope)
            for song in (await self._store.catalogue.by_id([clip.song or 0], clip.scope)).values()
        ]

    async def told(self, arrival: Arrival) -> None:
        """Delete the clips that waited for it."""
        await self._clips.told(arrival.scope, arrival.person, arrival.song.id)

    async def _check_names(self, serves: Callable[[int], bool], *, waited_for: bool) -> None:
        due, deadline = [row for row in await self._songs.unchecked() if serves(row[1])], time.monotonic() + TRYING_S
        asks = _by_entry(await self._songs.asks(None)) if due else {}
        for first in range(0, len(due), CHECKED_AT_ONCE):
            batch = due[first : first + CHECKED_AT_ONCE]
            entries = [(scope, [(ask.title, ask.artist) for ask in asks.get(entry, ())]) for entry, scope, _ in batch]
            songs = await self._workers.submit(
                REQUEST if waited_for else UPKEEP, _songs_of, self._store.indexes, entries
            )
            await self._songs.checked([(row[0], row[2], song) for row, song in zip(batch, songs, strict=True)])
            if not waited_for and time.monotonic() > deadline:
                return

    async def _try_clips(self, serves: Callable[[int], bool]) -> None:
        need, deadline = self._workers.hearing(clips.LONGEST_S, Priority.UPKEEP), time.monotonic() + TRYING_S
        for clip in (clip for clip in await self._clips.untried() if serves(clip.scope)):
            mark, song = await self.mark(), None
            if data := await self._clips.data(clip.id):
                arguments = (data, self._corpus(clip.scope), clip.tried, clip.rejected, 3 * self._limits.query_s)
                try:
                    song = await self._workers.submit(need, song_of, *arguments)
                except LibraryError:
                    raise
                except Exception as error:  # Or it would be first in every upkeep, and no other would be tried.
                    log.warning("A waiting clip could not be tried against new songs (%s).", type(error).__name__)
                await self._clips.tried(clip, mark, song)
            if time.monotonic() > deadline:
                return


def _songs_of(indexes: Indexes, entries: Sequence[tuple[int, list[tuple[str, str]]]]) -> list[int | None]:
    songs = (song_called(indexes, scope, names) for scope, names in entries)
    return [song.id if song else None for song in songs]


def _by_entry(asks: Iterable[Ask]) -> dict[int, list[Ask]]:
    entries = defaultdict(list)
    for ask in asks:
        entries[ask.entry].append(ask)
    return entries


def _entries_for(keys: Keys, others: list[Ask]) -> list[int]:
    """The first entry with its name, and the one with its link."""
    entries = {entry: [Keys.loaded(ask.keys) for ask in asks] for entry, asks in _by_entry(others).items()}
    named = [entry for entry, asks in entries.items() if keys.fit(asks)]
    linked = [entry for entry, asks in entries.items() if keys.link and any(ask.link == keys.link for ask in asks)]
    return linked if set(linked) & set(named) else named[:1] + linked


def _entry(asks: Sequence[Ask]) -> Entry:
    def commonest(texts: Iterable[str]) -> str:
        return next((text for text, _ in Counter(filter(None, texts)).most_common(1)), "")

    first, title = asks[0], commonest(ask.title for ask in asks)
    artist, link = commonest(ask.artist for ask in asks if ask.title == title), commonest(ask.link for ask in asks)
    return Entry(first.entry, first.scope, title, artist, link, len({ask.person for ask in asks}), first.asked_at)
