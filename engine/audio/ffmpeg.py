"""Runs ffmpeg on one file, for a limited time, with no way to open anything else.

The file is handed over as standard input and only that protocol is allowed. So ffmpeg never sees a name (it judges
by content, and a name cannot be taken for an option), and a playlist can reach neither a file nor a URL.
"""

import functools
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
        with open_input(path) as file:
            try:
                data, complaint = _run(self._command(start_s, output), file, self.time_limit_s)
            except OSError as error:
                raise AudioError(f"ffmpeg ({self.executable}) cannot be run: {error.strerror}.") from error
        # A file that is cut off or damaged part-way fails, but what came before is good.
        if complaint is not None and len(data) < 1024:
            if b"matches no streams" in complaint:
                raise AudioError("This file has no audio in it.")
            raise AudioError("This file has no audio in it that can be read. Send an audio or video file.")
        return data

    def _command(self, start_s: float, output: dict[str, object]) -> list[str]:
        options: dict[str, object] = {"threads": 1} | ({"ss": f"{start_s:.3f}"} if start_s else {})
        if self.program is None or _can_seek_stdin(self.program):
            source = ffmpeg.input("fd:", protocol_whitelist="fd", **options)
        else:
            source = ffmpeg.input("cache:pipe:0", protocol_whitelist="cache,pipe", read_ahead_limit=-1, **options)
        arguments = source["a:0"].output("pipe:1", **{"map_metadata": -1, **output}).get_args()
        limits = ["-max_alloc", str(LARGEST_ALLOCATION), "-filter_threads", "1"]
        return [self.executable, "-nostdin", "-loglevel", "fatal", *limits, *arguments]


def open_input(path: Path) -> BufferedReader:
    """Open a file that a user named, or say why that cannot be done."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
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
def _can_seek_stdin(program: str) -> bool:
    """Whether it has the `fd` protocol, new in ffmpeg 6. Older ones seek through a cache instead."""
    listing = subprocess.run([program, "-protocols"], capture_output=True, timeout=TIME_LIMIT_S).stdout
    return re.search(rb"^\s*fd\s*$", listing, re.MULTILINE) is not None
