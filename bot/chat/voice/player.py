"""One server's player in a voice channel.

Every change (a seek, a pause, another song) drops the running source and starts a new one if need be. Dropping a
source fires its `after` callback just as its end does, so only the end of the current source moves on to the next song.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import discord

from bot.app.jumps import required_jump
from bot.app.playlist import Playlist
from bot.chat.voice.source import SongSource
from bot.errors import RequestError
from bot.service.logs import log_failure
from bot.wording.languages import tr, tr_error
from bot.wording.phrases import song_name
from engine import SabiError, Song, Structure

STEP_S = 10.0  # Of rewind and fast-forward.
LAST_SEEK_S = 3.0  # Before the end. Fast-forward stops here, so that it is never a skip to the next song.
HANG_UP_S = 3.0  # For Discord to confirm that the bot has left.
MOST_SKIPS = 20  # Songs in a row that cannot be played: by then a whole disk is missing.
IDLE = "Left the channel, as nothing was playing."
ALONE = "Left the channel, as nobody was listening."
THROWN_OUT = "Disconnected from the channel."

Start = Literal["start", "chorus", "only chorus"]
State = Literal["playing", "paused", "stopped", "left"]


@dataclass(frozen=True)
class Track:
    """A song that is ready to play, and its place in the playlist."""

    place: int
    song: Song
    structure: Structure
    path: Path
    audio_track: int = 0


async def hang_up(voice: discord.VoiceProtocol) -> None:
    """Disconnect, if that is still to do. discord.py waits for Discord to confirm, which it never does twice."""
    if voice in voice.client.voice_clients:
        with suppress(TimeoutError):
            await asyncio.wait_for(voice.disconnect(force=True), HANG_UP_S)
        voice.cleanup()


class Player:
    """Plays a playlist until it is stopped, idle or alone. `changed` is awaited whenever there is news to show."""

    def __init__(
        self,
        voice: discord.VoiceClient,
        *,
        idle_s: float,
        alone_s: float,
        changed: Callable[["Player"], Awaitable[None]],
    ) -> None:
        self.voice = voice
        self.state: State = "stopped"
        self.start: Start = "start"
        self.track: Track | None = None
        self.news = ""
        """Plain text on what last happened by itself."""
        self._idle_s, self._alone_s, self._changed = idle_s, alone_s, changed
        self._playlist: Playlist | None = None
        self._source: SongSource | None = None
        self._resume_s = 0.0
        self._end_s: float | None = None
        self._one_at_a_time = asyncio.Lock()
        self._leaving: tuple[str, asyncio.TimerHandle] | None = None
        self._tasks: set[asyncio.Task[None]] = set()

    @property
    def position_s(self) -> float:
        """The place in the song."""
        return self._source.position_s if self._source else self._resume_s

    @property
    def alone(self) -> bool:
        """Whether no person can hear it."""
        # A new gateway session replaces every channel object, but for the one that the connection holds.
        channel = self.voice.client.get_channel(self.voice.channel.id)
        listeners = channel.members if isinstance(channel, discord.VoiceChannel | discord.StageChannel) else []
        return not self.voice.is_connected() or all(member.bot for member in listeners)

    async def load(self, playlist: Playlist, start: Start) -> None:
        """Play another playlist from its top."""
        async with self._changing():
            track = await self._find(playlist, 0, 1, wrap=False)
            if track is None:
                raise RequestError("There is nothing there that can be played.")
            self._playlist, self.start = playlist, start
            self._begin(track)

    async def press(self, control: str) -> None:
        """Act on a control: play, pause, stop, rewind, forward, earlier or later (songs), or one of the jumps."""
        async with self._changing():
            if self.track is None or self._playlist is None:
                return
            structure, position_s = self.track.structure, self.position_s
            match control:
                case "play":
                    self._move(position_s, self._end_s, "playing")
                case "pause":
                    self._move(position_s, self._end_s, "paused")
                case "stop":
                    self._begin(self.track, "stopped")
                case "rewind":
                    self._seek(max(0.0, position_s - STEP_S), self._end_s)
                case "forward":
                    self._seek(
                        max(position_s, min(position_s + STEP_S, structure.duration_s - LAST_SEEK_S)), self._end_s
                    )
                case "earlier" | "later":
                    step = 1 if control == "later" else -1
                    track = await self._find(self._playlist, self.track.place + step, step, wrap=True)
                    self._begin(track or self.track)
                case _:
                    self._move(required_jump(structure, control, position_s).start_s, None, "playing")

    async def leave(self, news: str = "") -> None:
        """Leave the channel for good."""
        async with self._one_at_a_time:
            if self.state == "left":
                return
            self._move(self.position_s, None, "left")
            self.news = news
            self.watch()
            await hang_up(self.voice)
        await self._changed(self)

    def watch(self, *, used: bool = False) -> None:
        """Start or call off the countdown to leaving. Call it whenever someone joins or leaves the channel."""
        reason = self._reason_to_leave()
        if self._leaving and (self._leaving[0] != reason or (used and reason == IDLE)):
            self._leaving[1].cancel()
            self._leaving = None
        if reason and not self._leaving:
            delay_s = min(self._alone_s, self._idle_s) if reason == ALONE else self._idle_s
            self._leaving = reason, asyncio.get_running_loop().call_later(delay_s, self._countdown_ended, reason)

    def _reason_to_leave(self) -> str | None:
        if self.state == "left":
            return None
        return ALONE if self.alone else None if self.state == "playing" else IDLE

    def _countdown_ended(self, reason: str) -> None:
        """Look again: a connection that was down, as it is while the bot is moved, comes back with no event."""
        self._leaving = None
        if self._reason_to_leave() == reason:
            self._spawn(self.leave(reason if self.voice.is_connected() else THROWN_OUT))
        else:
            self.watch()

    @asynccontextmanager
    async def _changing(self) -> AsyncIterator[None]:
        async with self._one_at_a_time:
            if self.state == "left" or not self.voice.is_connected():
                raise RequestError("Sabi is not connected to the voice channel. Start again with `/play`.")
            self.news = ""
            try:
                yield
            finally:
                self.watch(used=True)
        await self._changed(self)

    async def _find(self, playlist: Playlist, place: int, step: int, *, wrap: bool) -> Track | None:
        """The first song from a place on that can be played."""
        length = await playlist.length()
        for tried in range(place, place + step * min(length, MOST_SKIPS), step):
            if not (wrap or tried < length):
                break
            if (song := await playlist.song_at(tried % length)) is None:
                continue
            try:
                structure = await playlist.library.structure(song.id, scope=playlist.scope)
                path = await playlist.library.audio_file(song.id, scope=playlist.scope)
                audio_track = await playlist.library.audio_track(path)
            except SabiError as error:
                if song is playlist.first and not wrap:
                    raise
                self.news = tr("Skipped {song}: {error}", song=song_name(song), error=tr_error(error))
            else:
                return Track(tried % length, song, structure, path, audio_track)
        return None

    def _begin(self, track: Track, state: State = "playing") -> None:
        self.track, preview = track, track.structure.preview
        start_s = 0.0 if self.start == "start" else preview.start_s
        self._move(start_s, preview.end_s if self.start == "only chorus" else None, state)

    def _seek(self, position_s: float, end_s: float | None) -> None:
        """Past the end of its chorus, a song plays on to its own end."""
        inside = end_s is not None and position_s <= end_s - LAST_SEEK_S
        self._move(position_s, end_s if inside else None, "playing" if self.state == "playing" else "paused")

    def _move(self, position_s: float, end_s: float | None, state: State) -> None:
        self._source, self._resume_s, self._end_s = None, position_s, end_s
        self.voice.stop()
        self.state = "stopped" if state == "playing" else state  # Until the new source has started.
        if state != "playing" or self.track is None or self._playlist is None:
            return
        source = SongSource(
            self.track.path,
            position_s,
            end_s,
            ffmpeg=self._playlist.library.ffmpeg_program,
            duration_s=self.track.structure.duration_s,
            track=self.track.audio_track,
        )
        loop = asyncio.get_running_loop()
        try:
            self.voice.play(source, after=lambda _: loop.call_soon_threadsafe(self._source_ended, source))
        except discord.ClientException:
            source.cleanup()
            raise RequestError("The voice connection dropped. Press Play, or start again with `/play`.") from None
        self._source, self.state = source, "playing"

    def _source_ended(self, source: SongSource) -> None:
        if source is self._source:
            self._spawn(self._advance(source))

    async def _advance(self, ended: SongSource) -> None:
        if not self.voice.is_connected():
            await self.leave(THROWN_OUT)
            return
        async with self._changing():
            if ended is not self._source or self.track is None or self._playlist is None:
                return  # A control got in first.
            self._begin(self.track, "stopped")
            if ended.silent:
                self.news = tr("{song} could not be played. `sabi check` may say why.", song=song_name(self.track.song))
            if self._playlist.first and self.start != "only chorus":
                return  # One song was asked for.
            if track := await self._find(self._playlist, self.track.place + 1, 1, wrap=False):
                self._begin(track)
            else:
                self.news = self.news or tr("That was the last song.")

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._reap)

    def _reap(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (error := task.exception()) and not isinstance(error, RequestError):
            log_failure("The voice player", error)
