"""Printing. Answers go to standard output, and notes and progress to standard error. All text is plain."""

import io
import json
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from rich.cells import cell_len, set_cell_size

import engine

WIDEST_CELL = 44  # Columns. Longer titles are cut on a screen, and never in a pipe.
_REORDERING = re.compile("[\u202a-\u202e\u2066-\u2069\u2028\u2029]")  # These could make a title rewrite its line.
_ASCII_STAND_INS = str.maketrans({"–": "-", "…": "~"})
_details: list[Callable[[str], None]] = []


def tolerate_any_encoding() -> None:
    """Print an escape, and not a traceback, for a letter that the terminal does not have."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def debugging() -> bool:
    """Whether tracebacks were asked for."""
    return os.environ.get("SABI_DEBUG", "0") not in ("", "0")


def cause(error: Exception) -> str:
    """Any failure as a sentence."""
    if isinstance(error, engine.SabiError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "There is not enough memory for this."
    return f"Unexpected failure ({type(error).__name__}: {error}). Run it with SABI_DEBUG=1 and report the output."


def plain(text: str) -> str:
    """Text from a file or a person, on one line and unable to control the terminal."""
    return engine.printable(_REORDERING.sub("", text))


def say(line: str = "", *, indent: int = 0) -> None:
    """Print a line of an answer."""
    print(" " * indent + _encodable(plain(line), sys.stdout), flush=True)


def note(line: str) -> None:
    """Print a line that is not part of the answer."""
    print(_encodable(plain(line), sys.stderr), file=sys.stderr, flush=True)


def emit(record: Mapping[str, object]) -> None:
    """Print a line of JSON. It is all ASCII, so it survives any terminal and any file name."""
    print(json.dumps(record), flush=True)


def table(header: Sequence[str], rows: Sequence[Sequence[object]], *, indent: int = 0) -> None:
    """Print aligned columns. Those of numbers and times are set to the right."""
    lines = [[_cell(value) for value in row] for row in (header, *rows)]
    columns = list(zip(*lines, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    numeric = [all(re.fullmatch(r"[\d:%<]+", cell) for cell in column[1:]) for column in columns]
    for line in lines:
        cells = (
            cell.rjust(width) if right else set_cell_size(cell, width)
            for cell, width, right in zip(line, widths, numeric, strict=True)
        )
        print(" " * indent + _encodable("  ".join(cells).rstrip(), sys.stdout))
    sys.stdout.flush()


@contextmanager
def progress(activity: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """A bar that goes away when the work ends, shown only on a screen. Yields the function that advances it."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

    numbers = (MofNCompleteColumn(), TimeRemainingColumn()) if total and total > 1 else (TimeElapsedColumn(),)
    with Progress(
        activity,
        BarColumn(),
        *numbers,
        "{task.fields[detail]}",
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=sys.stdout.isatty(),  # Lines scroll above the bar, unless they are meant for a pipe.
    ) as bar:
        task = bar.add_task(activity, total=total if total and total > 1 else None, detail="")
        _details.append(lambda text: bar.update(task, detail=text))
        try:
            yield lambda: bar.advance(task)
        finally:
            _details.pop()


def detail(text: str) -> None:
    """Say beside the bar, if one is shown, how far a long input has got."""
    for show in _details[-1:]:
        show(text)


def _cell(value: object) -> str:
    text = plain(str(value))
    if cell_len(text) > WIDEST_CELL and sys.stdout.isatty():
        return set_cell_size(text, WIDEST_CELL - 1) + "…"
    return text


def _encodable(text: str, stream: object) -> str:
    stream = getattr(stream, "rich_proxied_file", stream)
    unicode = (getattr(stream, "encoding", None) or "utf").lower().startswith("utf")
    return text if unicode else text.translate(_ASCII_STAND_INS)
