"""Keeps a song as its file is now: moved, retagged, cut anew, with other words or notes, or in a better copy."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from pathlib import Path

from engine.adding import arriving
from engine.adding.copies import Copy, best_of, is_tune_of, what_to_take
from engine.adding.inputs import Input
from engine.adding.naming import as_filed
from engine.compute.scheduler import Priority
from engine.compute.workers import IMPORT, Workers
from engine.errors import AudioError, Message, SabiError
from engine.formats.meaningless import is_meaningless
from engine.options import Limits
from engine.results import Added, Song
from engine.storage.catalogue import Take
from engine.storage.database import storage_errors
from engine.storage.files import copy_synced, digest_of, has_digest
from engine.storage.records import Origin, Record, file_of
from engine.storage.store import Store

KEPT_ITS_SOUND = "This file has changed and {fault}, so the library kept the sound that it had, and took only the tags."
NO_SOUND_KEPT = "This file has changed and {fault}, and the library has no whole copy. Add the original file again."


class Updates:
    """A song follows the one file that it came from. Another file of it gives only what the song lacks."""

    def __init__(self, store: Store, workers: Workers, limits: Limits) -> None:
        self._store, self._catalogue, self._workers = store, store.catalogue, workers
        self._comparing = replace(workers.reading(Priority.IMPORT), most_s=4 * limits.read_s)  # Two passes of each.

    async def may_know(self, record: Record, *, in_source: bool) -> bool:
        """Whether `without_analysis` is worth asking."""
        return bool(
            await self._catalogue.with_content(record.digest, record.scope)
            or (in_source and await self._catalogue.with_spare(record.digest))
            or (not record.audio_bytes and await self._song_of_sheet(record))
        )

    async def without_analysis(self, found: Input, record: Record, *, link: bool, in_source: bool) -> Added | None:
        """The outcome for a file whose sound has been analysed before, or for an edited score. Else None."""
        if song := await self._catalogue.with_content(record.digest, record.scope):
            if song.scope != record.scope:
                return Added(song, False)
            restored = await self._restore(song, found, link=link)
            added = await self._follow(song, found, replace(record, title=record.file_title, artist=record.file_artist))
            return replace(added, new=added.new or restored)
        if not found.audio:
            if not (song := await self._song_of_score(found, record, in_source=in_source)):
                return None
            if song.has_audio:  # Its recording has gone from beside the score.
                return Added(song, False, updated=await self._catalogue.extend(song.id, record.tune))
            return await self._take(song, found, record, None, "sound")
        song = await self._catalogue.with_spare(record.digest) if in_source else None
        return await self._follow(song, found, record) if song and await self._whole_audio(song) else None

    async def with_analysis(
        self, copy: Copy | None, found: Input, record: Record, draft: Path | None, *, in_source: bool
    ) -> Added | None:
        """The outcome for a new recording that changes one of its scope's songs. None if it is to be a new song."""
        assert found.audio
        song = (await self._catalogue.by_id([copy.song], record.scope)).get(copy.song) if copy else None
        if copy and song and copy.is_that_file:
            if _is_recut(await self._catalogue.origin(song.id), record):
                return await self._take(song, found, record, draft, "sound")
            whole = await self._whole_audio(song)
            async with self._workers.guarding(found.audio):
                arguments = (copy, whole, draft or found.audio, self._workers.ffmpeg)
                take, fault = await self._workers.submit(self._comparing, what_to_take, *arguments)
            if take == "tags":
                found.warnings.append(Message(KEPT_ITS_SOUND if whole else NO_SOUND_KEPT, fault=fault))
            return await self._take(song, found, record, draft, take)
        melody = await self._song_of_score(found, record, in_source=in_source)
        if former := melody if melody and not melody.has_audio else await self._undivided_album(record):
            return await self._take(former, found, record, draft, "sound")
        if not (song and in_source and record.place):
            return None
        if not await self._whole_audio(song) or await self.is_better(found, song):
            return await self._take(song, found, record, draft, "sound")
        return Added(song, False, updated=await self._catalogue.extend(song.id, record.tune, record.lyrics))

    async def is_better(self, found: Input, song: Song) -> bool:
        """Whether a file is a better copy of a song's recording than the song's. False if that cannot be told."""
        assert found.audio
        if not (whole := await self._whole_audio(song)):
            return False
        with suppress(AudioError):
            async with self._workers.guarding(found.audio):
                return bool(
                    await self._workers.submit(self._comparing, best_of, [whole, found.audio], self._workers.ffmpeg)
                )
        return False

    async def _follow(self, song: Song, found: Input, record: Record) -> Added:
        """For a file whose sound the song has no need of."""
        origin = await self._catalogue.origin(song.id)
        gains = bool(record.tune and song.has_audio and not origin.sheets)  # Its first score is news, as a song is.
        if await self._is_its_file(song, origin, record):
            added = await self._take(song, found, record, None, "tags")
        else:
            added = Added(song, False, updated=await self._catalogue.extend(song.id, record.tune, record.lyrics))
        return replace(added, new=added.updated and gains)

    async def _take(self, song: Song, found: Input, record: Record, draft: Path | None, take: Take) -> Added:
        """A song never takes a link in place of its own copy."""
        held = await self._catalogue.held(song.id)
        if take != "tags" and record.link and song.has_audio and not held.linked:
            async with draft_of(found, self._store, self._workers, link=False) as own:
                return await self._take(song, found, replace(record, link=None), own, take)
        origin = await self._catalogue.origin(song.id)
        filed = as_filed(song, found.tags)
        if origin.file_title is not None:
            filed = (origin.file_title, origin.file_artist or "")
        moved = bool(origin.place and record.place and file_of(origin.place) != file_of(record.place))
        sheet = record.tune.sheet if record.tune else None
        there = await self._workers.run(lambda: [*filter(os.path.exists, origin.sheets)])
        if there and there[0] != sheet:  # The first of its scores names it, and gives its words.
            record = replace(record, title=filed[0], artist=filed[1], file_title=filed[0], file_artist=filed[1])
            record = replace(record, lyrics=None, album=song.album, year=song.year)
        else:  # Only a retagging takes a name away.
            record = _filled(record, song, filed, keeps_rest=moved or record.digest == held.digest)
        lost = [path for path in origin.sheets if sheet and path not in there and (moved or _are_together(path, sheet))]
        changed = await self._catalogue.update(song.id, record, draft, take, filed=filed, lost_sheets=lost)
        now = await self._catalogue.song(song.id, song.scope)
        renamed = replace(now, source=song.source, missing=song.missing) != song
        return Added(now, False, updated=changed or renamed or take != "tags", moved=moved)

    async def _is_its_file(self, song: Song, origin: Origin, record: Record) -> bool:
        """Whether a song came from this file, or from one that is gone or is another song's now."""
        if not record.place:
            return False
        path = Path(os.fsdecode(file_of(record.place)))
        former = Path(os.fsdecode(file_of(origin.place))) if origin.place else path.parent / song.source
        if await self._workers.run(_stands_for, path, former):
            return True
        if origin.place and origin.place != file_of(origin.place):
            return False
        with suppress(SabiError, OSError):
            other = await self._catalogue.with_content(await self._workers.run(digest_of, former), song.scope)
            return other is not None and other.id != song.id
        return False

    async def _restore(self, song: Song, found: Input, *, link: bool) -> bool:
        """Give a song the audio that it has lost, or a copy in place of its link. True unless only a link changed."""
        held = await self._catalogue.held(song.id)
        if not found.audio or (link and held.linked and os.fsencode(held.path) == found.place):
            return False
        if (link or not held.linked) and await self._whole_audio(song):
            return False
        async with draft_of(found, self._store, self._workers, link=link) as draft:
            await self._catalogue.restore_audio(song.id, found.digest, draft, None if draft else found.audio.resolve())
        return not (link and held.linked)

    async def _whole_audio(self, song: Song) -> Path | None:
        held = await self._catalogue.held(song.id)
        return held.path if await self._workers.run(has_digest, held.path, held.digest) else None

    async def _song_of_sheet(self, record: Record) -> Song | None:
        if not (record.tune and record.tune.sheet):
            return None
        song = await self._catalogue.with_content(record.tune.origin, record.scope)
        return (
            song
            if song and song.scope == record.scope
            else await self._catalogue.with_sheet(record.tune.sheet, record.scope)
        )

    async def _song_of_score(self, found: Input, record: Record, *, in_source: bool) -> Song | None:
        """The song that a score's path gave before, unless the path has been used again for another tune."""
        if not (found.score and record.tune and (song := await self._song_of_sheet(record))):
            return None
        is_named = in_source or (found.score.title and not found.score.title_is_a_guess)
        if is_named and (await self._catalogue.origin(song.id)).file_title == record.file_title:
            return song
        return (
            song if await self._workers.submit(IMPORT, is_tune_of, self._store.indexes, song.id, record.tune) else None
        )

    async def _undivided_album(self, record: Record) -> Song | None:
        """The song that a first track's album was added as, before it had a cue sheet."""
        if not (record.place and record.place.endswith(b"\x001") and record.album_start_s is not None):
            return None
        digest = await self._workers.run(digest_of, Path(os.fsdecode(file_of(record.place))))
        song = await self._catalogue.with_content(digest, record.scope)
        if not song or song.scope != record.scope:
            return None
        return song if await self._is_its_file(song, await self._catalogue.origin(song.id), record) else None


