"""Score the `sabi` command on the built sets, and hold the figures against targets.tsv.

A set is any folder with a queries.tsv or a choruses.tsv, as README.md describes. `NAME+lyrics` is that set in a
library of its own, after `sabi transcribe`. Sabi is run as a user runs it. Exits with 1
if a figure is below its floor.
"""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks.tables import print_table, read_table

Answer = dict[str, Any]
Row = dict[str, str]
Span = tuple[float, float]
Figures = dict[str, float]

TARGETS = Path(__file__).with_name("targets.tsv")
SETS = ("recordings", "melodies", "choruses")
TABLES = {"queries.tsv": ("file", "condition", "song"), "choruses.tsv": ("file", "condition", "start_s", "end_s")}
NOT_MUSIC = ("speech", "noise")  # To refuse one of these, as too short or silent, is to decline it.
RIGHT_F_MEASURE = 0.75  # Goto's (2003) bar for a song's choruses.
START_TOLERANCE_S = 3
SHORTEST_PREVIEW_S = 7
PREVIEW_SHARE = 0.75  # Of a preview that must be chorus.


@dataclass(frozen=True)
class Sabi:
    """The command under test, with its library inside a set's folder."""

    command: Sequence[str]
    library: Path

    def run(self, *words: str) -> str:
        """Its standard output. A failure shows as missing answers."""
        environment = {**os.environ, "SABI_LIBRARY": str(self.library)}
        return subprocess.run([*self.command, *words], env=environment, stdout=subprocess.PIPE, encoding="utf-8").stdout

    def ask(self, job: str, files: Iterable[str]) -> dict[str, Answer]:
        """Each file's answer, which is also kept in answers.jsonl. A file that got none scores as a miss."""
        paths = {str(self.library.parent / file): file for file in files}
        output = self.run(job, "--json", *paths)
        (self.library.parent / "answers.jsonl").write_text(output, encoding="utf-8")
        answers = {answer["file"]: answer for answer in map(json.loads, output.splitlines())}
        return {file: answers.get(path, {}) for path, file in paths.items()}


def search_figures(song: str, answer: Answer) -> Figures:
    """How one search went. `song` is the right answer's file name, or empty if the library does not have it."""
    if not song:
        return {"declined": answer.get("verdict") in ("maybe", "none")}
    sources = [match["source"] for match in answer.get("matches", [])[:10]]
    rank = sources.index(song) + 1 if song in sources else 0
    sure = answer.get("verdict") == "match"
    return {
        "top1": rank == 1,
        "top10": rank > 0,
        "mrr": 1 / rank if rank else 0,
        "sure_right": sure and rank == 1,
        "not_misled": not (sure and rank != 1),
    }


def chorus_figures(truth: Sequence[Span], answer: Answer) -> Figures:
    """How well one song's choruses and preview were found."""
    true = _tenths(truth)
    found = _tenths((span["start_s"], span["end_s"]) for span in answer.get("choruses", []))
    f_measure = 2 * len(true & found) / (len(true) + len(found))
    preview = answer.get("preview")
    heard = _tenths([(preview["start_s"], preview["end_s"])] if preview else [])
    starts = [preview["start_s"]] if preview else []
    return {
        "mean_f": f_measure,
        "right": f_measure >= RIGHT_F_MEASURE,
        "preview_starts": any(abs(given - start) <= START_TOLERANCE_S for given in starts for start, _ in truth),
        "preview_inside": len(heard) >= 10 * SHORTEST_PREVIEW_S and len(heard & true) >= PREVIEW_SHARE * len(heard),
    }


