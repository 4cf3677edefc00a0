"""Tells the other processes on one library how much memory this one holds, as when `sabi add` runs beside the bot."""

import secrets
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

RENEW_S = 0.5
STALE_S = 15.0  # A claim that has not been renewed for this long is a dead process's.


class Claim(NamedTuple):
    """What one process, or several, holds and waits for."""

    memory: int = 0
    will_free: int = 0
    """Above 0 if some of it will be given back: a job is running, or there is a worker to spare."""
    waiting: int = 99
    """The first class of job that waits."""


class Claims:
    """A small file for each process, in a folder that they share. Where it cannot be written, none is seen."""

    def __init__(self, folder: Path) -> None:
        self._own = folder / secrets.token_hex(8)

    def renew(self, claim: Claim) -> None:
        """Say what this process holds now. The file is never empty, even for a moment."""
        with suppress(OSError):
            self._own.parent.mkdir(parents=True, exist_ok=True)
            with self._own.open("r+" if self._own.exists() else "w") as file:
                file.write(" ".join(f"{number:15d}" for number in claim))

    def of_others(self) -> Claim:
        """The other processes' claims together."""
        total = Claim()
        for path in self._own.parent.glob("*"):
            with suppress(OSError, ValueError):
                if abs(time.time() - path.stat().st_mtime) > STALE_S:
                    path.unlink()
                elif path != self._own:
                    memory, will_free, waiting = map(int, path.read_text().split())
                    total = Claim(total.memory + memory, total.will_free + will_free, min(total.waiting, waiting))
        return total

    def close(self) -> None:
        """Withdraw the claim."""
        with suppress(OSError):
            self._own.unlink()
            self._own.parent.rmdir()
