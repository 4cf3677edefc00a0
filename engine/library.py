"""The one door to the engine."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import ParamSpec, Self, TypeVar

from engine import registry
from engine.adding.copies import all_copies
from engine.adding.indexing import Indexing
from engine.adding.ingest import Ingest, Request
from engine.adding.learning import Lesson, learn
from engine.adding.recordings import Recordings
from engine.compute.scheduler import LARGEST_BYTES, Need
from engine.compute.spreading import Spread
from engine.compute.whisper import Whisper
from engine.compute.workers import UPKEEP, Workers
from engine.core.contract import Matcher
from engine.errors import LibraryError, SabiError
from engine.formats.names import Tags, tidy, typed
from engine.names import Names
from engine.options import Options
from engine.previews import Listening
from engine.results import EVERYWHERE, Added, Excerpt, Hummed, Problem, Ranking, Restored, Song
from engine.search.searches import Searches
from engine.search.titles import similar_songs
from engine.sources import Sources
from engine.storage.backup import back_up, restore
from engine.storage.files import Files
from engine.storage.preferences import Preferences
from engine.storage.store import Store
from engine.structure import Structure
from engine.upkeep.checks import Checks
from engine.upkeep.expiry import Expiry
from engine.upkeep.transcribing import Transcription
from engine.upkeep.upgrading import Upgrades
from engine.upkeep.warm_up import warm_up
from engine.wanted import Wanted

P = ParamSpec("P")
R = TypeVar("R")

CATCH_UP_S = 45.0  # Of analysing again in one upkeep, so that an upgrade holds up neither expiry nor merges.
LONGEST_LINE = 500  # Characters of a typed line that are searched.


class Library:
    """A folder of songs that can be searched by sound. Use `async with await Library.open(folder)`.

    No method blocks the event loop, any may be cancelled, and every failure that is the input's or the disk's is a
    `SabiError`. A `scope` sees its own songs and those of `EVERYWHERE`, and changes only its own.
    """

    def __init__(self, store: Store, options: Options, matchers: Iterable[Matcher] = registry.MATCHERS) -> None:
        self.folder = store.files.folder
        self.created = store.database.created
        self.options = options
        self.preferences = Preferences(store.database)
        self._store, self._catalogue, self._limits = store, store.catalogue, options.limits
        self._workers = Workers(options, store.files.scratch)
        self._whisper = Whisper(self._workers, options.lyrics_model)
        self._searches = Searches(store.indexes, tuple(matchers), self._workers, self._whisper, options.limits)
        self._indexing = indexing = Indexing(store.indexes, self._workers)
        recordings = Recordings(store, self._workers)
        self._ingest = Ingest(store, self._workers, indexing, options.limits)
        self._listening = Listening(store, self._workers, recordings, options.limits)
        self._transcription = Transcription(store, self._workers, recordings, self._whisper, options)
        self._upgrades = Upgrades(store, self._workers, recordings, indexing)
        self.sources = Sources(store, self._workers, self._ingest, options.limits)
        self.names = Names(store, self._workers)
        self.wanted = Wanted(store, self._workers, tuple(matchers), options.limits)
        self._expiry = Expiry(store, self._workers)
        self._checks = Checks(store, self._workers, recordings, indexing, self._upgrades)

    @classmethod
    async def open(
        cls, folder: Path | str, options: Options | None = None, *, matchers: Iterable[Matcher] = registry.MATCHERS
    ) -> Self:
        """Open a library, creating or migrating it if need be. `matchers` stands in for the registry's list."""
        options, matchers = options or Options(), tuple(matchers)
        spread = Spread(options.cluster) if options.cluster else None
        store = Store(Path(folder).absolute(), registry.features_of(matchers), options.limits, spread)
        await store.open()
        library = cls(store, options, matchers)
        await library.names.catch_up(batches=1)
        return library

    async def close(self) -> None:
        """Finish the background work and let go of the folder."""
        try:
            await self._indexing.finish()
        finally:
            await self._workers.close()
            await self._store.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    @property
    def ffmpeg_program(self) -> str:
        """The ffmpeg that this library runs."""
        return self._workers.ffmpeg.executable

    async def read(self, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        """Call a function that parses someone's file or text where the library reads its own: under its limits.

        With `Options.processes`, the call must pickle, and one that passes a limit raises `CrashError`.
        """
        return await self._workers.read(function, *args, **kwargs)

    async def warm(self) -> None:
        """Run every kernel once, in a scratch library, and map the indexes, so that no request waits for either."""
        limits, need = replace(self._limits, query_s=600), Need(memory=LARGEST_BYTES)
        await self._workers.submit(need, warm_up, Library.open, limits, self.options.ffmpeg)
        await self._workers.compute(self._store.indexes.map_all, EVERYWHERE)

    async def add(
        self,
        path: Path,
        *,
        scope: int = EVERYWHERE,
        name: str | None = None,
        title: str | None = None,
        artist: str | None = None,
        added_by: int | None = None,
        link: bool = False,
        posted_by: int | None = None,
        post: str | None = None,
    ) -> Added:
        """Add a recording or a score. Adding it again changes nothing.

        `name` is the real name of an upload; the files beside an upload are never read. `link` keeps no copy.
        `posted_by` is the person whose message it came from, and `post` a link to that.
        """
        tags = Tags(typed(title or ""), typed(artist or ""))
        return await self._ingest.add(Path(path), Request(scope, link, name, tags, added_by, posted_by, post))

    def add_many(
        self, paths: Iterable[Path | str], *, scope: int = EVERYWHERE, link: bool = False
    ) -> AsyncGenerator[tuple[Path, Added | SabiError], None]:
        """Add files on every core, or on the cluster. Outcomes come in order, and one failure stops nothing.

        An album with a cue sheet has an outcome for each track.
        """
        return self.sources.add_many(paths, Request(scope, link))

    async def add_starter(self) -> list[Added]:
        """Add the built-in public-domain tunes."""
        return await self._ingest.add_starter()

    async def teach(
        self,
        path: Path,
        *,
        scope: int = EVERYWHERE,
        song_id: int | None = None,
        title: str | None = None,
        artist: str = "",
        name: str | None = None,
        added_by: int | None = None,
        posted_by: int | None = None,
    ) -> Added:
        """Learn a sung tune: another melody for `song_id`, or a new song called `title`."""
        if song_id is None and not tidy(title or ""):
            raise LibraryError("Give a title for a new song, or the id of a song that is in the library.")
        song = Tags(title or "", artist) if song_id is None else await self._catalogue.own_song(song_id, scope)
        return await self._ingest.teach(Path(path), song, Request(scope, False, name, Tags(), added_by, posted_by))

    async def keep(
        self,
        path: Path,
        *,
        keep_s: float,
        scope: int = EVERYWHERE,
        name: str | None = None,
        added_by: int | None = None,
        posted_by: int | None = None,
    ) -> Song:
        """Hold a recording for `keep_s` seconds. It is neither listed nor searched, but can be played by its id."""
        return await self._ingest.keep(Path(path), Request(scope, False, name, Tags(), added_by, posted_by), keep_s)

    async def song(self, song_id: int, *, scope: int = EVERYWHERE) -> Song:
        """One song. Ids are never reused."""
        return await self._catalogue.song(song_id, scope)

    async def cover_art(self, song_id: int, *, scope: int = EVERYWHERE) -> bytes | None:
        """A JPEG of at most 320 pixels each way, from a song's tags or from a picture that lay beside its file."""
        return await self._listening.cover_art(await self._catalogue.song(song_id, scope))

    async def songs(
        self,
        query: str = "",
        *,
        scope: int = EVERYWHERE,
        own: bool = False,
        offset: int = 0,
        limit: int | None = None,
        tag: str = "",
    ) -> list[Song]:
        """The songs whose names hold every word of `query`, as written or by sound: the closest first, then by title.

        `own` leaves out the shared ones, and `tag` those that lack it.
        """
        return await self._catalogue.search(query, scope, own=own, offset=offset, limit=limit, tag=tag)

    async def similar_songs(
        self, query: str, *, scope: int = EVERYWHERE, own: bool = False, limit: int = 10
    ) -> list[tuple[Song, float]]:
        """The songs that a misspelt name may mean, best first, each with its likeness from 0.6 to 1."""
        return await self._workers.run(similar_songs, self._store.indexes, query, scope, own=own, limit=limit)

    async def versions(self, song_id: int, *, scope: int = EVERYWHERE) -> list[Song]:
        """A song and its covers, live takes and copies, found by their sound, with the original first."""
        return await self._searches.versions(await self._catalogue.song(song_id, scope), scope)

    async def count(self, query: str = "", *, scope: int = EVERYWHERE, own: bool = False, tag: str = "") -> int:
        """How many songs `songs` would list."""
        return await self._catalogue.count(query, scope, own=own, tag=tag)

    async def recordings(self, *, scope: int = EVERYWHERE) -> int:
        """How many of the songs that a scope sees have audio."""
        return await self._workers.run(self._store.indexes.size, registry.FINGERPRINT, scope)

    async def edit(
        self,
        song_id: int,
        *,
        scope: int = EVERYWHERE,
        title: str | None = None,
        artist: str | None = None,
        original: bool | None = None,
    ) -> Song:
        """Change a song's title or artist, or mark it as the original among its versions."""
        song = await self._catalogue.own_song(song_id, scope)
        title, artist = song.title if title is None else typed(title), song.artist if artist is None else typed(artist)
        if not title:
            raise LibraryError("A song needs a title.")
        song = replace(song, title=title, artist=artist, original=song.original if original is None else original)
        await self._catalogue.edit(song)
        return song

    async def remove(self, song_id: int, *, scope: int = EVERYWHERE) -> Song:
        """Remove a song, and the library's copy of its audio."""
        song = await self._catalogue.own_song(song_id, scope)
        await self._store.removals.song(song_id)
        return song

    async def identify(
        self,
        path: Path,
        *,
        scope: int = EVERYWHERE,
        start_s: float = 0.0,
        on_first: Callable[[Ranking], Awaitable[None]] | None = None,
        on_progress: Callable[[float, float | None], Awaitable[None]] | None = None,
        earlier: Ranking | None = None,
    ) -> Ranking:
        """Name the songs in any clip. Before any words are transcribed, `on_first` is given the answer so far.

        A long recording tells `on_progress` how many seconds are done, and of how many if the file says.
        If the clip is a hum, `earlier` is as for `hum`.
        """
        return await self._searches.identify(
            Path(path), scope, start_s, on_first, on_progress, earlier.hummed if earlier else None
        )

    async def hum(
        self,
        path: Path,
        *,
        scope: int = EVERYWHERE,
        start_s: float = 0.0,
        earlier: Ranking | None = None,
        expected: int | None = None,
    ) -> Ranking:
        """Name a hummed, sung or whistled tune, by its melody alone. Raises `NoTuneError` if it has none.

        Given the answer to an `earlier` try at the same song, it adds its evidence to that. On a first try, the song
        with the id `expected` is compared with the hum whatever the shortlist says.
        """
        prior = None if expected is None else Hummed(b"", ((expected, 0.0),), frozenset())
        return await self._searches.hum(Path(path), scope, start_s, earlier.hummed if earlier else prior)

    async def confirm(self, ranking: Ranking, song_id: int, *, scope: int = EVERYWHERE, person: int) -> Lesson:
        """Learn from a hum that `person` says is of a song. Only its notes are kept, and only for this scope."""
        song = await self._catalogue.song(song_id, scope)
        if ranking.hummed is None or song.kept:
            return "passed over"
        return await learn(self._store, self._workers, ranking.hummed, song, scope, person)

    async def find(self, line: str, *, scope: int = EVERYWHERE) -> Ranking:
        """Name the song that has a half-remembered line in it, or that has it as its title."""
        return await self._searches.find(tidy(line[:LONGEST_LINE]), scope)

    async def structure(self, song: int | Path, *, scope: int = EVERYWHERE) -> Structure:
        """The choruses and other repeats of a library song, as stored, or of a file."""
        return await self._listening.structure(await self._song_or_file(song, scope))

    async def preview(
        self, song: int | Path, *, scope: int = EVERYWHERE, structure: Structure | None = None
    ) -> Excerpt:
        """The best chorus as an MP3. Pass a file's `structure` if it is at hand, to save finding it again."""
        return await self._listening.preview(await self._song_or_file(song, scope), structure)

    async def excerpt(self, song_id: int, start_s: float, end_s: float, *, scope: int = EVERYWHERE) -> Excerpt:
        """Up to two minutes of a song as an MP3."""
        return await self._listening.excerpt(await self._catalogue.song(song_id, scope), start_s, end_s)

    async def audio_file(self, song_id: int, *, scope: int = EVERYWHERE) -> Path:
        """A file of the whole song that ffmpeg can play."""
        return await self._listening.audio_file(await self._catalogue.song(song_id, scope))

    async def audio_track(self, path: Path) -> int:
        """Which of a file's audio tracks is analysed and should be played, counted from 0."""
        async with self._workers.guarding(Path(path)):
            return (await self._workers.read(self._workers.ffmpeg.tracks, Path(path)))[0]

    async def correct(self, song_id: int, structure: Structure, *, scope: int = EVERYWHERE) -> Structure:
        """Use a person's structure in place of the found one. It outlives re-analysis."""
        await self._listening.structure(await self._catalogue.own_song(song_id, scope))
        await self._catalogue.set_correction(song_id, replace(structure, corrected=True))
        return await self.structure(song_id, scope=scope)

    async def uncorrect(self, song_id: int, *, scope: int = EVERYWHERE) -> Structure:
        """Go back to the found structure."""
        await self._catalogue.own_song(song_id, scope)
        await self._catalogue.set_correction(song_id, None)
        return await self.structure(song_id, scope=scope)

    async def words_off(self) -> str | None:
        """Why transcription cannot run, in a sentence, or None if it can. This loads the model."""
        return await self._whisper.why_off()

    async def untranscribed(self) -> int:
        """How many recordings, in every scope, have no words yet."""
        return len(await self._store.transcripts.waiting())

    def transcribe(
        self, *, idle: Callable[[], Awaitable[None]] | None = None
    ) -> AsyncGenerator[tuple[Song, SabiError | None], None]:
        """Transcribe those recordings, from where it last stopped, on every core or on the cluster.

        With `idle`, it uses one core here, and awaits `idle()` before each piece of audio.
        """
        return self._transcription.hear_songs(idle)

    async def outdated(self, *, scope: int | None = None) -> int:
        """How many songs wait to be analysed again after an upgrade: of those that a scope sees, or of all."""
        return await self._upgrades.count(scope)

    def upgrade(
        self, *, idle: Callable[[], Awaitable[None]] | None = None
    ) -> AsyncGenerator[tuple[Song, SabiError | None], None]:
        """Analyse those songs again, from where it last stopped, on every core or on the cluster.

        With `idle`, it awaits `idle()` before each song, and tries one that has failed only once an hour.
        """
        return self._upgrades.run(idle)

    async def forget(self, person: int) -> int:
        """Delete a person's preferences, posts, kept files and tunes, and their name from songs. Counts the records."""
        return await self._store.removals.person(person)

    async def remove_scope(self, scope: int) -> int:
        """Delete everything of a scope, and count its songs."""
        return await self._store.removals.scope(scope)

    async def scopes(self) -> list[int]:
        """Every scope that has songs or preferences."""
        return await self._catalogue.scopes()

    async def maintain(self) -> None:
        """Delete what has expired, analyse again what an upgrade made stale, and merge the indexes.

        One call analyses for under a minute, so call it regularly. `upgrade` does all of the analysing at once.
        """
        await self._expiry.sweep()
        await self._store.database.wipe_log()
        await self.names.catch_up()
        await self._upgrades.catch_up(CATCH_UP_S)
        await self._indexing.tidy(None, effort=None)
        await self._workers.run(self._store.indexes.sweep)

    async def check(self, *, repair: bool = False) -> list[Problem]:
        """Read the whole library through, list its damage, and with `repair` mend what can be mended."""
        problems = await self._checks.check(repair=repair)
        if repair and await self._store.damage.is_whole():
            await self.maintain()
        return problems

    async def copies(self) -> list[list[Song]]:
        """The groups of songs, each within one scope, that are one recording in several files."""
        groups = await self._workers.submit(UPKEEP, all_copies, self._store.indexes)
        songs = await self._catalogue.by_id([song for group in groups for song in group], None)
        return [[songs[song] for song in group] for group in groups if songs.keys() >= set(group)]

    async def backup(self, target: Path) -> None:
        """Copy the library to a new folder, and verify the copy. It may be in use meanwhile."""
        await self._workers.run(back_up, self._store.files, Path(target).absolute())

    @staticmethod
    async def restore(folder: Path | str, backup: Path | str, *, incomplete: bool = False) -> Restored:
        """Verify a backup, and put it in the place of a library, which may be open, damaged or gone.

        With `incomplete`, lost audio does not stop it.
        """
        files = Files(Path(folder).absolute())
        return await asyncio.to_thread(restore, files, Path(backup).absolute(), incomplete=incomplete)

    async def _song_or_file(self, song: int | Path, scope: int) -> Song | Path:
        return await self._catalogue.song(song, scope) if isinstance(song, int) else Path(song)
