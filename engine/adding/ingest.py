"""Puts songs into the library: recordings, scores, sung tunes, and files that are kept for a short time."""

import asyncio
import hashlib
import os
import time
from collections.abc import AsyncGenerator, Callable, Iterable, Iterator
from contextlib import aclosing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ParamSpec, TypeVar

from engine import registry
from engine.adding import arriving
from engine.adding.albums import Part, cut_track, parts_of
from engine.adding.analysis import analyse, analyse_lyrics, analyse_singing, analyse_structure
from engine.adding.arriving import Watch
from engine.adding.copies import copy_of
from engine.adding.indexing import Indexing
from engine.adding.inputs import Input, check_size, read_input
from engine.adding.updating import Updates, draft_of
from engine.audio.ffmpeg import Ffmpeg
from engine.compute.scheduler import Priority
from engine.compute.workers import IMPORT, Workers
from engine.errors import AudioError, CrashError, Message, SabiError, ScoreError
from engine.formats.names import Tags, typed
from engine.formats.scores.starter import starter_tunes
from engine.formats.text import printable
from engine.options import Limits
from engine.results import EVERYWHERE, Added, Song
from engine.storage import merging
from engine.storage.database import storage_errors
from engine.storage.records import Lyrics, Record, Tune
from engine.storage.store import Store

P = ParamSpec("P")
R = TypeVar("R")
Turn = asyncio.Task[object] | None
"""The task that is to store its song first."""

MERGE_SHARE = 8  # After adding n songs, merges may index 8n; larger ones wait for `Library.maintain`.
PAIRED_AT_ONCE = 32  # Files that are looked at for cue sheets, within the time limit of one.
WAS_OVERWRITTEN = "Song {song} was linked to this file, which is another recording now. Add its own file, or remove it."
TRACKS_ARE_COPIED = "The tracks of a cue sheet cannot be linked, so the library keeps a copy of each."


@dataclass(frozen=True)
class Request:
    """Who adds a file, where to, and how."""

    scope: int = EVERYWHERE
    link: bool = False
    name: str | None = None
    """The real name of an upload."""
    tags: Tags = field(default_factory=Tags)
    """What a person typed, which overrides what the file says."""
    added_by: int | None = None
    posted_by: int | None = None
    post: str | None = None
    in_source: bool = False
    """Copies of one recording make one song, and a file whose song a person has removed is left out."""


@dataclass(frozen=True)
class Taken:
    """What a part of a file was found to be."""

    added: Added | None
    """None if it was left out."""
    digest: str
    place: bytes | None
    has_audio: bool


