"""The tab-separated tables that describe the sets, and the Markdown tables that benchmarks print."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from engine.formats.text import decode_text


def read_table(path: Path) -> list[dict[str, str]]:
    """The rows of a tab-separated file, each keyed by the names in its first line."""
    return list(csv.DictReader(decode_text(path.read_bytes()).splitlines(), delimiter="\t", restval=""))


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a file that `read_table` reads."""
    with path.open("w", encoding="utf-8", newline="") as table:
        csv.writer(table, delimiter="\t", lineterminator="\n").writerows([header, *rows])


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table and a blank line. Floats get three significant digits, or none after the point."""
    print(_line(header))
    print("|" + "---|" * len(header))
    for row in rows:
        print(_line(row), flush=True)
    print()


def _line(cells: Sequence[object]) -> str:
    return "| " + " | ".join(map(_cell, cells)) + " |"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value).replace("|", "\\|")
