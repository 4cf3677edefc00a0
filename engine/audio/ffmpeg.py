"""Runs ffmpeg on one file, for a limited time, with no way to open anything else.

The file is handed over as standard input and only that protocol is allowed. So ffmpeg never sees a name (it judges
by content, and a name cannot be taken for an option), and a playlist can reach neither a file nor a URL.
A chained Ogg file is decoded a link at a time, into a pipe that a second ffmpeg reads as one recording.
"""

import functools
import os
import re
import stat
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from io import BufferedReader
from pathlib import Path
from typing import Any, TypeVar

import ffmpeg
import imageio_ffmpeg

from engine.audio.channels import wave_layout
from engine.audio.ogg import Link, links_of
from engine.audio.running import Run, too_slow, unreadable
from engine.audio.tracks import HEAD_BYTES, Listing, has_one_track, listing_of
from engine.errors import AudioError, LimitError

T = TypeVar("T")

TIME_LIMIT_S = 60.0  # Half an hour of audio decodes in a few seconds.
MOST_BYTES = 256 << 20  # Of memory. A header may claim any size; no audio frame or container index needs more.
LONGEST_REPORT = 16 << 20  # Bytes. It has every tag.
MOST_CHANNELS = 64  # The limit of ffmpeg's resampler.
CHAIN_RATE = 48_000
_CHAIN = ("-f", "f32le", "-ar", str(CHAIN_RATE), "-ac", "2")  # What every link is decoded to.
# The filter opens its input twice. `subfile` is there to go back to the start, and can itself open only `fd`.
_SOURCE_FILTER = (
    r"amovie='subfile,,start,0,end,0,,\:fd\:':streams='a\:{}':dec_threads=1:format_opts='protocol_whitelist=subfile,fd'"
)
MOST_TRACKS = 6  # As many as OBS records.
_FROM_FIRST_SOUND = "silenceremove=start_periods=1:start_threshold=-80dB:detection=peak,asetpts=N/SR/TB"