class Ingest:
    """Analyses files and stores them, then tidies the indexes in the background."""

    def __init__(self, store: Store, workers: Workers, indexing: Indexing, limits: Limits) -> None:
        self._store, self._catalogue, self._workers, self._limits = store, store.catalogue, workers, limits
        self._indexing, self._updates = indexing, Updates(store, workers, limits)

    async def add(self, path: Path, request: Request) -> Added:
        """Add one file."""
        added = (await self._add_part(Part(path), request, None, Priority.REQUEST)).added
        assert added
        self._indexing.later(request.scope)
        return added

    async def add_many(
        self, paths: Iterable[Path | str], request: Request, *, stop: Callable[[], bool] = bool
    ) -> AsyncGenerator[tuple[Part, Taken | SabiError], None]:
        """Analyse files at once, but store them in order, so that their ids do not depend on which was quicker.

        Once `stop` says so, no further file is begun.
        """
        latest: Turn = None

        async def add(part: Part) -> Taken:
            nonlocal latest
            before, latest = latest, asyncio.current_task()
            try:
                return await self._add_part(part, request, before, Priority.IMPORT)
            except Exception:
                await _done(before)
                raise

        def until_stopped() -> Iterator[Part]:
            last = None
            for part in parts.values():
                if last not in (None, part.path) and stop():
                    return
                last = part.path
                yield part

        new = 0
        files = await self._workers.run(lambda: [Path(path) for path in paths])
        parts: dict[object, Part] = {}
        for first in range(0, len(files), PAIRED_AT_ONCE):
            for part in await self._parts(files[first : first + PAIRED_AT_ONCE]):
                parts.setdefault((part.album or part.path, part.track), part)
        async with aclosing(self._workers.each(add, until_stopped())) as outcomes:
            async for part, outcome in outcomes:
                added = outcome.added if isinstance(outcome, Taken) else None
                new += bool(added and (added.new or added.updated))
                yield part, outcome
        if new:
            await self._indexing.after_adding(request.scope, effort=max(merging.CHEAP, MERGE_SHARE * new), tail=1)

    async def add_starter(self) -> list[Added]:
        """Add the built-in tunes."""
        added = []
        for score in await self._workers.compute(starter_tunes):
            digest = hashlib.sha256(f"built-in tune: {score.title}".encode()).hexdigest()
            tags = Tags(score.title or "", score.artist or "")
            found = Input(digest, "built-in", tags, score=score, score_digest=digest, lines=score.lines)
            added.append(await self._add(found, await self._record(found, Request()), Request()))
        await self._indexing.after_adding(EVERYWHERE, tail=1)
        return added

    async def teach(self, path: Path, song: Song | Tags, request: Request) -> Added:
        """Store the notes of a sung tune, for a song that exists or as a new one. The singing itself is not kept."""
        if isinstance(song, Tags):
            song = Tags(typed(song.title), typed(song.artist))
        scope, added_by = request.scope, request.added_by
        await self._workers.run(check_size, path, self._limits)
        melody, duration_s = await self._compute(analyse_singing, path)
        tune = Tune(hashlib.sha256(melody.data).hexdigest(), (melody,), request.posted_by or added_by)
        if isinstance(song, Song):
            added = Added(song, await self._catalogue.extend(song.id, tune))
        else:
            facts = (song.title, song.artist, printable(request.name or path.name), duration_s)
            added = await self._catalogue.store(Record(scope, tune.origin, *facts, added_by=added_by, tune=tune))
        self._indexing.later(scope)
        return added

    async def keep(self, path: Path, request: Request, keep_s: float) -> Song:
        """Store a recording and its structure as a hidden song that expires."""
        name = request.name or path.name
        found = await self._read(path, Priority.REQUEST, read_input, path, name, self._workers.ffmpeg, self._limits)
        if not found.audio:
            raise AudioError("This is a score, not a recording. Add it to the library to hear it.")
        analysis = await self._compute(analyse_structure, path)
        record = replace(_record(found, request, analysis.duration_s), structure=analysis.structure)
        async with draft_of(found, self._store, self._workers, link=False) as draft:
            song = (await self._catalogue.store(replace(record, expires_at=time.time() + keep_s), draft)).song
        await self._store.removals.oldest_kept(self._limits.kept_bytes, but=song.id)
        return song

    async def _compute(self, analysis: Callable[[Path, Ffmpeg, float], R], path: Path) -> R:
        """An analysis that a person waits for, which does not queue behind an import."""
        return await self._workers.analyse_as(Priority.REQUEST, analysis, path, self._limits.duration_s)

    async def _read(
        self, blamed: Path, priority: Priority, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs
    ) -> R:
        async with self._workers.guarding(blamed):
            return await self._workers.submit(self._workers.reading(priority), function, *args, **kwargs)

    async def _parts(self, paths: list[Path]) -> list[Part]:
        """If the batch stops its worker, its files are read one by one, so that only the one to blame fails."""
        ffmpeg, parts = self._workers.ffmpeg, []
        with suppress(CrashError):
            if len(paths) > 1:
                return await self._workers.submit(self._workers.reading(Priority.IMPORT), parts_of, paths, ffmpeg)
        for path in paths:
            try:
                parts += await self._read(path, Priority.IMPORT, parts_of, [path], ffmpeg)
            except CrashError as error:
                parts.append(Part(path, error=error))
        return parts

    async def _add_part(self, part: Part, request: Request, after: Turn, priority: Priority) -> Taken:
        """If the file turns out to be arriving still, wait for it and start again."""
        if part.error:
            raise part.error
        deadline = time.monotonic() + (arriving.WAIT_IN_SCAN_S if request.in_source else arriving.LONGEST_WAIT_S)
        watch = Watch(part.album or part.path, whole=bool(request.name))
        while True:
            try:
                await self._workers.run(watch.start)
                return await self._read_and_add(part, request, after, priority, watch)
            except (AudioError, ScoreError) as error:
                if error.code != "still_changing" and not await self._workers.run(watch.has_changed):
                    raise
            await arriving.settled(watch.paths, deadline)
            watch.whole = True

    async def _read_and_add(self, part: Part, request: Request, after: Turn, priority: Priority, watch: Watch) -> Taken:
        ffmpeg, album, track = self._workers.ffmpeg, part.album, part.track
        if not (album and track):
            found = await self._read(part.path, priority, read_input, part.path, request.name, ffmpeg, self._limits)
            found.warnings += filter(None, [part.warning])
            await self._workers.run(watch.include, found.audio)
            return await self._take(found, await self._record(found, request), request, after, watch)
        with storage_errors(), self._store.files.draft() as cut:
            found = await self._read(album, priority, cut_track, album, track, cut, ffmpeg, self._limits)
            found.warnings += [TRACKS_ARE_COPIED] * (request.link and track.number == 1 and track.kind == "cue")
            found.place = os.fsencode(f"{await self._workers.run(album.resolve)}\0{part.key}")
            record = await self._record(found, replace(request, name=album.name))
            if track.kind != "member":
                record = replace(record, album_start_s=track.start_s, album_end_s=track.end_s)
            return await self._take(found, record, replace(request, link=False), after, watch)

    async def _record(self, found: Input, request: Request) -> Record:
        """All that is known of a file before its sound is analysed."""
        tune, lyrics = None, None
        if found.score or found.lines:
            tune, lyrics = await self._workers.compute(_tune_and_lyrics, found)
        if tune and found.files and not request.name:
            tune = replace(tune, sheet=os.fsencode(await self._workers.run(found.files[0].resolve)))
        record = _record(found, request, found.score.duration_s if found.score else 0)
        return replace(record, tune=tune, lyrics=lyrics, place=found.place or (tune.sheet if tune else None))

    async def _take(self, found: Input, record: Record, request: Request, after: Turn, watch: Watch) -> Taken:
        added = None
        if request.in_source and await self._catalogue.was_removed(found.digest):
            await _done(after)
        else:
            added = await self._add(found, record, request, after, watch)
        return Taken(added, found.digest, record.place, bool(found.audio))

    async def _add(
        self, found: Input, record: Record, request: Request, after: Turn = None, watch: Watch | None = None
    ) -> Added:
        link, in_source = request.link, request.in_source
        if await self._updates.may_know(record, in_source=in_source):
            await _done(after)
            if added := await self._updates.without_analysis(found, record, link=link, in_source=in_source):
                return replace(added, warnings=tuple(found.warnings))
        await self._catalogue.check_room(request.scope, found.audio_bytes)
        if found.audio:
            specs = [spec for spec in self._store.specs if not spec.deferred]
            analysis = await self._workers.analyse(analyse, found.audio, self._limits.duration_s, specs)
            record = replace(
                record,
                duration_s=analysis.duration_s,
                features=analysis.features,
                structure=analysis.structure,
                link=found.audio.resolve() if link else None,
            )
            if watch is not None and await self._workers.run(watch.is_fresh, found.audio):
                arguments = (found.audio, self._workers.ffmpeg, analysis.duration_s)
                if await self._read(found.audio, Priority.IMPORT, arriving.lacks_its_end, *arguments):
                    raise arriving.still_changing()
        async with draft_of(found, self._store, self._workers, link=link) as draft:
            await _done(after)
            if watch is not None and await self._workers.run(watch.has_changed):
                raise arriving.still_changing()
            added = await self._put(found, record, draft, in_source=in_source)
            return replace(added, warnings=tuple(found.warnings))

    async def _put(self, found: Input, record: Record, draft: Path | None, *, in_source: bool) -> Added:
        """Store a new song, unless the file is to change one of the scope's."""
        indexes, copy = self._store.indexes, None
        if record.features and not await self._catalogue.with_content(record.digest, record.scope):
            copy = await self._workers.submit(IMPORT, copy_of, indexes, record)
            if added := await self._updates.with_analysis(copy, found, record, draft, in_source=in_source):
                return added
        for former in (
            await self._workers.run(indexes.recordings_from, record.place, record.scope) if record.place else ()
        ):
            held = await self._catalogue.held(former.song)
            if held.linked and held.digest != record.digest and os.fsencode(held.path) == record.place:
                found.warnings.append(Message(WAS_OVERWRITTEN, song=former.song))
        other = (await self._catalogue.by_id([copy.song], record.scope)).get(copy.song) if copy else None
        better = other is not None and await self._updates.is_better(found, other)
        added = await self._catalogue.store(record, draft)
        return replace(added, copy_of=other, better=better) if added.new else added


def _record(found: Input, request: Request, duration_s: float) -> Record:
    tags = request.tags.over(found.tags)
    return Record(
        *(request.scope, found.digest, tags.title, tags.artist, found.name, duration_s, found.audio_bytes),
        added_by=request.added_by,
        posted_by=request.posted_by,
        album=tags.album,
        year=tags.year,
        file_title=found.tags.title,
        file_artist=found.tags.artist,
        place=found.place,
        artwork=found.artwork,
        post=request.post,
        title_reading=found.tags.title_reading,
        artist_reading=found.tags.artist_reading,
        genres=found.tags.genres,
    )


def _tune_and_lyrics(found: Input) -> tuple[Tune | None, Lyrics | None]:
    score = found.score
    tune = Tune(found.score_digest, tuple(map(registry.MELODY.packed, score.melodies))) if score else None
    lyrics = analyse_lyrics(found.lines, score.language if score else None) if found.lines else None
    return tune, lyrics if lyrics and lyrics.feature else None


async def _done(task: Turn) -> None:
    if task:
        await asyncio.wait([task])
