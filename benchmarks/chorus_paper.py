"""Sabi's chorus finder beside RefraiD, the paper's ablations and pychorus: `python -m benchmarks.chorus_paper SETS`.

pychorus is used if it is installed. It names one start, so its chorus is the 15 seconds that it would cut there.
"""

import argparse
import importlib.util
import io
import resource
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from statistics import fmean

from benchmarks.score import chorus_figures
from benchmarks.tables import print_table, read_table
from engine.audio.decoding import decode
from engine.audio.spectrum import spectrum_of
from engine.structure import REFRAID, SABI, Method, Section, Structure, find_structure
from engine.structure.texture import texture_of

FIGURES = ("mean_f", "right", "preview_starts", "preview_inside")
METHODS = {
    "Sabi": SABI,
    "RefraiD": REFRAID,
    "RefraiD, no key shifts": replace(REFRAID, key_shifts=False),
    "RefraiD, no assumptions 2 and 3": replace(REFRAID, assumptions=False),
    "RefraiD, neither": replace(REFRAID, key_shifts=False, assumptions=False),
}
PYCHORUS_CLIP_S = 15


@dataclass(frozen=True)
class Labelled:
    """A song and the start and end of each of its choruses."""

    path: Path
    condition: str
    choruses: list[tuple[float, float]]


def labelled_songs(sets: Path) -> list[Labelled]:
    """The songs of every set that has a `choruses.tsv`."""
    songs: dict[Path, Labelled] = {}
    for table in sorted(sets.glob("*/choruses.tsv")):
        for row in read_table(table):
            path = table.parent / row["file"]
            song = songs.setdefault(path, Labelled(path, row["condition"], []))
            song.choruses.append((float(row["start_s"]), float(row["end_s"])))
    return list(songs.values())


def figures_of(song: Labelled, structure: Structure) -> list[float]:
    """The scorer's figures for one answer."""
    figures = chorus_figures(song.choruses, asdict(structure))
    return [float(figures[name]) for name in FIGURES]


def mean_figures(results: Iterable[tuple[Labelled, list[float]]]) -> dict[str, list[float]]:
    """Each condition's mean of each figure."""
    rows = defaultdict(list)
    for song, figures in results:
        rows[song.condition].append(figures)
    return {name: [fmean(column) for column in zip(*rows[name], strict=True)] for name in sorted(rows, reverse=True)}


def by_method(method: Method, path: Path) -> Structure:
    """From the file to its structure."""
    sound = decode(path)
    return find_structure(
        spectrum_of(sound.samples),
        duration_s=sound.duration_s,
        method=method,
        texture=texture_of(sound) if method.cues else None,
    )


def by_pychorus(path: Path) -> Structure:
    """The same by pychorus, at its defaults."""
    with redirect_stdout(io.StringIO()):
        start_s = importlib.import_module("pychorus").find_and_output_chorus(str(path), None, PYCHORUS_CLIP_S)
    if start_s is None:
        return Structure(0, (), (), Section(-99, -99))
    chorus = Section(start_s, start_s + PYCHORUS_CLIP_S)
    return Structure(chorus.end_s, (chorus,), (), chorus)


def cpu_s() -> float:
    """The CPU time so far of this process and of the decoders that it has run."""
    return sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))


def main() -> None:
    """Print a table for each condition."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", type=Path, help="the folder that holds the built sets")
    parser.add_argument("--condition", help="only the songs of this one")
    parser.add_argument("--methods", type=int, help="only the first so many: 2 is Sabi and RefraiD")
    arguments = parser.parse_args()
    songs = [song for song in labelled_songs(arguments.sets) if arguments.condition in (None, song.condition)]
    finders: dict[str, Callable[[Path], Structure]] = {name: partial(by_method, how) for name, how in METHODS.items()}
    if importlib.util.find_spec("pychorus"):
        finders["pychorus"] = by_pychorus
    tables: dict[str, dict[str, list[float]]] = defaultdict(dict)
    for name, find in list(finders.items())[: arguments.methods]:
        find(songs[0].path)  # Compiles and loads what it needs.
        results = []
        for song in songs:
            started = cpu_s()
            structure = find(song.path)
            results.append((song, [*figures_of(song, structure), cpu_s() - started]))
        for condition, figures in mean_figures(results).items():
            tables[condition][name] = figures
    for condition, table in tables.items():
        rows = ((name, *figures[:-1], figures[-1] / table["Sabi"][-1]) for name, figures in table.items())
        print_table((condition, *FIGURES, "CPU against Sabi"), rows)


if __name__ == "__main__":
    main()
