"""Hearing a song: previews, the listening station (Goto 2003, §3) and playlists.

A station keeps no state. Each request names its song and its position, so controls outlive a restart.
"""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bot.app.clips import Clip
from bot.app.jumps import name_at, required_jump
from bot.app.playlist import Playlist
from bot.app.rights import Asker
from bot.errors import RequestError
from bot.wording.languages import tr
from bot.wording.sections import section_name
from engine import (
    Excerpt,
    Section,
    Song,
    SongNotFoundError,
    Structure,
    VoiceNote,
    named_sections,
    voice_note,
    with_preview_length,
)

if TYPE_CHECKING:
    from bot.app import App

LEAD_IN_S = 0.4  # The excerpt's fade is over before the section starts.
PICK_UP_S = 2.5  # A preview that starts up to this long before a section is of that section.
SHORTEST_EXCERPT_S = 20.0  # After a short section, the song plays on.
LONGEST_EXCERPT_S = 90.0  # 1.4 MB, and about a second of encoding.
OPENED_S = 45.0  # What is played from a place that is not a section's start.
LAST_START_S = 5.0  # Before the song's end. A later start would leave nothing to hear.
PASSAGE_S, BEFORE_PASSAGE_S = 20.0, 1.0  # What is played of the place that a hum matched.
EXPIRED = "That file's audio has expired and was deleted."


@dataclass(frozen=True)
class Station:
    """A song as it is being listened to."""

    song: Song
    structure: Structure
    excerpt: Excerpt
    position_s: float
    playing: str
    """What the excerpt is of, in the asker's language."""
    expires: int = 0
    """For a file that is not in the library, the Unix time at which its audio is deleted."""


class Stations:
    """Every method that takes a song's `expires` raises `RequestError` once that time has passed."""

    def __init__(self, app: App) -> None:
        self._app, self._library = app, app.library

    async def open(
        self, asker: Asker, song: str | Clip, *, length_s: float | None = None, poster: int | None = None
    ) -> Station:
        """At the preview of a song that was typed, or of a clip, which is then kept for a while."""
        app, expires = self._app, 0
        if isinstance(song, Clip):
            song.check(app)
        async with app.turn(asker):
            if isinstance(song, Clip):
                keep_s = app.settings.keep_attachment_s
                async with song.opened(app) as path:
                    chosen = await self._library.keep(
                        path, scope=asker.scope, name=song.name, keep_s=keep_s, added_by=asker.person, posted_by=poster
                    )
                expires = int(time.time() + keep_s)
            else:
                chosen = await app.songs.chosen(asker.scope, song)
            structure = await self._structure(chosen.id, asker.scope, length_s)
            preview = await self._library.preview(chosen.id, scope=asker.scope, structure=structure)
        starts_s = (section.start_s for _, section in named_sections(structure))
        start_s = next((each for each in starts_s if 0 <= each - preview.start_s <= PICK_UP_S), preview.start_s)
        playing = section_name(name_at(structure, start_s) or "Chorus") if structure.choruses else tr("Highlight")
        return Station(chosen, structure, preview, start_s, playing, expires)

    async def jump(self, asker: Asker, song_id: int, name: str, position_s: float, *, expires: int = 0) -> Station:
        """Where one of the `JUMPS` leads from a position."""
        return await self._play(asker, song_id, expires, lambda structure: required_jump(structure, name, position_s))

    async def go_to(self, asker: Asker, song_id: int, start_s: float, name: str = "", *, expires: int = 0) -> Station:
        """At a time: the section of that `name`, unless a correction has moved it since."""

        def place(structure: Structure) -> Section:
            section = dict(named_sections(structure)).get(name)
            moved = section is None or abs(section.start_s - start_s) > 0.1
            return section if section and not moved else Section(start_s, start_s + OPENED_S)

        return await self._play(asker, song_id, expires, place)

    async def preview(self, asker: Asker, song_id: int, matched_s: float | None = None) -> tuple[Song, Excerpt]:
        """A candidate's preview, or the passage that a hum matched."""
        song = await self._library.song(song_id, scope=asker.scope)
        async with self._app.turn(asker):
            if matched_s is None:
                return song, await self._library.preview(song_id, scope=asker.scope)
            start_s = max(0.0, min(matched_s - BEFORE_PASSAGE_S, song.duration_s - PASSAGE_S / 4))
            return song, await self._library.excerpt(song_id, start_s, start_s + PASSAGE_S, scope=asker.scope)

    async def analyse(
        self, asker: Asker, song: int | Clip, *, length_s: float | None = None, bare: bool = False
    ) -> tuple[Structure, Excerpt | None]:
        """A song's structure, and unless `bare` its preview. Nothing of a clip is kept."""

        async def analysed(source: int | Path) -> tuple[Structure, Excerpt | None]:
            found = await self._structure(source, asker.scope, length_s)
            return found, None if bare else await self._library.preview(source, scope=asker.scope, structure=found)

        async with self._app.turn(asker):
            if isinstance(song, int):
                return await analysed(song)
            async with song.opened(self._app) as path:
                return await analysed(path)

    async def voice(self, asker: Asker, song_id: int, start_s: float, end_s: float) -> VoiceNote:
        """Part of a song as a voice message."""
        async with self._app.turn(asker):
            return await self.as_voice(await self._library.excerpt(song_id, start_s, end_s, scope=asker.scope))

    async def as_voice(self, excerpt: Excerpt) -> VoiceNote:
        """An excerpt encoded again, with no tags."""
        return await asyncio.to_thread(voice_note, excerpt.mp3, self._library.ffmpeg_program)

    async def playlist(self, asker: Asker, song: str | None = None, search: str | None = None) -> Playlist:
        """A song that was typed, then the songs that fit a search, or all of them."""
        scope = asker.scope
        async with self._app.turn(asker):
            first = None if song is None else await self._app.songs.chosen(scope, song)
            playlist = Playlist(self._library, scope, search or "", first)
            if search and not first and not await playlist.length():  # It may be one song's name, misspelt.
                playlist = Playlist(self._library, scope, "", await self._app.songs.chosen(scope, search))
            if not await playlist.length():
                raise RequestError("The library is empty.", code="empty_library")
        return playlist

    async def _structure(self, song: int | Path, scope: int, length_s: float | None) -> Structure:
        structure = await self._library.structure(song, scope=scope)
        return with_preview_length(structure, length_s) if length_s else structure

    async def _play(self, asker: Asker, song_id: int, expires: int, place: Callable[[Structure], Section]) -> Station:
        if 0 < expires <= time.time():
            raise RequestError(EXPIRED, code="file_expired")
        try:
            async with self._app.turn(asker):
                song = await self._library.song(song_id, scope=asker.scope)
                section = place(structure := await self._library.structure(song_id, scope=asker.scope))
                start_s = max(0.0, min(section.start_s, structure.duration_s - LAST_START_S))
                length_s = min(max(section.length_s, SHORTEST_EXCERPT_S), LONGEST_EXCERPT_S)
                end_s = min(start_s + length_s, structure.duration_s)
                excerpt = await self._library.excerpt(song_id, max(0.0, start_s - LEAD_IN_S), end_s, scope=asker.scope)
        except SongNotFoundError:
            if expires:
                raise RequestError(EXPIRED, code="file_expired") from None
            raise SongNotFoundError("That song is no longer in the library.") from None
        exact = next((name for name, named in named_sections(structure) if named == section), None)
        name = exact or name_at(structure, start_s)
        playing = section_name(name) if name else tr("Opening") if start_s == 0 else tr("Playing")
        return Station(song, structure, excerpt, section.start_s if exact else start_s, playing, expires)
