"""The probability of every stretch's being a run of choruses, and the runs and the preview that follow from it."""

from dataclasses import dataclass

import numpy as np

from engine.core.kernels import Array
from engine.structure.curves import span_means
from engine.structure.features import SECOND
from engine.structure.form.fields import Field, Weights
from engine.structure.form.paths import best_path, chances_of
from engine.structure.form.signs import Signs
from engine.structure.repeats.weighing import Opinion

OTHER, CHORUS = 0, 1
SHORTEST_S, USUAL_S, LONGEST_S = 5, 24, 100  # Of a run of choruses.
FIRST_VERSE_S = 25  # Into a song, this is seldom a chorus, and nor is what repeats it.
TV_SIZE_S, FULL_SIZE_S = 110, 170  # A short edit keeps its one chorus for the end.
SOUND_DISCOUNT = 0.6  # How much less the sound counts where the repeats can be trusted.
EDGE_WORTH = 1.5  # In seconds of chorus, for a start or an end that is certain.
LIKELY = 0.45  # The probability from which time is chorus.
MAY_END, STILL_INSIDE = 0.05, 0.85  # Probabilities at which a preview stops, so as not to run into what follows.
SLACK = 24  # Frames within which two starts are one to a listener.
SHORTEST_PREVIEW, WHOLE_PREVIEW, LONGEST_PREVIEW = 7 * SECOND, 13 * SECOND, 44 * SECOND
LATE_COST, OPENING_COST = 0.25, 0.3  # The last chorus often starts quietly, and an opening one is often only a taste.

_ALTERNATING = np.array([[False, True, True], [True, False, True], [True, True, False]])


@dataclass(frozen=True)
class Runs:
    """Pairs of boundaries, by their numbers."""

    choruses: list[tuple[int, int]]
    preview: tuple[int, int]


def chorus_field(signs: Signs, repeats: Opinion) -> Field:
    """Runs of choruses and what lies between them, in turn. Cues that last count for each 10 s."""
    boundaries, size = signs.boundaries, int(signs.boundaries[-1])
    every = np.triu_indices(len(boundaries), 1)
    spans_s = (boundaries[every[1]] - boundaries[every[0]]) / SECOND
    fits, others = (spans_s >= SHORTEST_S) & (spans_s <= LONGEST_S), spans_s < size / SECOND
    firsts, lasts, lengths_s = every[0][fits], every[1][fits], spans_s[fits]

    def over(curve: Array) -> Array:
        return np.asarray(span_means(curve, boundaries[firsts], boundaries[lasts]) * lengths_s / 10)

    def at(curve: Array) -> Array:
        return np.concatenate([[0], curve[boundaries[1:-1]], [0]])

    time_s, trust = np.arange(size) / SECOND, repeats.trust
    early, late = np.exp(-0.5 * ((time_s - FIRST_VERSE_S) / 13) ** 2), time_s / time_s[-1] - 0.5
    sounds = ("lift", "fullness", "clarity", "width", "cymbals", "bass", "bass line", "register")
    lasting = {name: signs.curves[name] for name in sounds} | {
        "time": np.ones(size),
        "late": late,
        "late in an edit": late * np.interp(size / SECOND, (TV_SIZE_S, FULL_SIZE_S), (1, 0)),
        "early": early,
        "early repeats": signs.echo(early),
        "lift of repeats": signs.echo(signs.curves["lift"]),
    }
    cues = {name: over(curve) * (1 - SOUND_DISCOUNT * trust) for name, curve in lasting.items()}
    cues |= {f"start: {name}": at(signs.steps[name])[firsts] for name in ("change", "crash", "entry", "width", "lift")}
    ends = ("change", "entry", "gap", "bass", "intro", "repeated")
    cues |= {f"end: {name}": at(signs.steps[name])[lasts] for name in ends}
    told = {
        "repeats": over(repeats.inside - 0.4),
        "repeats start": np.sqrt(repeats.starting[boundaries])[firsts],
        "repeats end": np.sqrt(repeats.ending[boundaries])[lasts],
        "each run": np.ones(len(firsts)),
    }
    cues |= told | {f"{name}, trusted": values * trust for name, values in told.items()}
    cues |= {"length": np.log(lengths_s / USUAL_S), "odd length": np.log(lengths_s / USUAL_S) ** 2}
    cues |= {f"{bars} bars": in_bars(signs.beats[lasts] - signs.beats[firsts], bars) for bars in (4, 8)}
    cues = {name: np.append(values, np.zeros(others.sum())) for name, values in cues.items()}
    between = (every[0] > 0) & (every[1] < len(boundaries) - 1)
    cues["short break"] = np.append(np.zeros(len(firsts)), (between & (spans_s < 8))[others])
    labels = np.repeat([CHORUS, OTHER], [len(firsts), others.sum()])
    return Field(
        boundaries, labels, np.append(firsts, every[0][others]), np.append(lasts, every[1][others]), cues, _ALTERNATING
    )


