"""Runs ffmpeg on one file, for a limited time, with no way to open anything else.

The file is handed over as standard input and only that protocol is allowed. So ffmpeg never sees a name (it judges
by content, and a name cannot be taken for an option), and a playlist can reach neither a file nor a URL.
"""

import functools
import os
import re
import stat
import subprocess
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from io import BufferedReader
from pathlib import Path
from typing import Any, Self

import ffmpeg
import imageio_ffmpeg

from engine.audio.tracks import HEAD_BYTES, Listing, has_one_track, listing_of
from engine.errors import AudioError, LimitError

TIME_LIMIT_S = 60.0  # Half an hour of audio decodes in a few seconds.
LARGEST_ALLOCATION = 256 << 20  # A header may claim any size; no audio frame or container index needs more.
# The filter opens its input twice. `subfile` is there to go back to the start, and can itself open only `fd`.
_SOURCE_FILTER = (
    r"amovie='subfile,,start,0,end,0,,\:fd\:':streams='a\:{}':dec_threads=1:format_opts='protocol_whitelist=subfile,fd'"
)
MOST_TRACKS = 6  # As many as OBS records.
_FROM_FIRST_SOUND = "silenceremove=start_periods=1:start_threshold=-80dB:detection=peak,asetpts=N/SR/TB"


class Run:
    """A running ffmpeg. Each read has the time limit to itself. Any thread may `close` it."""

    def __init__(self, command: Sequence[str], path: Path, time_limit_s: float, *, report: bool = False) -> None:
        """With `report`, what ffmpeg says is its output."""
        self._time_limit_s, self._late = time_limit_s, False
        complaints = subprocess.STDOUT if report else subprocess.PIPE
        with open_input(path) as file:
            try:
                self._process = subprocess.Popen(command, stdin=file, stdout=subprocess.PIPE, stderr=complaints)
            except OSError as error:
                raise AudioError(f"ffmpeg ({command[0]}) cannot be run: {error.strerror}.") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def read(self, size: int = -1) -> bytes:
        """So many bytes of output, or fewer at its end. By default, all of it."""
        assert self._process.stdout is not None
        watchdog = threading.Timer(self._time_limit_s, self._stop)
        watchdog.daemon = True
        watchdog.start()
        try:
            data = self._process.stdout.read(size)
        finally:
            watchdog.cancel()
        if self._late:
            raise LimitError(f"This file took over {self._time_limit_s:g} seconds to decode. Send a shorter one.")
        return data

    def complaint(self) -> bytes | None:
        """Once all the output is read: ffmpeg's last words, if it failed."""
        assert self._process.stderr is not None
        words = self._process.stderr.read()
        return words if self._process.wait() else None

    def close(self) -> None:
        """End the process, which also ends a read."""
        self._process.kill()
        self._process.__exit__(None, None, None)

    def _stop(self) -> None:
        self._late = True
        self._process.kill()