def score_set(command: Sequence[str], sets: Path, name: str, only: Sequence[str], *, keep: bool) -> dict[str, Figures]:
    """The mean figures of each of a set's conditions, or of `only` some. `keep` reuses the last run's library."""
    base, plus, lyrics = name.partition("+")
    folder = sets.resolve() / base
    sabi = Sabi(command, folder / f"built{plus}{lyrics}")
    table = next((folder / file for file in TABLES if (folder / file).exists()), None)
    if table is None:
        raise SystemExit(f"{folder} has neither {' nor '.join(TABLES)}. benchmarks/README.md describes them.")
    rows = [row for row in _rows_of(table) if not only or row["condition"] in only]
    if not rows:
        return {}
    if table.name == "choruses.tsv":
        results = _score_choruses(sabi, rows)
    else:
        if not keep:
            shutil.rmtree(sabi.library, ignore_errors=True)
        sabi.run("add", str(folder / "library"))
        if lyrics:
            sabi.run("transcribe")
        results = _score_searches(sabi, "hum" if base == "melodies" else "identify", rows)
    return {
        f"{name}/{condition}": {"n": len(each)} | {key: mean(float(one[key]) for one in each) for key in each[0]}
        for condition, each in results.items()
    }


def shortfalls(cases: dict[str, Figures], targets: Iterable[Row]) -> list[str]:
    """A line for each figure that was measured and is below its floor."""
    return [
        f"{row['case']} {row['figure']} {value:.3f} < {row['floor']} ({row['work']})"
        for row in targets
        if row["case"] in cases and (value := cases[row["case"]][row["figure"]]) < float(row["floor"])
    ]


def _rows_of(table: Path) -> list[Row]:
    """A table whose columns and files are all there."""
    rows = read_table(table)
    if missing := [column for column in TABLES[table.name] if rows and column not in rows[0]]:
        raise SystemExit(f"{table} has no column called {missing[0]}. Columns are parted by tabs.")
    if lost := [row["file"] for row in rows if not (table.parent / row["file"]).is_file()]:
        raise SystemExit(f"{table} names {lost[0]}, which is not in {table.parent}.")
    return rows


def _score_searches(sabi: Sabi, job: str, rows: Sequence[Row]) -> dict[str, list[Figures]]:
    answers, results = sabi.ask(job, (row["file"] for row in rows)), defaultdict(list)
    for row in rows:
        answer = answers[row["file"]]
        if row["condition"] in NOT_MUSIC and "error" in answer:
            answer = {"verdict": "none"}
        results[row["condition"]].append(search_figures(row["song"], answer))
    return results


def _score_choruses(sabi: Sabi, rows: Sequence[Row]) -> dict[str, list[Figures]]:
    truth = defaultdict(list)
    for row in rows:
        truth[row["file"], row["condition"]].append((float(row["start_s"]), float(row["end_s"])))
    answers, results = sabi.ask("chorus", (file for file, _ in truth)), defaultdict(list)
    for (file, condition), spans in truth.items():
        results[condition].append(chorus_figures(spans, answers[file]))
    return results


def _tenths(spans: Iterable[Span]) -> set[int]:
    return {tenth for start, end in spans for tenth in range(round(start * 10), round(end * 10))}


def _print_figures(cases: dict[str, Figures]) -> None:
    """One table for each kind of case."""
    tables = defaultdict(list)
    for case, figures in cases.items():
        tables[tuple(figures)].append((case, *figures.values()))
    for header, rows in tables.items():
        print_table(("case", *header), rows)


def main() -> int:
    """Score the sets that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="the folder that holds the sets")
    parser.add_argument("sets", nargs="*", default=SETS, help=f"folders in it; by default {', '.join(SETS)}")
    parser.add_argument("--sabi", type=shlex.split, default=[sys.executable, "-m", "bot.cli"], help="how to start it")
    parser.add_argument("--only", type=lambda text: text.split(","), default=[], help="conditions, between commas")
    parser.add_argument("--keep", action="store_true", help="reuse the library of the last run")
    parser.add_argument("--save", type=Path, help="also write the figures as JSON")
    arguments = parser.parse_args()
    cases: dict[str, Figures] = {}
    for name in arguments.sets:
        cases |= score_set(arguments.sabi, arguments.folder, name, arguments.only, keep=arguments.keep)
    if not cases:
        parser.error("those sets have none of those conditions")
    _print_figures(cases)
    if arguments.save:
        arguments.save.write_text(json.dumps(cases, indent=1))
    short = shortfalls(cases, read_table(TARGETS))
    for line in short:
        print("short:", line)
    return 1 if short else 0


if __name__ == "__main__":
    raise SystemExit(main())