@asynccontextmanager
async def draft_of(found: Input, store: Store, workers: Workers, *, link: bool) -> AsyncIterator[Path | None]:
    """A copy of the audio, unless it is to be linked. Either way it is the audio that was hashed."""
    with storage_errors(), store.files.draft() as draft:
        if found.audio and not link:
            await workers.run(copy_synced, found.audio, draft)
        if found.audio and not await workers.run(has_digest, found.audio if link else draft, found.digest):
            raise arriving.still_changing()
        yield draft if found.audio and not link else None


def _is_recut(origin: Origin, record: Record) -> bool:
    """Whether a track's album was one song, or was divided at other times. The second format did not note those."""
    if record.album_start_s is None or not (origin.place and record.place):
        return False
    if origin.place == record.place and origin.span[0] is not None:
        return origin.span != (record.album_start_s, record.album_end_s)
    return origin.place == file_of(record.place)


def _stands_for(path: Path, former: Path) -> bool:
    """Whether a file is a former one, perhaps with its name in another case, or that one is gone."""
    try:
        return former.samefile(path) and str(former).casefold() == str(path).casefold()
    except (OSError, ValueError):
        return True


def _are_together(one: bytes, other: bytes) -> bool:
    return Path(os.fsdecode(one)).parent == Path(os.fsdecode(other)).parent


def _filled(record: Record, song: Song, filed: tuple[str, str], *, keeps_rest: bool) -> Record:
    """With the song's title where the file's means nothing, and if it `keeps_rest`, all else that the file lacks."""
    if record.title == record.file_title and is_meaningless(record.title) and not is_meaningless(filed[0]):
        record, keeps_rest = replace(record, title=filed[0], file_title=filed[0]), True
    if not keeps_rest:
        return record
    record = replace(record, artist=record.artist or filed[1], file_artist=record.file_artist or filed[1])
    return replace(record, album=record.album or song.album, year=record.year or song.year)
