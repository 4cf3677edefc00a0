"""Remembers the files that crash workers, so that one cannot be sent again and again."""

import hashlib
from collections import Counter
from contextlib import suppress
from pathlib import Path

from engine.errors import CrashError

STRIKES = 2  # One crash may be the machine's fault: another job can have used up the memory.
REMEMBERED = 10_000
REFUSED = "This file has crashed Sabi's analysis twice, so it is not tried again. Send it in another format."


class Crashes:
    """Counts crashes by a file's content, for as long as the library is open. Every method blocks."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[int, bytes]] = Counter()
        self.barred_sizes: set[int] = set()

    def note(self, path: Path) -> None:
        """Count a crash against a file."""
        with suppress(OSError):
            if (key := _key(path)) in self._counts or len(self._counts) < REMEMBERED:
                self._counts[key] += 1
            if self._counts[key] >= STRIKES:
                self.barred_sizes.add(key[0])

    def admit(self, path: Path) -> None:
        """Refuse a file that has crashed too often. Only one of a barred size is read."""
        with suppress(OSError):  # The job says why a file cannot be read.
            if path.stat().st_size in self.barred_sizes and self._counts[_key(path)] >= STRIKES:
                raise CrashError(REFUSED)


def _key(path: Path) -> tuple[int, bytes]:
    with path.open("rb") as file:
        return path.stat().st_size, hashlib.file_digest(file, "sha256").digest()
