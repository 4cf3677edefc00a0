"""Fits the costs of aligning a hum to a score, then the calibration, and cross-validates both by song.

python -m benchmarks.fit.scores SETS [melodies] [--sample 100]

The costs are refined and not found afresh: scores are linearised around the costs in use, and one regularised step is
taken that makes each hum's own melody likelier against its nearest rivals.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from benchmarks.fit.finalists import Trial, cross_validated, fold_of
from benchmarks.fit.hum_clips import arguments_of, clips_of, library_of, rows_of, source_of
from benchmarks.models import write_model
from benchmarks.tables import print_table
from engine.audio.notes import Melody
from engine.audio.voice.pitch import track_pitch
from engine.core.evidence import Segment
from engine.core.kernels import Array
from engine.formats.scores.midi import read_midi
from engine.matchers.scores import Index, build_index
from engine.matchers.scores.alignment import Aligner
from engine.matchers.scores.lattice import Lattice
from engine.matchers.scores.matching import compare, lattices_of
from engine.matchers.scores.params import COSTS, MODEL, PARAMS, Costs
from engine.matchers.vocals.calibration import weighted_sum

CONDITIONS = ("hum", "hum-late-start", "unknown-sung")
RIVALS = 8
NUDGE = 0.05  # In the ln of a cost, for its finite difference.
RIDGE = 8.0  # On the ln of each cost's change: a prior with a standard deviation of a quarter.


@dataclass(frozen=True)
class Hum:
    """One window of a clip, and the entry of its melody if the library has it."""

    case: str
    song: str
    entry: int | None
    lattice: Lattice


def trials_of(hums: Sequence[Hum], melodies: Sequence[Melody], costs: Costs) -> list[Trial]:
    """Each hum's finalists, best first, as a search with those costs finds them."""
    segment = Segment(build_index(melodies, costs=costs), np.arange(len(melodies)), np.ones(len(melodies), np.bool_))
    trials = []
    for hum in hums:
        found = compare(Aligner(hum.lattice, costs), [segment], PARAMS.shortlist)
        trials.append(Trial(hum.case, hum.song, hum.entry, len(melodies), {one.entry: each for one, each in found}))
    return trials


def fit_costs(hums: Sequence[Hum], melodies: Sequence[Melody]) -> Costs:
    """After printing how the step does on songs that it has not seen."""
    trials = trials_of(hums, melodies, COSTS)
    rivals = [[one.entry, *[entry for entry in one.finalists if entry != one.entry][:RIVALS]] for one in trials]
    entries, rows = np.unique(np.array(rivals), return_inverse=True)
    size, folds = len(asdict(COSTS)), np.array([fold_of(hum.song) for hum in hums])

    def changed(step: Array) -> Costs:
        return Costs(*(np.exp(step) * list(asdict(COSTS).values())).tolist())

    def scores_at(step: Array) -> Array:
        index, costs = build_index([melodies[entry] for entry in entries], costs=changed(step)), changed(step)
        return np.array([_scores(Aligner(hum.lattice, costs), index, own) for hum, own in zip(hums, rows, strict=True)])

    def step_for(used: Array) -> Array:
        def loss(values: Array) -> float:
            logits = values[0] * (before[used] + slopes[used] @ values[1:])
            return float(RIDGE * values[1:] @ values[1:] - log_softmax(logits, axis=1)[:, 0].sum())

        return np.asarray(minimize(loss, np.append(1.0, np.zeros(size)), method="L-BFGS-B").x[1:])

    before, held_out = scores_at(np.zeros(size)), np.zeros(rows.shape)
    slopes = np.stack([(scores_at(NUDGE * axis) - before) / NUDGE for axis in np.eye(size)], axis=2)
    for own in (folds == fold for fold in np.unique(folds)):
        held_out[own] = scores_at(step_for(~own))[own]
    cases = {"in use": before, "cross-validated": held_out}
    print_table(
        ("Costs", "n", "Top-1"), [(name, len(hums), (each.argmax(1) == 0).mean()) for name, each in cases.items()]
    )
    return changed(step_for(folds >= 0))


def _scores(aligner: Aligner, index: Index, rows: Array) -> list[float]:
    return [float(aligner.end_scores(index.places[:, index.starts[row] : index.starts[row + 1]]).max()) for row in rows]


def main() -> None:
    """Fit both, and write the model."""
    arguments = arguments_of(__doc__, "melodies")
    melodies: list[Melody] = []
    hums: list[Hum] = []
    for folder in (Path(arguments.sets, name) for name in arguments.names):
        rows = rows_of(folder, CONDITIONS, arguments.sample)
        names = library_of(folder, rows, arguments.sample and 10 * arguments.sample)
        entries = {name: entry for entry, name in enumerate(names, len(melodies))}
        melodies += [
            read_midi((folder / "library" / name).read_bytes(), most_notes=10_000).melodies[0] for name in names
        ]
        for row, song, sound in clips_of(folder, rows):
            windows = lattices_of(track_pitch(sound.samples))
            hums += [Hum(row["condition"], song, entries.get(song), lattice) for lattice in windows]
    costs = fit_costs([hum for hum in hums if hum.entry is not None], melodies)
    calibration = cross_validated(trials_of(hums, melodies, costs), list(MODEL["calibration"]), weighted_sum)
    fitted_on = f"{len(hums)} hums and out-of-set clips against {len(melodies)} melodies, from {source_of(arguments)}."
    values = {"costs": asdict(costs), "calibration": calibration}
    print(write_model("scores.json", fitted_on=fitted_on, fitter=MODEL["fitter"], **values))


if __name__ == "__main__":
    main()
