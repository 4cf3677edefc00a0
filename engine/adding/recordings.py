"""Gives out a song's audio only while it is that song's. A linked file may be overwritten at any time."""

from pathlib import Path

from engine import registry
from engine.adding.analysis import analyse
from engine.adding.copies import is_recording_of
from engine.audio.decoding import SLACK_S
from engine.compute.scheduler import Need, Priority
from engine.compute.workers import Workers
from engine.errors import AudioError, LibraryError, LimitError
from engine.results import Song
from engine.storage.files import digest_of, stamp
from engine.storage.store import Store

REMEMBERED = 20_000  # Files.


class Recordings:
    """A linked file is hashed when it is first used or has changed, and listened to only if its hash is another."""

    def __init__(self, store: Store, workers: Workers) -> None:
        self._store, self._workers = store, workers
        self._verdicts: dict[tuple[str, object], bool] = {}

    async def path(self, song: Song, priority: Priority = Priority.REQUEST) -> Path:
        """Where a song's audio is, or a sentence on why it is not there."""
        held = await self._store.catalogue.held(song.id)
        if not await self._workers.run(held.path.is_file):
            raise LibraryError(
                "This song's audio file has been moved or deleted. Add the file again.", code="audio_gone"
            )
        if not held.linked:
            return held.path
        key = (held.digest, await self._workers.run(stamp, held.path))
        if (same := self._verdicts.get(key)) is None:
            same = await self._workers.run(digest_of, held.path) == held.digest
            same = self._verdicts[key] = same or await self._sounds_the_same(song, held.path, priority)
            if len(self._verdicts) > REMEMBERED:
                del self._verdicts[next(iter(self._verdicts))]
        if not same:
            sentence = "This song's audio file is another recording now. Add the original file again."
            raise LibraryError(sentence, code="audio_replaced")
        return held.path

    async def _sounds_the_same(self, song: Song, path: Path, priority: Priority) -> bool:
        longest_s, specs = song.duration_s + SLACK_S, [registry.FINGERPRINT]
        try:
            heard = await self._workers.analyse_as(priority, analyse, path, longest_s, specs, structured=False)
        except (AudioError, LimitError) as error:
            if error.__cause__:  # This machine's ffmpeg or disk is at fault, and not the file.
                raise
            return False
        return await self._workers.submit(Need(priority), is_recording_of, self._store.indexes, song, heard)
