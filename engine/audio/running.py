"""A running ffmpeg: its limits of time and memory, and whether it ended by itself.

It stays in its parent's process group, so that whatever kills a worker's group kills it too.
"""

import re
import subprocess
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, BinaryIO, Self

import psutil

from engine.audio.ogg import Link
from engine.errors import AudioError, CrashError, LimitError, SabiError

WATCH_S = 0.1
KEPT_WORDS = 4096  # Bytes from the end of what ffmpeg says. A damaged file draws a line for every packet.
FEED_BYTES = 1 << 16
_DAMAGE = re.compile(
    rb"Error submitting packet|Decoding error|Error while decoding|Error during demuxing"
    rb"|CRC mismatch|partial file|ended prematurely"
)
_SIGNALLED = (123, 137, 143)  # ffmpeg's status after several signals, and a shell's for a child that was killed.
_WINDOWS_FAULTS = range(0xC000_0000, 0xD000_0000)


class _Process:
    """One ffmpeg, whose complaints are read as they come, so that it never waits to write one."""

    def __init__(self, command: Sequence[str], stdin: IO[bytes] | int, stdout: IO[bytes] | int, stderr: int) -> None:
        try:
            self.popen = subprocess.Popen(command, stdin=stdin, stdout=stdout, stderr=stderr)
        except OSError as error:
            raise AudioError(
                "ffmpeg ({program}) cannot be run: {reason}.",
                code="no_ffmpeg",
                program=command[0],
                reason=error.strerror,
            ) from error
        self.words, self.damaged = b"", False
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def was_killed(self) -> bool:
        """Wait for its end, and say whether a signal or a lack of memory brought that about."""
        status = self.popen.wait()
        self._listener.join()
        if status == 255:  # After SIGTERM or SIGINT, and also after the error whose number is 1.
            return b"Operation not permitted" not in self.words
        unexplained = status > 0 and self.popen.stderr is not None and not self.words
        out_of_memory = b"Cannot allocate memory" in self.words
        return status < 0 or status in _SIGNALLED or status in _WINDOWS_FAULTS or unexplained or out_of_memory

    def resident_bytes(self) -> int:
        try:
            return psutil.Process(self.popen.pid).memory_info().rss if self.popen.returncode is None else 0
        except psutil.Error:
            return 0

    def _listen(self) -> None:
        if self.popen.stderr:
            with self.popen.stderr as pipe:
                while more := pipe.read(KEPT_WORDS):
                    words = self.words + more
                    self.words, self.damaged = words[-KEPT_WORDS:], self.damaged or bool(_DAMAGE.search(words))


class Run:
    """A running ffmpeg. A read that ends early because it was killed is an error. Any thread may `close` it."""

    def __init__(
        self, command: Sequence[str], file: BinaryIO | int, time_limit_s: float, most_bytes: int, report: bool = False
    ) -> None:
        """With `report`, what ffmpeg says is its output."""
        self._time_limit_s, self._most_bytes = time_limit_s, most_bytes
        self._main = _Process(command, file, subprocess.PIPE, subprocess.STDOUT if report else subprocess.PIPE)
        self._processes = [self._main]
        self._deadline: float | None = None
        self._error: SabiError | None = None
        self._over = threading.Event()
        self.size = 0
        """The bytes read so far."""
        self.complaint: bytes | None = None
        """Once all the output is read: ffmpeg's last words, if it failed."""
        threading.Thread(target=self._watch, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def damaged(self) -> bool:
        """Once all the output is read: whether some of the file could not be decoded."""
        return self.complaint is not None or self._main.damaged

    @contextmanager
    def timed(self) -> Iterator[None]:
        """The reads within share one time limit. Any other has the limit to itself."""
        outer = self._deadline
        self._deadline = outer or time.monotonic() + self._time_limit_s
        try:
            yield
        finally:
            self._deadline = outer

    def read(self, size: int = -1) -> bytes:
        """So many bytes of output, or fewer at its end. By default, all of it."""
        assert self._main.popen.stdout is not None
        with self.timed():
            data = self._main.popen.stdout.read(size)
            if len(data) != size:
                self._wait_for(self._main)
                self.complaint = self._main.words if self._main.popen.returncode else None
        if self._error:
            raise self._error
        self.size += len(data)
        return data

    def feed(self, command: Sequence[str], file: BinaryIO, links: Sequence[Link]) -> None:
        """Give a run that reads a pipe the output of `command` for each link in turn, and then close the file."""
        threading.Thread(target=self._feed, args=(command, file, links), daemon=True).start()

    def close(self) -> None:
        """End the process, which also ends a read."""
        self._stop(None)
        for process in self._processes:
            process.popen.wait()
        assert self._main.popen.stdout is not None
        self._main.popen.stdout.close()

    def _feed(self, command: Sequence[str], file: BinaryIO, links: Sequence[Link]) -> None:
        assert self._main.popen.stdin is not None
        with file, self._main.popen.stdin as sink:
            try:
                for link in links:
                    if self._over.is_set() or self._main.popen.poll() is not None:
                        return
                    process = _Process(command, subprocess.PIPE, sink, subprocess.PIPE)
                    self._processes = [self._main, process]
                    try:
                        _send(file, link, process)
                    finally:
                        self._wait_for(process)
                    self._main.damaged |= process.damaged
            except SabiError as error:
                self._stop(error)
            except OSError as error:
                self._stop(unreadable(error))

    def _wait_for(self, process: _Process) -> None:
        if process.was_killed():
            sentence = "ffmpeg was stopped part-way through this file, perhaps for lack of memory. Try again."
            self._stop(CrashError(sentence, code="ffmpeg_killed"))

    def _watch(self) -> None:
        while not self._over.wait(WATCH_S) and self._main.popen.returncode is None:
            if (deadline := self._deadline) and time.monotonic() > deadline:
                self._stop(too_slow(self._time_limit_s))
            elif sum(process.resident_bytes() for process in self._processes) > self._most_bytes:
                sentence = "This file needs over {megabytes} MB of memory to decode. Send its audio alone."
                self._stop(LimitError(sentence, code="too_much_memory", megabytes=self._most_bytes >> 20))

    def _stop(self, error: SabiError | None) -> None:
        self._error = self._error or error
        self._over.set()
        for process in self._processes:
            process.popen.kill()


def too_slow(time_limit_s: float) -> LimitError:
    """The refusal of a file for the time that it takes."""
    sentence = "This file took over {seconds:g} seconds to decode. Send a shorter one."
    return LimitError(sentence, code="too_slow", seconds=time_limit_s)


def unreadable(error: OSError) -> AudioError:
    """The refusal of a file that the system cannot read."""
    return AudioError("This file cannot be read: {reason}.", code="unreadable", reason=error.strerror)


def _send(file: BinaryIO, link: Link, process: _Process) -> None:
    assert process.popen.stdin is not None
    try:
        file.seek(link.start)
        for start in range(link.start, link.end, FEED_BYTES):
            data = file.read(min(FEED_BYTES, link.end - start))
            try:
                process.popen.stdin.write(data)
            except OSError:  # It has ended, and its status says why.
                return
    finally:
        with suppress(OSError):
            process.popen.stdin.close()
