"""Puts songs into the library: recordings, scores, sung tunes, and files that are kept for a short time."""

import asyncio
import hashlib
import logging
import time
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable
from contextlib import aclosing, asynccontextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from engine import registry
from engine.adding.albums import Part, cut_track, parts_of
from engine.adding.analysis import analyse, analyse_lyrics, analyse_singing, analyse_structure
from engine.adding.copies import copy_of
from engine.adding.inputs import Input, check_size, read_input
from engine.audio.ffmpeg import Ffmpeg
from engine.compute.scheduler import Priority
from engine.compute.workers import Workers
from engine.errors import AudioError, CrashError, LibraryError, SabiError
from engine.formats.names import Tags, typed
from engine.formats.scores.starter import starter_tunes
from engine.formats.text import printable
from engine.options import Limits
from engine.results import EVERYWHERE, Added, Song
from engine.storage import merging
from engine.storage.database import storage_errors
from engine.storage.files import copy_synced, digest_of
from engine.storage.records import Lyrics, Record, Tune
from engine.storage.store import Store

log = logging.getLogger(__name__)

R = TypeVar("R")

MERGE_SHARE = 8  # After adding n songs, merges may index 8n; larger ones wait for `Library.maintain`.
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


class Ingest:
    """Analyses files and stores them, then tidies the indexes in the background."""

    def __init__(self, store: Store, workers: Workers, limits: Limits) -> None:
        self._store, self._catalogue, self._workers, self._limits = store, store.catalogue, workers, limits
        self._tidying: dict[int, asyncio.Task[None]] = {}

    async def finish(self) -> None:
        """Wait for the background work."""
        await asyncio.gather(*self._tidying.values())

    async def add(self, path: Path, request: Request) -> Added:
        """Add one file."""
        found = await self._workers.run(read_input, path, request.name, self._workers.ffmpeg, self._limits)
        added = await self._add(found, request)
        self._tidy_later(request.scope)
        return added

    async def add_many(
        self, paths: Iterable[Path], request: Request
    ) -> AsyncGenerator[tuple[Path, Added | SabiError], None]:
        """Analyse files at once, but store them in order, so that their ids do not depend on which was quicker."""
        latest: asyncio.Task[object] | None = None

        async def add(part: Part) -> Added:
            nonlocal latest
            before, latest = latest, asyncio.current_task()
            try:
                return await self._add_part(part, request, before)
            except Exception:
                await _done(before)
                raise

        new = 0
        parts = await self._workers.run(parts_of, paths, self._workers.ffmpeg)
        async with aclosing(self._workers.each(add, parts)) as outcomes:
            async for part, outcome in outcomes:
                new += isinstance(outcome, Added) and outcome.new
                yield part.path, outcome
        if new:
            await self._tidy(request.scope, effort=max(merging.CHEAP, MERGE_SHARE * new), tail=1)

    async def add_starter(self) -> list[Added]:
        """Add the built-in tunes."""
        added = []
        for score in await self._workers.run(starter_tunes):
            digest = hashlib.sha256(f"built-in tune: {score.title}".encode()).hexdigest()
            tags = Tags(score.title or "", score.artist or "")
            found = Input(digest, "built-in", tags, score=score, score_digest=digest, lines=score.lines)
            added.append(await self._add(found, Request()))
        await self._tidy(EVERYWHERE, effort=merging.CHEAP, tail=1)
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
        self._tidy_later(scope)
        return added

    async def keep(self, path: Path, request: Request, keep_s: float) -> Song:
        """Store a recording and its structure as a hidden song that expires."""
        name = request.name or path.name
        found = await self._workers.run(read_input, path, name, self._workers.ffmpeg, self._limits)
        if not found.audio:
            raise AudioError("This is a score, not a recording. Add it to the library to hear it.")
        analysis = await self._compute(analyse_structure, path)
        record = replace(_record(found, request, analysis.duration_s), structure=analysis.structure)
        async with self._draft_of(path) as draft:
            song = (await self._catalogue.store(replace(record, expires_at=time.time() + keep_s), draft)).song
        running_total = "SELECT id, sum(audio_bytes) OVER (ORDER BY id DESC) AS held FROM songs WHERE expires_at > 0"
        await self._catalogue.remove_where(
            f"id != ? AND id IN (SELECT id FROM ({running_total}) WHERE held > ?)", song.id, self._limits.kept_bytes
        )
        return song

    async def _compute(self, analysis: Callable[[Path, Ffmpeg, float], R], path: Path) -> R:
        """An analysis that a person waits for, which does not queue behind an import."""
        return await self._workers.analyse_as(Priority.REQUEST, analysis, path, self._limits.duration_s)

    async def _add_part(self, part: Part, request: Request, after: asyncio.Task[object] | None) -> Added:
        if part.error:
            raise part.error
        if not (part.album and part.track):
            found = await self._workers.run(read_input, part.path, None, self._workers.ffmpeg, self._limits)
            found.warnings += filter(None, [part.warning])
            return await self._add(found, request, after)
        with storage_errors(), self._store.files.draft() as track:
            found = await self._workers.run(cut_track, part.album, part.track, track, self._workers.ffmpeg)
            found.warnings += [TRACKS_ARE_COPIED] * (request.link and part.track.number == 1)
            return await self._add(found, replace(request, link=False), after)

    async def _add(self, found: Input, request: Request, after: asyncio.Task[object] | None = None) -> Added:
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
        async with self._draft_of(None if link else found.audio) as draft:
            await _done(after)
            return replace(await self._put(record, draft), warnings=tuple(found.warnings))

    async def _put(self, record: Record, draft: Path | None) -> Added:
        """Store a new song, unless it is one of the scope's with other tags."""
        copy = await self._workers.run(copy_of, self._store.indexes, record)
        if copy and copy.is_that_file and not await self._catalogue.with_content(record.digest, record.scope):
            return Added(await self._catalogue.retag(copy.song, record, draft), False, updated=True)
        added = await self._catalogue.store(record, draft)
        if not (copy and added.new):
            return added
        return replace(added, copy_of=(await self._catalogue.by_id([copy.song], record.scope)).get(copy.song))

    async def _complete(self, song: Song, found: Input, tune: Tune | None, lyrics: Lyrics | None, link: bool) -> bool:
        """Give a song that is already here whatever it lacks: a melody, words, or audio that was lost."""
        changed = bool(tune or lyrics) and await self._catalogue.extend(song.id, tune, lyrics)
        if found.audio and not await self._audio_is_whole(song, found):
            async with self._draft_of(None if link else found.audio) as draft:
                await self._catalogue.restore_audio(song.id, found.digest, draft or found.audio.resolve(), link=link)
            return True
        return changed

    async def _audio_is_whole(self, song: Song, found: Input) -> bool:
        try:
            return await self._workers.run(digest_of, await self._catalogue.audio_path(song)) == found.digest
        except SabiError:
            return False

    @asynccontextmanager
    async def _draft_of(self, audio: Path | None) -> AsyncIterator[Path | None]:
        if audio is None:
            yield None
            return
        with storage_errors(), self._store.files.draft() as draft:
            await self._workers.run(copy_synced, audio, draft)
            yield draft

    def _tidy_later(self, scope: int) -> None:
        if scope not in self._tidying:
            self._tidying[scope] = asyncio.create_task(self._tidy(scope, effort=merging.CHEAP, tail=merging.TAIL))
            self._tidying[scope].add_done_callback(lambda _: self._tidying.pop(scope))

    async def _tidy(self, scope: int, *, effort: int, tail: int) -> None:
        try:
            await self._workers.compute(self._store.indexes.tidy, scope, effort=effort, tail=tail)
        except (LibraryError, CrashError) as error:  # The songs are stored, and the next search indexes them.
            log.warning("The indexes were not updated. %s", error)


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
    )


def _tune_and_lyrics(found: Input) -> tuple[Tune | None, Lyrics | None]:
    score = found.score
    tune = Tune(found.score_digest, tuple(map(registry.MELODY.packed, score.melodies))) if score else None
    lyrics = analyse_lyrics(found.lines, score.language if score else None) if found.lines else None
    return tune, lyrics if lyrics and lyrics.feature else None


async def _done(task: asyncio.Task[object] | None) -> None:
    if task:
        await asyncio.wait([task])
