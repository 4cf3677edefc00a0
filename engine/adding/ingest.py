"""Puts songs into the library: recordings, scores, sung tunes, and files that are kept for a short time."""

import asyncio
import hashlib
import os
import time
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable
from contextlib import aclosing, asynccontextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ParamSpec, TypeVar

from engine import registry
from engine.adding import arriving
from engine.adding.albums import Part, cut_track, parts_of
from engine.adding.analysis import analyse, analyse_lyrics, analyse_singing, analyse_structure
from engine.adding.arriving import Watch
from engine.adding.copies import Copy, copy_of, what_to_take
from engine.adding.indexing import Indexing
from engine.adding.inputs import Input, check_size, read_input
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
from engine.storage.files import copy_synced, has_digest
from engine.storage.records import Lyrics, Record, Tune
from engine.storage.store import Store

P = ParamSpec("P")
R = TypeVar("R")
Turn = asyncio.Task[object] | None
"""The task that is to store its song first."""

MERGE_SHARE = 8  # After adding n songs, merges may index 8n; larger ones wait for `Library.maintain`.
PAIRED_AT_ONCE = 32  # Files that are looked at for cue sheets, within the time limit of one.
KEPT_ITS_SOUND = "This file has changed and {fault}, so the library kept the sound that it had, and took only the tags."
NO_SOUND_KEPT = "This file has changed and {fault}, and the library has no whole copy. Add the original file again."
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


