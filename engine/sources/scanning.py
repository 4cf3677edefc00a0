"""One scan of every source: list them, read what has changed, then mark, tag and prune."""

import os
import threading
import time
from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from engine.adding.albums import Part
from engine.adding.folders import LIBRARY_FOLDERS, inputs_in
from engine.adding.ingest import PAIRED_AT_ONCE, Ingest, Request, Taken
from engine.compute.scheduler import Priority
from engine.compute.workers import Workers
from engine.errors import AudioError, CrashError, LibraryError, Message, SabiError
from engine.formats.text import printable
from engine.results import Added, Song
from engine.sources.tagging import folder_tags, playlist_at, playlist_tags
from engine.sources.walking import Listing, is_playlist, rows_of, walk
from engine.storage.sources import FileRow, Followed, PartRow, SourceTables, State
from engine.storage.store import Store

NOTED_EVERY_S = 600.0  # A scan that finds no change writes its time no more often.
PASSING = frozenset({"fault", "still_changing", "no_such_file"})
UNREADABLE = "The folder {folder} cannot be read ({reason}), so nothing in its source is removed."
EMPTY = "The folder {folder} has no music in it, and may not be mounted, so nothing in its source is removed."
Kind = Literal["added", "updated", "moved", "known", "failed", "missing", "back", "removed", "unreachable"]


@dataclass(frozen=True)
class Change:
    """One thing that a scan did or found. `known` is a file that was read, and gave nothing new."""

    kind: Kind
    path: Path | None = None
    """Of the file, or of the source that is `unreachable`."""
    song: Song | None = None
    added: Added | None = None
    error: SabiError | None = None
    left: int = 0
    """About how many files of its source are still to be read."""


@dataclass
class _Seen:
    """A source, and what this scan has found in it."""

    followed: Followed
    listing: Listing
    fault: str | None
    changed: bool = False
    rows: dict[bytes, FileRow] = field(default_factory=dict)
    fresh: set[bytes] = field(default_factory=set)
    inputs: dict[Path, dict[Path, tuple[Path, ...]]] = field(default_factory=dict)