@dataclass(frozen=True)
class Ffmpeg:
    """One ffmpeg program: the shipped one, unless `program` names another."""

    program: str | None = None
    time_limit_s: float = TIME_LIMIT_S
    track: int | None = None
    """The audio track to read. By default, the first of a file's `tracks`."""
    most_bytes: int = MOST_BYTES
    """The memory at which it is stopped."""

    @property
    def executable(self) -> str:
        """The path or name to run."""
        return self.program or _shipped()

    def tracks(self, path: Path) -> tuple[int, ...]:
        """The audio tracks that have any sound, with the one that a player would play first. Never none."""
        with open_input(path) as file:
            if has_one_track(file.read(HEAD_BYTES)) or _links(path, _stamp(path)):
                return (0,)
        return _audible_tracks(replace(self, track=None), path, _stamp(path))

    def listing(self, path: Path) -> Listing:
        """What a file's header says of its tracks and its length. A chain's length is that of all its links."""
        if links := _links(path, _stamp(path)):
            deadline = time.monotonic() + self.time_limit_s
            return Listing((0,), sum(self._duration_s(path, link, deadline) for link in links))
        with self._run(self._source().output("-").get_args()[:-1], path, report=True) as run:
            return listing_of(run.read(LONGEST_REPORT).decode(errors="replace").replace("\r\n", "\n"))

    def channels(self, path: Path) -> int:
        """How many channels `stream` has to convert."""
        layout = wave_layout(self.convert(path, t=0.01, format="wav"))
        return layout[0] if layout else 1

    def stream(self, path: Path, *, start_s: float = 0.0, **output: object) -> Run:
        """Start to convert a file's audio as ffmpeg's `output` options say."""
        if "map_metadata" not in output and (links := _links(path, _stamp(path))):  # Tags are the first link's.
            return self._stream_chain(path, links, start_s, output)
        source = self._source(start_s)[f"a:{self._track_of(path)}"]
        return self._run(source.output("pipe:1", **{"map_metadata": -1, **output}).get_args(), path)

    def convert(self, path: Path, *, start_s: float = 0.0, **output: object) -> bytes:
        """All of the output of `stream`."""
        with self.stream(path, start_s=start_s, **output) as run:
            data = run.read()
        require_audio(run)
        return data

    def filter(self, path: Path, filters: str, *, start_s: float = 0.0, **output: object) -> bytes:
        """All of the output of `read_filtered`."""
        return self.read_filtered(path, filters, Run.read, start_s=start_s, **output)

    def read_filtered(
        self, path: Path, filters: str, read: Callable[[Run], T], *, start_s: float = 0.0, **output: object
    ) -> T:
        """What `read` makes of `stream` with `af=filters`, in half the CPU time where the file is whole and undamaged.

        ffmpeg 7 and later hand every packet from thread to thread, which costs as much as decoding it. A source
        inside the filter graph does not, but it stops at the first bad packet, and then `read` is called again.
        """
        if not start_s and _has_fd_protocol(self.executable) and not _links(path, _stamp(path)):
            options = [word for name, value in output.items() for word in (f"-{name}", str(value))]
            source = _SOURCE_FILTER.format(self._track_of(path))
            graph = ["-filter_complex_threads", "1", "-filter_complex", f"{source},{filters}"]
            with self._run([*graph, *options, "pipe:1"], path) as run, run.timed():
                result = read(run)
            if run.complaint is None:
                return result
            del result
        with self.stream(path, start_s=start_s, af=filters, **output) as run, run.timed():
            result = read(run)
        require_audio(run)
        return result

    def _stream_chain(self, path: Path, links: Sequence[Link], start_s: float, output: dict[str, object]) -> Run:
        first, deadline = 0, time.monotonic() + self.time_limit_s
        while start_s and first < len(links) - 1:
            if (duration_s := self._duration_s(path, links[first], deadline)) > start_s:
                break
            first, start_s = first + 1, start_s - duration_s
        trim = f"atrim=start={start_s:.3f},asetpts=N/SR/TB"
        output = output | {"af": f"{trim},{output.get('af', 'anull')}"}
        if output.get("acodec") == "copy":  # The links have no one codec to keep.
            output |= {"acodec": "flac", "sample_fmt": "s16"}
        arguments = self._piped().output("pipe:1", **output).get_args()
        return self._run_links([*_CHAIN, *arguments], path, links[first:])

    def _duration_s(self, path: Path, link: Link, deadline: float) -> float:
        if link.duration_s is not None:
            return link.duration_s
        arguments = self._piped().output("pipe:1", format="u8", ac=1, ar=1000).get_args()
        with self._run_links([*_CHAIN, *arguments], path, [link]) as run, run.timed():
            while time.monotonic() < deadline:
                if not run.read(1 << 16):
                    return run.size / 1000
        raise too_slow(self.time_limit_s)

    def _run_links(self, arguments: Sequence[str], path: Path, links: Sequence[Link]) -> Run:
        decoding = self._piped(format="ogg", threads=1)["a:0"].output("pipe:1").get_args()[:-1]
        file = open_input(path)
        try:
            run = Run(self._command(arguments), subprocess.PIPE, self.time_limit_s, self.most_bytes)
        except AudioError:
            file.close()
            raise
        run.feed(self._command([*decoding, "-af", "asetpts=N/SR/TB", *_CHAIN, "pipe:1"]), file, links)
        return run

    def _run(self, arguments: Sequence[str], path: Path, *, report: bool = False) -> Run:
        command = self._command(arguments, "info" if report else "error")
        with open_input(path) as file:
            return Run(command, file, self.time_limit_s, self.most_bytes, report)

    def _track_of(self, path: Path) -> int:
        return self.tracks(path)[0] if self.track is None else self.track

    def _source(self, start_s: float = 0.0) -> Any:  # noqa: ANN401 (ffmpeg-python has no types)
        options: dict[str, object] = {"threads": 1} | ({"ss": f"{start_s:.3f}"} if start_s else {})
        if _has_fd_protocol(self.executable):
            return ffmpeg.input("fd:", protocol_whitelist="fd", **options)
        return ffmpeg.input("cache:pipe:0", protocol_whitelist="cache,pipe", read_ahead_limit=-1, **options)

    def _piped(self, **options: object) -> Any:  # noqa: ANN401
        protocol = "fd" if _has_fd_protocol(self.executable) else "pipe"
        return ffmpeg.input(f"{protocol}:", protocol_whitelist=protocol, **options)

    def _command(self, arguments: Sequence[str], log_level: str = "error") -> list[str]:
        limits = ["-max_alloc", str(MOST_BYTES), "-filter_threads", "1"]
        return [self.executable, "-nostdin", "-hide_banner", "-loglevel", log_level, *limits, *arguments]


def require_audio(run: Run) -> None:
    """Say why a run failed, unless it gave audio first: what comes before a cut or some damage is good."""
    if run.complaint is None or run.size >= 1024:
        return
    if b"matches no streams" in run.complaint:
        raise AudioError("This file has no audio in it.", code="no_audio")
    if b"moov atom not found" in run.complaint:
        sentence = "This file is cut off: its index, which comes last, is missing. Save or send it again, whole."
        raise AudioError(sentence, code="cut_off")
    if re.search(rb"\[SWR .* Failed to set option", run.complaint):  # The option is the layout.
        sentence = "This file has more than {most} channels. Mix it down first."
        raise LimitError(sentence, code="too_many_channels", most=MOST_CHANNELS)
    raise AudioError("This file has no audio in it that can be read. Send an audio or video file.", code="no_audio")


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
            raise AudioError("This file is empty.", code="empty_file")
        return path.open("rb")
    except FileNotFoundError:
        raise AudioError("There is no such file.", code="no_such_file") from None
    except OSError as error:
        raise unreadable(error) from error


def _stamp(path: Path) -> tuple[int, int, int]:
    with open_input(path) as file:
        status = os.fstat(file.fileno())
    return status.st_ino, status.st_size, status.st_mtime_ns


@functools.lru_cache(maxsize=4)
def _links(path: Path, _stamp: object) -> tuple[Link, ...]:
    with open_input(path) as file:
        try:
            return links_of(file)
        except OSError as error:
            raise unreadable(error) from error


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
