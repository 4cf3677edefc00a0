"""Standard input and the shell's `<(...)` as files. ffmpeg must be able to seek, so they are saved first."""

import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import engine

CHUNK_BYTES = 1 << 20
_STANDARD_INPUT = ("-", "/dev/stdin")
_SUBSTITUTED = re.compile(r"/dev/fd/\d+|/proc/self/fd/\d+")


@contextmanager
def piped(names: Sequence[str]) -> Iterator[list[Path]]:
    """A path for each name. Those of pipes are copies, which last as long as the context."""
    with ExitStack() as stack:
        saved: dict[str, Path] = {}
        for name in dict.fromkeys(names):
            if name in _STANDARD_INPUT or (_SUBSTITUTED.fullmatch(name) and Path(name).is_fifo()):
                source = _standard_input() if name in _STANDARD_INPUT else stack.enter_context(Path(name).open("rb"))
                saved[name] = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sabi-")), "standard input")
                _save(source, saved[name])
        yield [saved.get(name, Path(name)) for name in names]


def _standard_input() -> BinaryIO:
    if sys.stdin is None or sys.stdin.isatty():
        raise engine.AudioError(
            "`-` is standard input, and nothing is piped into it. Try: cat clip.mp3 | sabi identify -"
        )
    return sys.stdin.buffer


def _save(source: BinaryIO, target: Path) -> None:
    """Stops just past the size limit, so that an endless stream is refused and does not fill the disk."""
    from bot.settings import load_settings

    most_bytes = load_settings().options().limits.for_clips().file_bytes
    with target.open("wb") as file:
        while file.tell() <= most_bytes and (chunk := source.read(CHUNK_BYTES)):
            file.write(chunk)
