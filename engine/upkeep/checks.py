"""Reads a library through for damage, and mends what can be mended."""

import shlex

from engine.adding.indexing import Indexing
from engine.adding.recordings import Recordings
from engine.compute.workers import UPKEEP, Workers
from engine.errors import LibraryError, Message, SabiError
from engine.results import EVERYWHERE, Problem, Song
from engine.storage.files import has_digest
from engine.storage.store import Store
from engine.upkeep.upgrading import Upgrades

_UNLISTED = (
    "Recordings that no song lists: {count:,}. An older catalogue may have been put back. "
    "A repair sets them aside in {folder}, from where `sabi add` takes them again."
)
_FAULTS = {
    "audio_gone": "Its audio file has been moved or deleted.",
    "audio_replaced": "Its audio file is another recording now.",
    "audio_changed": "Its audio file has changed.",
}
_ADD_AGAIN = "Add the original file again with `sabi add{link}`, or run `sabi remove {id}`."
_MISSING = "Put the file back in a source and run `sabi sync`, or run `sabi remove {id}`."
_RETAGGED = "It is still the same recording: run `sabi add --link {path}`."
_IN_SERVER = (
    "Add the original file again with `/library add` in its server, or run `sabi remove --server {server} {id}`."
)


class Checks:
    """A song that only waits to be analysed again after an upgrade is not damaged."""

    def __init__(
        self, store: Store, workers: Workers, recordings: Recordings, indexing: Indexing, upgrades: Upgrades
    ) -> None:
        self._store, self._damage, self._workers = store, store.damage, workers
        self._recordings, self._indexing, self._upgrades = recordings, indexing, upgrades

    async def check(self, *, repair: bool) -> list[Problem]:
        """Read everything through. A repair never deletes a recording, nor a song that has one."""
        problems = await self._check_catalogue(repair)
        if not all(problem.repaired for problem in problems):
            return problems
        again = {spec.name: bool(spec.extract) or spec.source == "text" for spec in self._store.specs}
        found = [row for row in await self._workers.run(self._damage.features) if row[2] in again]
        damaged = {song for _, song, name in found if again[name]}
        lost = [(entry, song) for entry, song, name in found if not again[name]]
        losers = await self._songs({song for _, song in lost})  # Now, since one melody's repair may remove its song.
        problems += [await self._drop_melody(entry, losers[song], repair) for entry, song in lost if song in losers]
        songs = await self._songs(damaged)
        errors = {song.id: error async for song, error in self._upgrades.redo(songs)} if repair else {}
        for song in songs.values():
            fault = Message("{song} has stored features that are damaged.", song=_named(song))
            error = errors.get(song.id)
            fault = Message("{fault} {reason}", fault=fault, reason=error.message) if error else fault
            problems.append(Problem(fault, repaired=repair and not error))
        if repair:
            failures = [(song, error) async for song, error in self._upgrades.run(None) if error]
            sentence = "{song} could not be analysed again. {reason}"
            problems += [
                Problem(Message(sentence, song=_named(song), reason=error.message)) for song, error in failures
            ]
        if strays := await (self._damage.set_aside() if repair else self._workers.run(self._damage.unlisted_audio)):
            problems.append(Problem(Message(_UNLISTED, count=strays, folder=str(self._store.files.aside)), repair))
        problems += await self._check_audio()
        for row in await self._indexing.check(repair=repair):
            problems.append(Problem(Message("The index file {file} is missing or damaged.", file=row.file), repair))
        return problems

    async def _check_catalogue(self, repair: bool) -> list[Problem]:
        problems = []
        if not await self._damage.is_whole():
            if repair:
                await self._damage.reindex()
            mended = await self._damage.is_whole()
            advice = "" if mended else " If --repair cannot mend it, restore a backup."
            problems.append(Problem(f"The catalogue is damaged.{advice}", mended))
        if not await self._damage.titles_are_whole():
            if repair:
                await self._damage.rebuild_titles()
            problems.append(Problem("The index of titles is damaged.", repair))
        return problems

    async def _drop_melody(self, entry: int, song: Song, repair: bool) -> Problem:
        if repair:
            await self._damage.drop_feature(entry, song.id)
        sentence = "{song} has a damaged melody. A repair drops it: then add or teach it again."
        return Problem(Message(sentence, song=_named(song)), repair)

    async def _check_audio(self) -> list[Problem]:
        async def check(song: Song) -> None:
            path, held = await self._recordings.path(song, UPKEEP.priority), await self._store.catalogue.held(song.id)
            if not await self._workers.run(has_digest, path, held.digest):
                raise LibraryError("Its audio file has changed.", code="audio_changed")

        songs = await self._songs(set(await self._damage.recordings()))
        outcomes = self._workers.each(check, songs.values(), width=self._workers.cores)
        errors = {song.id: error async for song, error in outcomes if error}
        left = (await self._songs(set(errors))).values()
        return [Problem(await self._advice(song, errors[song.id]), repairable=False) for song in left]

    async def _advice(self, song: Song, error: SabiError) -> Message:
        """What is wrong with a song's audio, and the commands that end it. Only a server can add to its own songs."""
        if error.code not in _FAULTS:
            return Message("{song}: {reason}", song=_named(song), reason=error.message)
        held = await self._store.catalogue.held(song.id)
        if song.scope != EVERYWHERE:
            advice = Message(_IN_SERVER, server=song.scope, id=song.id)
        elif held.linked and error.code == "audio_changed":
            advice = Message(_RETAGGED, path=shlex.quote(str(held.path)))
        else:
            advice = Message(_MISSING if song.missing else _ADD_AGAIN, link=" --link" * held.linked, id=song.id)
        return Message("{song}: {fault} {advice}", song=_named(song), fault=_FAULTS[error.code], advice=advice)

    async def _songs(self, ids: set[int]) -> dict[int, Song]:
        return await self._store.catalogue.by_id(sorted(ids), None)


def _named(song: Song) -> Message:
    return Message("Song {id} ({title})", id=song.id, title=song.title)