def in_bars(beats: Array, bars: int) -> Array:
    """How near some numbers of beats are to a multiple of so many bars, from 0 to 1."""
    near: Array = np.exp(-0.5 * (((beats + 2 * bars) % (4 * bars) - 2 * bars) / 1.5) ** 2)
    return near


def choose_runs(field: Field, repeats: Opinion, weights: Weights) -> Runs:
    """The runs that hold the most time that is likelier chorus than not, and start and end at likely places.

    Repeats that are fully trusted have the last word, since they keep a song's choruses alike.
    """
    boundaries, moves = field.boundaries, field.moves(weights)
    chances = chances_of(field.scores(weights), moves).stretches[CHORUS]
    own_starts, own_ends, share = chances.sum(axis=1), chances.sum(axis=0), repeats.trust**2
    starts = (1 - share) * own_starts + share * repeats.starting[boundaries]
    ends = (1 - share) * own_ends + share * repeats.ending[boundaries]
    own = np.repeat(np.cumsum(own_starts - own_ends)[:-1], np.diff(boundaries))
    inside = (1 - share) * own + share * repeats.inside
    first, last = boundaries[field.firsts], boundaries[field.lasts]
    worth = span_means(inside - min(LIKELY, 0.7 * inside.max()), first, last) * (last - first) / SECOND
    worth += EDGE_WORTH * (starts[field.firsts] + ends[field.lasts] - 0.7)
    runs = [(i, j) for label, i, j in best_path(field.laid_out(worth * field.labels), moves) if label == CHORUS]
    return Runs(runs, _preview(boundaries, runs, inside, (starts + own_starts) / 2, ends))


def _preview(
    boundaries: Array, runs: list[tuple[int, int]], inside: Array, starts: Array, ends: Array
) -> tuple[int, int]:
    """From the surest start, to the first likely end that is not too soon, or else as far as the run goes."""
    near = (np.abs(boundaries[:, None] - boundaries) <= SLACK) @ starts

    def worth(first: int, last: int) -> float:
        start, length = boundaries[first], boundaries[last] - boundaries[first]
        costs = LATE_COST * start / boundaries[-1] + OPENING_COST * (
            int(start < FIRST_VERSE_S * SECOND) + int(length < 10 * SECOND)
        )
        return float(
            near[first] + 0.3 * starts[first] + inside[start : start + min(length, 20 * SECOND)].mean() - costs
        )

    options = [
        (i, j)
        for first, j in runs
        for i in range(first, j)
        if i == first or boundaries[j] - boundaries[i] >= SHORTEST_PREVIEW
    ]
    first, last = max(options, key=lambda option: worth(*option))
    lengths = boundaries - boundaries[first]
    stops = [stop for stop in range(first + 1, last + 1) if WHOLE_PREVIEW <= lengths[stop] <= LONGEST_PREVIEW]
    likely = (
        stop for stop in stops if ends[stop] > MAY_END or inside[min(boundaries[stop], len(inside) - 1)] < STILL_INSIDE
    )
    return first, next(likely, last if last in stops or not stops else max(stops, key=lambda stop: ends[stop]))