class Scan:
    """It can be stopped or killed anywhere: what was not read stays waiting."""

    def __init__(self, store: Store, workers: Workers, ingest: Ingest, stop: Callable[[], bool]) -> None:
        self._store, self._workers, self._ingest, self._stop = store, workers, ingest, stop
        self._tables = SourceTables(store.database)
        self._stopped = False

    async def run(self, prune_after_s: float | None) -> AsyncGenerator[Change, None]:
        """Every source is listed before any is read, so that a move between two is a move."""
        sources = await self._list()
        for seen in sources:
            if seen.listing.digest != seen.followed.listing:
                await self._compare(seen)
            if seen.fault:
                yield Change(
                    "unreachable", seen.followed.source.folder, error=LibraryError(seen.fault, code="unreachable")
                )
        missing = await self._tables.missing()
        for seen in sources:
            async with aclosing(self._read(seen)) as changes:
                async for change in changes:
                    yield change
            if self._stopped:
                return
        if any(seen.changed for seen in sources):
            lost = await self._tables.mark_missing()
            for song in await self._songs(lost):
                yield Change("missing", song=song)
            for song in await self._songs(sorted(set(missing) - set(await self._tables.missing()))):
                yield Change("back", song=song)
            for change in await self._tag(sources):
                yield change
        for seen in sources:
            source = seen.followed.source
            if seen.changed or time.time() - (source.scanned_at or 0) > NOTED_EVERY_S:
                mounts = seen.listing.mounts + (seen.followed.mounts if seen.fault else [])
                await self._tables.scanned(source.id, seen.fault, sorted(set(mounts)), seen.listing.digest)
        if prune_after_s is not None:
            for song in await self._songs(await self._tables.prunable(time.time() - prune_after_s)):
                await self._tables.forget(song.id)
                await self._store.removals.song(song.id)
                yield Change("removed", song=song)

    async def _list(self) -> list[_Seen]:
        followed, cancelled = await self._tables.followed(), threading.Event()

        def listed() -> list[_Seen]:
            seen, library = {str(one.source.folder) for one in followed}, self._store.files.folder.resolve()
            own = [library / name for name in LIBRARY_FOLDERS]
            inside = any(one.source.folder.is_relative_to(library) for one in followed)
            barred = own if inside else [library]
            return [
                _Seen(one, walk(one.source.folder, seen, barred, one.mounts, cancelled), one.source.fault)
                for one in followed
            ]

        try:
            return await self._workers.run(listed)
        finally:
            cancelled.set()

    async def _compare(self, seen: _Seen) -> None:
        source = seen.followed.source
        stored = await self._tables.files(source.id)
        changed, gone = await self._workers.run(_differences, seen, stored)
        seen.changed, seen.fresh = True, {row.path for row in changed}
        await self._tables.begin(source.id, changed, gone, is_back=bool(source.fault and not seen.fault))

    async def _read(self, seen: _Seen) -> AsyncGenerator[Change, None]:
        """Files that have only moved go first, then those that have just come, then what an earlier scan left."""
        source = seen.followed.source
        if not (waiting := await self._tables.waiting(source.id)):
            return
        if not seen.changed:  # Another source has lost a file of the same song.
            await self._compare(seen)
        lost = await self._tables.lost_originals()
        waiting = [row for row in waiting if row.path in seen.rows]
        waiting.sort(key=lambda row: ((row.size, row.mtime_ns) not in lost, row.path not in seen.fresh))
        request, size = (
            Request(link=source.link, in_source=True),
            max(PAIRED_AT_ONCE, 8 * await self._workers.capacity()),
        )
        done = set[Path]()
        for first in range(0, len(waiting), size):
            paths, others = await self._inputs(seen, [_path(row.path) for row in waiting[first : first + size]])
            if others:
                await self._tables.note(map(os.fsencode, others))
            paths = [path for path in paths if path not in done]
            done.update(paths)
            read: list[tuple[Part, Taken | SabiError]] = []
            async with aclosing(self._ingest.add_many(paths, request, stop=self._is_stopped)) as outcomes:
                async for part, outcome in outcomes:
                    if read and read[0][0].path != part.path:
                        await self._note(read)
                        read = []
                    read.append((part, outcome))
                    if change := _change(part.path, outcome, len(waiting) - first - paths.index(part.path) - 1):
                        yield change
            if read:
                await self._note(read)
            if self._stopped or (first + size < len(waiting) and self._is_stopped()):
                return

    def _is_stopped(self) -> bool:
        self._stopped = self._stopped or self._stop()
        return self._stopped

    async def _inputs(self, seen: _Seen, paths: Sequence[Path]) -> tuple[list[Path], list[Path]]:
        """The files to add, with a score in place of the media that it names; and those that are not to be added."""
        inputs, others, top = dict[Path, None](), list[Path](), seen.followed.source.folder
        for path in paths:
            folders = [await self._inputs_in(seen, each) for each in path.parents if each.is_relative_to(top)]
            if path in folders[0] and not any(path in media for each in folders[1:] for media in each.values()):
                inputs[path] = None
            else:
                others.append(path)
                inputs.update((sheet, None) for each in folders for sheet, media in each.items() if path in media)
        return list(inputs), others

    async def _inputs_in(self, seen: _Seen, folder: Path) -> dict[Path, tuple[Path, ...]]:
        if folder not in seen.inputs:
            names = list(seen.listing.folders.get(str(folder), ()))
            plain = [name for name in names if not name.lower().endswith((".txt", ".zip"))]
            try:
                if len(plain) < len(names):
                    need = self._workers.reading(Priority.IMPORT)
                    seen.inputs[folder] = await self._workers.submit(need, inputs_in, folder, names)
                    return seen.inputs[folder]
            except CrashError:  # Each is read alone, so that only the one to blame fails.
                seen.inputs[folder] = {folder / name: () for name in names if not is_playlist(name)}
            else:
                seen.inputs[folder] = await self._workers.run(inputs_in, folder, plain)
        return seen.inputs[folder]

    async def _note(self, read: Sequence[tuple[Part, Taken | SabiError]]) -> None:
        parts = []
        for part, taken in read:
            if isinstance(taken, Taken):
                song = taken.added.song if taken.added else None
                whole = taken.has_audio or not (song and song.has_audio)  # Else a score has lost its recording.
                place = taken.place if whole else None
                parts.append(PartRow(printable(part.key), song.id if song else None, taken.digest, place, whole))
        errors = [outcome for _, outcome in read if isinstance(outcome, SabiError)]
        await self._tables.note([os.fsencode(read[0][0].path)], parts, *_failure(errors))

    async def _tag(self, sources: Sequence[_Seen]) -> list[Change]:
        """While a playlist may be out of reach, no song loses a playlist's tag."""
        playlists, failures, unsure = [], [], any(seen.fault for seen in sources)
        for seen in sources:
            for row in await self._tables.files(seen.followed.source.id):
                if row.state != "present" or not row.size or not is_playlist((path := _path(row.path)).name):
                    continue
                try:
                    async with self._workers.guarding(path):
                        playlists.append(
                            await self._workers.submit(self._workers.reading(Priority.IMPORT), playlist_at, path)
                        )
                except SabiError as error:
                    if _may_pass(error):
                        unsure = True
                    else:
                        await self._tables.note([row.path], (), *_failure([error]))
                        failures.append(Change("failed", path, error=error))
        placed = await self._tables.songs_by_path()
        await self._tables.tag("folder", await self._workers.run(folder_tags, placed))
        await self._tables.tag("playlist", await self._workers.run(playlist_tags, placed, playlists), only_add=unsure)
        return failures

    async def _songs(self, ids: Sequence[int]) -> list[Song]:
        songs = await self._store.catalogue.by_id(ids, None) if ids else {}
        return [songs[song] for song in ids if song in songs]


