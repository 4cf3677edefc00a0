"""Waits for a file that is still being copied. One that shows no sign of that is not waited for."""

import asyncio
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from engine.audio.decoding import is_cut_short
from engine.audio.ffmpeg import Ffmpeg, open_input
from engine.errors import AudioError
from engine.storage.files import stamp

QUIET_S = 2.0  # Without a change, a copy is taken to have ended.
STALLED_S = 6.0  # The same while the file is still open for writing.
LONGEST_WAIT_S = 600.0
WAIT_IN_SCAN_S = 10.0  # The next scan tries again, so the files behind it need not wait.
POLL_S = 0.1


class Watch:
    """Notices that the files of one song change while it is added. Every method blocks."""

    def __init__(self, path: Path, *, whole: bool) -> None:
        self.paths = [path]
        self._stamps: dict[Path, object] = {}
        self.whole = whole
        """They are an upload, or have been waited for, so only a change counts against them."""

    def start(self) -> None:
        """Before each try."""
        self._stamps = {path: stamp(path) for path in self.paths}

    def include(self, path: Path | None) -> None:
        """Watch the recording that a score names too."""
        if path and path not in self.paths:
            self.paths.append(path)
            self._stamps[path] = stamp(path)

    def has_changed(self) -> bool:
        """Whether any has changed in this try, or is about to."""
        changed = any(stamp(path) != before for path, before in self._stamps.items())
        return changed or (not self.whole and any(map(_is_being_written, self.paths)))

    def is_fresh(self, path: Path) -> bool:
        """Whether a file is new enough that a missing end may yet come."""
        return not self.whole and path in self.paths and _is_fresh(path)


def still_changing() -> AudioError:
    """The error for a file that changed while it was read."""
    return AudioError("This file is still being written. Add it again when it is whole.", code="still_changing")


async def settled(paths: list[Path], deadline: float) -> None:
    """Wait until some files' lengths and times have stopped changing, or raise at a time of the monotonic clock."""
    last, since = None, time.monotonic()
    while time.monotonic() < deadline:
        now, is_open = await asyncio.to_thread(lambda: ([*map(stamp, paths)], any(map(_is_being_written, paths))))
        if now != last:
            last, since = now, time.monotonic()
        if time.monotonic() - since >= (STALLED_S if is_open else QUIET_S):
            return
        await asyncio.sleep(POLL_S)
    raise still_changing()


def _is_fresh(path: Path, within_s: float = QUIET_S) -> bool:
    """Whether a file has only just changed."""
    return (now := stamp(path)) is not None and abs(time.time() - now[2] / 1e9) < within_s


def _is_being_written(path: Path) -> bool:
    """Whether a program has a fresh file open for writing. Only Linux tells, by refusing the file's owner a lease."""
    if sys.platform != "linux" or not (_is_fresh(path, STALLED_S) and path.is_file()):
        return False
    import fcntl

    with suppress(OSError), path.open("rb") as file:
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # Ignored, where the usual one would end the process.
        try:
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return True
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    return False


def lacks_its_end(path: Path, ffmpeg: Ffmpeg, decoded_s: float) -> bool:
    """Whether a recording is shorter than its header says. For a worker."""
    with open_input(path) as file:
        head, size = file.read(8), file.seek(0, 2)
    if head[:4] in (b"RIFF", b"FORM"):  # ffmpeg gives their length from the file's.
        return size < int.from_bytes(head[4:], "little" if head[:4] == b"RIFF" else "big") < 0x7FFF0000
    return is_cut_short(path, ffmpeg, decoded_s)
