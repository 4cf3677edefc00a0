"""What a listener is given: a song's structure, and MP3s of its parts."""

import tempfile
from collections import OrderedDict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine import registry
from engine.adding.analysis import analyse_structure
from engine.adding.inputs import check_size
from engine.adding.naming import embedded_art
from engine.adding.recordings import Recordings
from engine.audio.decoding import SHORTEST_S, SLACK_S
from engine.audio.excerpts import cut
from engine.audio.ffmpeg import Ffmpeg
from engine.audio.synthesis import render_notes, wav_bytes
from engine.compute.scheduler import Priority
from engine.compute.workers import Workers
from engine.errors import LabelError, LibraryError, SabiError, SongNotFoundError
from engine.formats.tags import read_tags, tags_of_name
from engine.options import Limits
from engine.results import Excerpt, Song
from engine.storage.database import storage_errors
from engine.storage.files import place
from engine.storage.store import Store
from engine.structure import VERSION, Section, Structure, completed

LONGEST_EXCERPT_S = 120.0  # 2 MB, well inside any upload limit.
OPENING_S = 30.0  # A melody with no chorus is known by how it starts.


class Listening:
    """Structures and excerpts, of library songs and of files."""

    def __init__(self, store: Store, workers: Workers, recordings: Recordings, limits: Limits) -> None:
        self._recordings = recordings
        self._store, self._workers, self._limits = store, workers, limits
        self._recent: OrderedDict[tuple[Song, tuple[int, ...], float, float], bytes] = OrderedDict()

    async def structure(self, song: Song | Path) -> Structure:
        """The stored structure of a song, or a file's. One that is missing or out of date is found when asked for."""
        if isinstance(song, Path):
            await self._workers.run(check_size, song, self._limits)
            return (await self._found(song, self._limits.duration_s + 1))[1]
        version, found = await self._store.catalogue.found_structure(song.id) or (0, None)
        if found is None:
            found = await self._find_and_store(song)
        elif version < VERSION:
            with suppress(SabiError):  # Without its audio, what was stored still serves.
                found = await self._find_and_store(song)
        stored = await self._store.catalogue.structure(song.id)
        return completed(stored, found) if stored and stored.corrected else found

    async def preview(self, song: Song | Path, structure: Structure | None) -> Excerpt:
        """The best chorus, or a highlight where there is none."""
        structure = structure or await self.structure(song)
        span = structure.preview.start_s, structure.preview.end_s
        if isinstance(song, Path):
            async with self._workers.guarding(song):
                mp3 = await self._workers.read(_cut_file, song, *span, self._workers.ffmpeg)
        else:
            mp3 = await self._cut(song, *span)
        return Excerpt(mp3, *span, "chorus" if structure.choruses else "highlight")

    async def excerpt(self, song: Song, start_s: float, end_s: float) -> Excerpt:
        """Any part of a song, cut short at the song's end and at the longest excerpt."""
        start_s = max(0.0, start_s)
        end_s = min(end_s, song.duration_s, start_s + LONGEST_EXCERPT_S)
        if not end_s - start_s > 0.05:
            raise LabelError(
                "That is not a part of the song, which lasts {seconds:.0f} seconds.", seconds=song.duration_s
            )
        return Excerpt(await self._cut(song, start_s, end_s), start_s, end_s, "section")

    async def audio_file(self, song: Song) -> Path:
        """A song's audio. A melody is synthesised into a scratch file, which lasts an hour."""
        if song.has_audio:
            return await self._recordings.path(song)
        path = self._store.files.scratch / f"melody-{song.id}.wav"
        with storage_errors(), self._store.files.draft() as draft, suppress(PermissionError):  # Open on Windows.
            await self._synthesise(song, draft)
            await self._workers.run(place, draft, path)
        return path

    async def cover_art(self, song: Song) -> bytes | None:
        """A small JPEG of the picture in a song's tags, else of the one that lay beside its file."""
        with suppress(SabiError):
            if song.has_audio:
                async with self._audio(song) as path, self._workers.guarding(path):
                    if jpeg := await self._workers.read(embedded_art, path):
                        return jpeg
        return await self._store.catalogue.artwork(song.id)

    async def _find_and_store(self, song: Song) -> Structure:
        async with self._audio(song) as path:
            version, structure = await self._found(path, song.duration_s + SLACK_S)
        if not song.has_audio and not structure.choruses:
            start_s = max(0.0, float((await self._workers.run(self._notes, song))[0, 0]) - 0.5)
            structure = replace(structure, preview=Section(start_s, min(start_s + OPENING_S, structure.duration_s)))
        with suppress(LibraryError):  # On a full or read-only disk, it is found again next time.
            await self._store.catalogue.set_structure(song.id, version, structure)
        return structure

    async def _found(self, path: Path, longest_s: float) -> tuple[int, Structure]:
        return (await self._workers.analyse_as(Priority.REQUEST, analyse_structure, path, longest_s)).structure

    async def _cut(self, song: Song, start_s: float, end_s: float) -> bytes:
        key = (song, () if song.has_audio else await self._workers.run(self._played_melody, song), start_s, end_s)
        if (mp3 := self._recent.pop(key, None)) is None:
            async with self._audio(song) as path, self._workers.guarding(path):
                tags = {"title": song.title, "artist": song.artist}
                mp3 = await self._workers.read(cut, path, start_s, end_s, self._workers.ffmpeg, **tags)
        if not song.kept:  # The cache would hold it past the time that its sender was promised.
            self._recent[key] = mp3
        while sum(map(len, self._recent.values())) > self._limits.preview_cache_bytes:
            self._recent.popitem(last=False)
        return mp3

    @asynccontextmanager
    async def _audio(self, song: Song) -> AsyncIterator[Path]:
        if song.has_audio:
            yield await self._recordings.path(song)
            return
        with storage_errors(), tempfile.TemporaryDirectory(prefix="sabi-") as folder:
            await self._synthesise(song, path := Path(folder, "melody.wav"))
            yield path

    async def _synthesise(self, song: Song, path: Path) -> None:
        notes = await self._workers.run(self._notes, song)
        await self._workers.submit(self._workers.hearing(song.duration_s), _render, notes, song.duration_s, path)

    def _played_melody(self, song: Song) -> tuple[int, ...]:
        """The entry of a song's first melody, if it has any. Another takes its place when its singer is forgotten."""
        return tuple(sorted(self._store.indexes.entries_of(registry.MELODY, song.id))[:1])

    def _notes(self, song: Song) -> np.ndarray:
        melodies = self._store.indexes.load(registry.MELODY, self._played_melody(song))
        if not melodies:
            raise SongNotFoundError("This song has just been removed.")
        return next(iter(melodies.values())).notes


def _cut_file(path: Path, start_s: float, end_s: float, ffmpeg: Ffmpeg) -> bytes:
    tags, named = read_tags(path, ffmpeg), tags_of_name(path.name, path.resolve().parent.name)
    return cut(path, start_s, end_s, ffmpeg, title=tags.title or named.title, artist=tags.artist or named.artist)


def _render(notes: np.ndarray, duration_s: float, path: Path) -> None:
    path.write_bytes(wav_bytes(2 * render_notes(notes, duration_s=max(duration_s, SHORTEST_S))))