def _differences(seen: _Seen, stored: Sequence[FileRow]) -> tuple[list[FileRow], list[bytes]]:
    """The files that are new or changed, and those that are surely gone. It also fills in the rows and the fault."""
    listing, top = seen.listing, str(seen.followed.source.folder)
    seen.rows = {row.path: row for row in rows_of(listing)}
    known = {row.path: row for row in stored if row.state != "missing"}
    gone = [path for path in known if path not in seen.rows]
    faults = {
        folder: Message(UNREADABLE, folder=printable(folder), reason=why) for folder, why in listing.unreadable.items()
    }
    empty = [folder for folder in (*listing.unmounted, *listing.dangling) if any(_is_in(path, folder) for path in gone)]
    # A mount point may hold a note that says so, and a library of UltraStar files holds nothing else.
    if top not in faults and not any(path in known or not path.lower().endswith(b".txt") for path in seen.rows):
        empty = [top] if gone or not seen.rows else empty
    faults |= {folder: Message(EMPTY, folder=printable(folder)) for folder in empty}
    seen.fault = next(iter(faults.values()), None)
    changed = [row for path, row in seen.rows.items() if path not in known or known[path].stamp != row.stamp]
    if top in faults:
        seen.rows = {}
        return [], []
    return changed, [path for path in gone if not any(_is_in(path, folder) for folder in faults)]


def _is_in(path: bytes, folder: str) -> bool:
    return path.startswith(os.fsencode(folder + os.sep))


def _change(path: Path, outcome: Taken | SabiError, left: int) -> Change | None:
    if isinstance(outcome, SabiError):
        return Change("failed", path, error=outcome, left=left)
    if not (added := outcome.added):
        return None
    kind: Kind = "updated" if added.updated else "moved" if added.moved else "added" if added.new else "known"
    return Change(kind, path, added.song, added, left=left)


def _failure(errors: Sequence[SabiError]) -> tuple[State, str | None]:
    if not errors:
        return "present", None
    return "waiting" if any(map(_may_pass, errors)) else "failed", printable(str(errors[0]))


def _may_pass(error: SabiError) -> bool:
    """Whether this machine, its disk or the moment is at fault, and not the file."""
    is_the_machine = isinstance(error, AudioError) and error.__cause__ is not None
    return is_the_machine or isinstance(error, CrashError | LibraryError) or error.code in PASSING


def _path(stored: bytes) -> Path:
    return Path(os.fsdecode(stored))