@dataclass(frozen=True)
class Ffmpeg:
    """One ffmpeg program: the shipped one, unless `program` names another."""

    program: str | None = None
    time_limit_s: float = TIME_LIMIT_S
    track: int | None = None
    """The audio track to read. By default, the first of a file's `tracks`."""

    @property
    def executable(self) -> str:
        """The path or name to run."""
        return self.program or _shipped()

    def tracks(self, path: Path) -> tuple[int, ...]:
        """The audio tracks that have any sound, with the one that a player would play first. Never none."""
        with open_input(path) as file:
            status = os.fstat(file.fileno())
            if has_one_track(file.read(HEAD_BYTES)):
                return (0,)
        return _audible_tracks(replace(self, track=None), path, (status.st_ino, status.st_size, status.st_mtime_ns))

    def listing(self, path: Path) -> Listing:
        """What a file's header says of its tracks and its length."""
        source = self._source().output("-").get_args()[:-1]
        with Run(self._command(source, "info"), path, self.time_limit_s, report=True) as run:
            return listing_of(run.read().decode(errors="replace").replace("\r\n", "\n"))

    def stream(self, path: Path, *, start_s: float = 0.0, **output: object) -> Run:
        """Start to convert a file's audio as ffmpeg's `output` options say."""
        source = self._source(start_s)[f"a:{self._track_of(path)}"]
        arguments = source.output("pipe:1", **{"map_metadata": -1, **output}).get_args()
        return Run(self._command(arguments), path, self.time_limit_s)

    def convert(self, path: Path, *, start_s: float = 0.0, **output: object) -> bytes:
        """All of the output of `stream`."""
        with self.stream(path, start_s=start_s, **output) as run:
            data, complaint = run.read(), run.complaint()
        # A file that is cut off or damaged part-way may fail, but what came before is good.
        if complaint is not None and len(data) < 1024:
            if b"matches no streams" in complaint:
                raise AudioError("This file has no audio in it.")
            raise AudioError("This file has no audio in it that can be read. Send an audio or video file.")
        return data

    def filter(self, path: Path, filters: str, *, start_s: float = 0.0, **output: object) -> bytes:
        """The same as `convert` with `af=filters`, in half the CPU time where the file is whole and undamaged.

        ffmpeg 7 and later hand every packet from thread to thread, which costs as much as decoding it. A source
        inside the filter graph does not, but it stops at the first bad packet.
        """
        if not start_s and _has_fd_protocol(self.executable):
            options = [word for name, value in output.items() for word in (f"-{name}", str(value))]
            source = _SOURCE_FILTER.format(self._track_of(path))
            graph = ["-filter_complex_threads", "1", "-filter_complex", f"{source},{filters}"]
            with Run(self._command([*graph, *options, "pipe:1"]), path, self.time_limit_s) as run:
                data = run.read()
                if run.complaint() is None:
                    return data
        return self.convert(path, start_s=start_s, af=filters, **output)

    def _track_of(self, path: Path) -> int:
        return self.tracks(path)[0] if self.track is None else self.track

    def _source(self, start_s: float = 0.0) -> Any:  # noqa: ANN401 (ffmpeg-python has no types)
        options: dict[str, object] = {"threads": 1} | ({"ss": f"{start_s:.3f}"} if start_s else {})
        if _has_fd_protocol(self.executable):
            return ffmpeg.input("fd:", protocol_whitelist="fd", **options)
        return ffmpeg.input("cache:pipe:0", protocol_whitelist="cache,pipe", read_ahead_limit=-1, **options)

    def _command(self, arguments: Sequence[str], log_level: str = "fatal") -> list[str]:
        limits = ["-max_alloc", str(LARGEST_ALLOCATION), "-filter_threads", "1"]
        return [self.executable, "-nostdin", "-hide_banner", "-loglevel", log_level, *limits, *arguments]


def open_input(path: Path) -> BufferedReader:
    """Open a file that a user named, or say why that cannot be done."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            os.scandir(path).close()  # That it cannot be read is the better reason.
            raise AudioError("This is a folder, not a file.")
        if not stat.S_ISREG(status.st_mode):
            raise AudioError("This is not an ordinary file. Save the audio to a file first.")
        if not status.st_size:
            raise AudioError("This file is empty.")
        return path.open("rb")
    except FileNotFoundError:
        raise AudioError("There is no such file.") from None
    except OSError as error:
        raise AudioError(f"This file cannot be read: {error.strerror}.") from error


@functools.lru_cache(maxsize=64)
def _audible_tracks(program: Ffmpeg, path: Path, _stamp: object) -> tuple[int, ...]:
    def audible(track: int) -> bool:
        try:
            return bool(replace(program, track=track).convert(path, af=_FROM_FIRST_SOUND, t=0.1, format="u8"))
        except AudioError:  # A codec that this ffmpeg lacks.
            return False

    tracks = program.listing(path).tracks[:MOST_TRACKS]
    return (tuple(filter(audible, tracks)) if len(tracks) > 1 else ()) or tracks[:1] or (0,)


@functools.cache
def _shipped() -> str:
    return str(imageio_ffmpeg.get_ffmpeg_exe())


@functools.cache
def _has_fd_protocol(program: str) -> bool:
    """It is new in ffmpeg 6. Older ones seek in standard input through a cache instead."""
    try:
        listing = subprocess.run([program, "-protocols"], capture_output=True, timeout=TIME_LIMIT_S).stdout
    except (OSError, subprocess.TimeoutExpired):
        return False  # Running it for a file then says what is wrong.
    return re.search(rb"^\s*fd\s*$", listing, re.MULTILINE) is not None