class Ingest:
    """Analyses files and stores them, then tidies the indexes in the background."""

    def __init__(self, store: Store, workers: Workers, indexing: Indexing, limits: Limits) -> None:
        self._store, self._catalogue, self._workers, self._limits = store, store.catalogue, workers, limits
        self._indexing = indexing

    async def add(self, path: Path, request: Request) -> Added:
        """Add one file."""
        added = await self._add_part(Part(path), request, None, Priority.REQUEST)
        self._indexing.later(request.scope)
        return added

    async def add_many(
        self, paths: Iterable[Path | str], request: Request
    ) -> AsyncGenerator[tuple[Path, Added | SabiError], None]:
        """Analyse files at once, but store them in order, so that their ids do not depend on which was quicker."""
        latest: Turn = None

        async def add(part: Part) -> Added:
            nonlocal latest
            before, latest = latest, asyncio.current_task()
            try:
                return await self._add_part(part, request, before, Priority.IMPORT)
            except Exception:
                await _done(before)
                raise

        new = 0
        files = await self._workers.run(lambda: [Path(path) for path in paths])
        parts: dict[object, Part] = {}
        for first in range(0, len(files), PAIRED_AT_ONCE):
            for part in await self._parts(files[first : first + PAIRED_AT_ONCE]):
                parts.setdefault((part.album or part.path, part.track), part)
        async with aclosing(self._workers.each(add, parts.values())) as outcomes:
            async for part, outcome in outcomes:
                new += isinstance(outcome, Added) and outcome.new
                yield part.path, outcome
        if new:
            await self._indexing.after_adding(request.scope, effort=max(merging.CHEAP, MERGE_SHARE * new), tail=1)

    async def add_starter(self) -> list[Added]:
        """Add the built-in tunes."""
        added = []
        for score in await self._workers.compute(starter_tunes):
            digest = hashlib.sha256(f"built-in tune: {score.title}".encode()).hexdigest()
            tags = Tags(score.title or "", score.artist or "")
            found = Input(digest, "built-in", tags, score=score, score_digest=digest, lines=score.lines)
            added.append(await self._add(found, Request()))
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
        async with self._draft_of(found, link=False) as draft:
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

    async def _add_part(self, part: Part, request: Request, after: Turn, priority: Priority) -> Added:
        """If the file turns out to be arriving still, wait for it and start again."""
        if part.error:
            raise part.error
        deadline, watch = (
            time.monotonic() + arriving.LONGEST_WAIT_S,
            Watch(part.album or part.path, whole=bool(request.name)),
        )
        while True:
            try:
                await self._workers.run(watch.start)
                return await self._read_and_add(part, request, after, priority, watch)
            except (AudioError, ScoreError) as error:
                if error.code != "still_changing" and not await self._workers.run(watch.has_changed):
                    raise
            await arriving.settled(watch.paths, deadline)
            watch.whole = True

    async def _read_and_add(self, part: Part, request: Request, after: Turn, priority: Priority, watch: Watch) -> Added:
        ffmpeg = self._workers.ffmpeg
        if not (part.album and part.track):
            found = await self._read(part.path, priority, read_input, part.path, request.name, ffmpeg, self._limits)
            found.warnings += filter(None, [part.warning])
            await self._workers.run(watch.include, found.audio)
            return await self._add(found, request, after, watch)
        with storage_errors(), self._store.files.draft() as track:
            found = await self._read(part.album, priority, cut_track, part.album, part.track, track, ffmpeg)
            found.warnings += [TRACKS_ARE_COPIED] * (request.link and part.track.number == 1)
            found.place = b"%s\0%d" % (os.fsencode(part.album.resolve()), part.track.number)
            return await self._add(found, replace(request, link=False), after, watch)

    async def _add(self, found: Input, request: Request, after: Turn = None, watch: Watch | None = None) -> Added:
        scope, link = request.scope, request.link
        tune, lyrics = None, None
        if found.score or found.lines:
            tune, lyrics = await self._workers.compute(_tune_and_lyrics, found)
        if song := await self._catalogue.with_content(found.digest, scope):
            await _done(after)
            new = song.scope == scope and await self._complete(song, found, tune, lyrics, link)
            return Added(song, new, tuple(found.warnings))
        await self._catalogue.check_room(scope, found.audio_bytes)
        record = _record(found, request, found.score.duration_s if found.score else 0)
        record = replace(record, tune=tune, lyrics=lyrics)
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
        async with self._draft_of(found, link=link) as draft:
            await _done(after)
            if watch is not None and await self._workers.run(watch.has_changed):
                raise arriving.still_changing()
            added = await self._put(found, record, draft)
            return replace(added, warnings=tuple(found.warnings))

    async def _put(self, found: Input, record: Record, draft: Path | None) -> Added:
        """Store a new song, unless it is one of the scope's whose file has changed."""
        indexes = self._store.indexes
        copy = await self._workers.submit(IMPORT, copy_of, indexes, record) if record.features else None
        if copy and copy.is_that_file and not await self._catalogue.with_content(record.digest, record.scope):
            return await self._update(copy, found, record, draft)
        for former in (
            await self._workers.run(indexes.recordings_from, record.place, record.scope) if record.place else ()
        ):
            held = await self._catalogue.held(former.song)
            if held.linked and held.digest != record.digest and os.fsencode(held.path) == record.place:
                found.warnings.append(Message(WAS_OVERWRITTEN, song=former.song))
        added = await self._catalogue.store(record, draft)
        if not (copy and added.new):
            return added
        return replace(added, copy_of=(await self._catalogue.by_id([copy.song], record.scope)).get(copy.song))

    async def _update(self, copy: Copy, found: Input, record: Record, draft: Path | None) -> Added:
        """A song always takes its file's tags, but never a worse sound, nor a link in place of its own copy."""
        assert found.audio
        before, held = await self._catalogue.song(copy.song, record.scope), await self._catalogue.held(copy.song)
        whole = held.path if await self._has_digest(held.path, held.digest) else None
        async with self._workers.guarding(found.audio):
            need = replace(
                self._workers.reading(Priority.IMPORT), most_s=4 * self._limits.read_s
            )  # Two passes of each.
            take, fault = await self._workers.submit(
                need, what_to_take, copy, whole, draft or found.audio, self._workers.ffmpeg
            )
        if take == "tags":
            found.warnings.append(Message(KEPT_ITS_SOUND if whole else NO_SOUND_KEPT, fault=fault))
        elif record.link and not held.linked:
            async with self._draft_of(found, link=False) as own:
                song = await self._catalogue.update(copy.song, replace(record, link=None), own, take)
            return Added(song, False, updated=True)
        song = await self._catalogue.update(copy.song, record, draft, take)
        return Added(song, False, updated=take != "tags" or song != before)

    async def _complete(self, song: Song, found: Input, tune: Tune | None, lyrics: Lyrics | None, link: bool) -> bool:
        """Give a song that is already here whatever it lacks: a melody, words, audio that was lost, or a copy."""
        changed = bool(tune or lyrics) and await self._catalogue.extend(song.id, tune, lyrics)
        held = await self._catalogue.held(song.id)
        if found.audio and ((held.linked and not link) or not await self._has_digest(held.path, found.digest)):
            async with self._draft_of(found, link=link) as draft:
                await self._catalogue.restore_audio(
                    song.id, found.digest, draft, None if draft else found.audio.resolve()
                )
            return True
        return changed

    async def _has_digest(self, path: Path, digest: str) -> bool:
        return await self._workers.run(has_digest, path, digest)

    @asynccontextmanager
    async def _draft_of(self, found: Input, *, link: bool) -> AsyncIterator[Path | None]:
        """A copy of the audio, unless it is to be linked. Either way it is the audio that was hashed."""
        with storage_errors(), self._store.files.draft() as draft:
            if found.audio and not link:
                await self._workers.run(copy_synced, found.audio, draft)
            if found.audio and not await self._has_digest(found.audio if link else draft, found.digest):
                raise arriving.still_changing()
            yield draft if found.audio and not link else None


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
