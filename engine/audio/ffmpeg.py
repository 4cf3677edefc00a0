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
from dataclasses import dataclass
from io import BufferedReader
from pathlib import Path

import ffmpeg
import imageio_ffmpeg

from engine.errors import AudioError, LimitError

TIME_LIMIT_S = 60.0  # Half an hour of audio decodes in a few seconds.
LARGEST_ALLOCATION = 256 << 20  # A header may claim any size; no audio frame or container index needs more.
# The filter opens its input twice. `subfile` is there to go back to the start, and can itself open only `fd`.
_SOURCE_FILTER = (
    r"amovie='subfile,,start,0,end,0,,\:fd\:':streams='a\:0':dec_threads=1:format_opts='protocol_whitelist=subfile,fd'"
)


@dataclass(frozen=True)
class Ffmpeg:
    """One ffmpeg program: the shipped one, unless `program` names another."""

    program: str | None = None
    time_limit_s: float = TIME_LIMIT_S

    @property
    def executable(self) -> str:
        """The path or name to run."""
        return self.program or _shipped()

    def convert(self, path: Path, *, start_s: float = 0.0, **output: object) -> bytes:
        """The first audio stream of a file, converted as ffmpeg's `output` options say."""
        options: dict[str, object] = {"threads": 1} | ({"ss": f"{start_s:.3f}"} if start_s else {})
        if self._can_seek_stdin():
            source = ffmpeg.input("fd:", protocol_whitelist="fd", **options)
        else:
            source = ffmpeg.input("cache:pipe:0", protocol_whitelist="cache,pipe", read_ahead_limit=-1, **options)
        data, complaint = self._run(path, source["a:0"].output("pipe:1", **{"map_metadata": -1, **output}).get_args())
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
        if not start_s and self._can_seek_stdin():
            options = [word for name, value in output.items() for word in (f"-{name}", str(value))]
            graph = ["-filter_complex_threads", "1", "-filter_complex", f"{_SOURCE_FILTER},{filters}"]
            data, complaint = self._run(path, [*graph, *options, "pipe:1"])
            if complaint is None:
                return data
        return self.convert(path, start_s=start_s, af=filters, **output)

    def _can_seek_stdin(self) -> bool:
        return _has_fd_protocol(self.executable)

    def _run(self, path: Path, arguments: list[str]) -> tuple[bytes, bytes | None]:
        limits = ["-max_alloc", str(LARGEST_ALLOCATION), "-filter_threads", "1"]
        command = [self.executable, "-nostdin", "-loglevel", "fatal", *limits, *arguments]
        with open_input(path) as file:
            try:
                return _run(command, file, self.time_limit_s)
            except OSError as error:
                raise AudioError(f"ffmpeg ({self.executable}) cannot be run: {error.strerror}.") from error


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


def _run(command: list[str], file: BufferedReader, time_limit_s: float) -> tuple[bytes, bytes | None]:
    """A command's output, and its last words if it failed. One read, since `communicate` holds the output twice."""
    with subprocess.Popen(command, stdin=file, stdout=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0) as process:
        assert process.stdout is not None
        assert process.stderr is not None
        late = threading.Event()

        def stop() -> None:
            late.set()
            process.kill()

        watchdog = threading.Timer(time_limit_s, stop)
        watchdog.daemon = True
        watchdog.start()
        try:
            data, complaint = process.stdout.read(), process.stderr.read()
            process.wait()
        finally:
            watchdog.cancel()
            process.kill()
    if late.is_set():
        raise LimitError(f"This file took over {time_limit_s:g} seconds to decode. Send a shorter one.")
    return data, complaint if process.returncode else None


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
