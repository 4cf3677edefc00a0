"""The command line and the clips that the fitters of hums share."""

import argparse
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from benchmarks.tables import read_table
from engine.audio.decoding import Sound, decode, without_silence
from engine.errors import AudioError

Row = Mapping[str, str]


def arguments_of(usage: str | None, *names: str) -> argparse.Namespace:
    """The folder of the sets, the names of those to use, and any `--sample`."""
    parser = argparse.ArgumentParser(description=usage, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", type=Path)
    parser.add_argument("names", nargs="*", help=f"by default those of {names} that are there")
    parser.add_argument(
        "--sample", type=int, help="use only so many clips of each condition, or songs, to try the fitter"
    )
    arguments = parser.parse_args()
    arguments.names = arguments.names or [name for name in names if (arguments.sets / name).is_dir()]
    return arguments


def rows_of(folder: Path, conditions: Collection[str], sample: int | None) -> list[Row]:
    """A set's queries of some conditions. A sample is spread evenly over each."""
    table = read_table(folder / "queries.tsv")
    groups = ([row for row in table if row["condition"] == condition] for condition in conditions)
    return [row for rows in groups for row in rows[:: max(1, len(rows) // sample) if sample else 1][:sample]]


def library_of(folder: Path, rows: Sequence[Row], most: int | None) -> list[str]:
    """The names of a set's songs. With a `most`, those of the rows and then others up to that number."""
    asked = {row["song"] for row in rows} - {""}
    names = sorted((path.name for path in (folder / "library").iterdir()), key=lambda name: (name not in asked, name))
    return names[: max(most, len(asked)) if most else None]


def clips_of(folder: Path, rows: Sequence[Row]) -> Iterator[tuple[Row, str, Sound]]:
    """Each row, what it is held out by (its song, or else its file), and its sound, unless a search refuses that."""
    for row in rows:
        try:
            sound = without_silence(decode(folder / row["file"]))
        except AudioError:
            continue
        yield row, row["song"] or row["file"], sound


def source_of(arguments: argparse.Namespace) -> str:
    """The sets, in words."""
    sample = f", sampled to {arguments.sample} of each condition" if arguments.sample else ""
    return " and ".join(f"`{name}`" for name in arguments.names) + sample
