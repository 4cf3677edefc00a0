"""The chorus CRF, and the runs of choruses and the preview that are decoded from its marginals."""

from functools import partial

import numpy as np

from engine.core.kernels import Array
from engine.structure.curves import Weights, span_means
from engine.structure.features import SECOND
from engine.structure.form.crf import SemiCrf, best_path, marginals_of
from engine.structure.form.frames import FrameFeatures
from engine.structure.repeats.analysis import ChorusPosterior

OTHER, CHORUS = 0, 1
SHORTEST_S, USUAL_S, LONGEST_S = 5, 24, 100  # Of a run of choruses.
FIRST_VERSE_S = 25  # Into a song, this is seldom a chorus, and nor is what repeats it.
TV_SIZE_S, FULL_SIZE_S = 110, 170  # A short edit keeps its one chorus for the end.
SOUND_DISCOUNT = 0.6  # How much less the sound counts where the repeats can be trusted.
EDGE_WEIGHT = 1.5  # In seconds of chorus, for a start or an end that is certain.
LIKELY = 0.45  # The probability from which time is chorus.
MAY_END, STILL_INSIDE = 0.05, 0.85  # Probabilities at which a preview stops, so as not to run into what follows.
SLACK = 24  # Frames within which two starts are one to a listener.
SHORTEST_PREVIEW, WHOLE_PREVIEW, LONGEST_PREVIEW = 7 * SECOND, 13 * SECOND, 44 * SECOND
LATE_COST, OPENING_COST = 0.25, 0.3  # The last chorus often starts quietly, and an opening one is often cut short.

Span = tuple[int, int]  # The numbers of two boundaries.
_ALTERNATING = np.array([[False, True, True], [True, False, True], [True, True, False]])


def chorus_crf(frames: FrameFeatures, posterior: ChorusPosterior) -> SemiCrf:
    """Runs of choruses and what lies between them, in turn."""
    boundaries, size = frames.boundaries, int(frames.boundaries[-1])
    every = np.triu_indices(len(boundaries), 1)
    spans_s = (boundaries[every[1]] - boundaries[every[0]]) / SECOND
    fits, others = (spans_s >= SHORTEST_S) & (spans_s <= LONGEST_S), spans_s < size / SECOND
    firsts, lasts, lengths_s = every[0][fits], every[1][fits], spans_s[fits]
    over = partial(frames.totals, firsts=firsts, lasts=lasts)

    def at(curve: Array) -> Array:
        return np.concatenate([[0], curve[boundaries[1:-1]], [0]])

    time_s, trust = np.arange(size) / SECOND, posterior.trust
    early, late = np.exp(-0.5 * ((time_s - FIRST_VERSE_S) / 13) ** 2), time_s / time_s[-1] - 0.5
    sounds = ("intensity", "fullness", "clarity", "width", "cymbals", "bass", "bass line", "register")
    lasting = {name: frames.curves[name] for name in sounds} | {
        "time": np.ones(size),
        "late": late,
        "late in an edit": late * np.interp(size / SECOND, (TV_SIZE_S, FULL_SIZE_S), (1, 0)),
        "early": early,
        "early repeats": frames.over_repeats(early),
        "intensity of repeats": frames.over_repeats(frames.curves["intensity"]),
    }
    predictors = {name: over(curve) * (1 - SOUND_DISCOUNT * trust) for name, curve in lasting.items()}
    starts = ("novelty", "crash", "repeat onset", "width", "intensity")
    predictors |= {f"start: {name}": at(frames.steps[name])[firsts] for name in starts}
    ends = ("novelty", "repeat onset", "gap", "bass", "intro", "repeated")
    predictors |= {f"end: {name}": at(frames.steps[name])[lasts] for name in ends}
    by_repeats = {
        "repeats": over(posterior.inside - 0.4),
        "repeats start": np.sqrt(posterior.starting[boundaries])[firsts],
        "repeats end": np.sqrt(posterior.ending[boundaries])[lasts],
        "each run": np.ones(len(firsts)),
    }
    predictors |= by_repeats | {f"{name}, trusted": values * trust for name, values in by_repeats.items()}
    predictors |= {"length": np.log(lengths_s / USUAL_S), "odd length": np.log(lengths_s / USUAL_S) ** 2}
    predictors |= frames.in_bars(firsts, lasts)
    predictors = {name: np.append(values, np.zeros(others.sum())) for name, values in predictors.items()}
    between = (every[0] > 0) & (every[1] < len(boundaries) - 1)
    predictors["short break"] = np.append(np.zeros(len(firsts)), (between & (spans_s < 8))[others])
    labels = np.repeat([CHORUS, OTHER], [len(firsts), others.sum()])
    firsts, lasts = np.append(firsts, every[0][others]), np.append(lasts, every[1][others])
    return SemiCrf(boundaries, labels, firsts, lasts, predictors, _ALTERNATING)


def choose_runs(crf: SemiCrf, posterior: ChorusPosterior, weights: Weights) -> tuple[list[Span], Span]:
    """The runs of choruses with the greatest expected gain (minimum Bayes risk decoding), and the preview.

    The marginals are mixed with the repeats' posterior by its trust, since repeats keep a song's choruses alike.
    """
    boundaries, transitions = crf.boundaries, crf.transitions(weights)
    probabilities = marginals_of(crf.scores(weights), transitions).segments[CHORUS]
    own_starts, own_ends, share = probabilities.sum(axis=1), probabilities.sum(axis=0), posterior.trust**2
    starts = (1 - share) * own_starts + share * posterior.starting[boundaries]
    ends = (1 - share) * own_ends + share * posterior.ending[boundaries]
    own = np.repeat(np.cumsum(own_starts - own_ends)[:-1], np.diff(boundaries))
    inside = (1 - share) * own + share * posterior.inside
    first, last = boundaries[crf.firsts], boundaries[crf.lasts]
    gain = span_means(inside - min(LIKELY, 0.7 * inside.max()), first, last) * (last - first) / SECOND
    gain += EDGE_WEIGHT * (starts[crf.firsts] + ends[crf.lasts] - 0.7)
    runs = [(i, j) for label, i, j in best_path(crf.laid_out(gain * crf.labels), transitions) if label == CHORUS]
    return runs, _preview(boundaries, runs, inside, (starts + own_starts) / 2, ends)


def _preview(boundaries: Array, runs: list[Span], inside: Array, starts: Array, ends: Array) -> Span:
    """From the surest start, to the first likely end that is not too soon, or else as far as the run goes."""
    near = (np.abs(boundaries[:, None] - boundaries) <= SLACK) @ starts

    def gain(first: int, last: int) -> float:
        start, length = boundaries[first], boundaries[last] - boundaries[first]
        brief = int(start < FIRST_VERSE_S * SECOND) + int(length < 10 * SECOND)
        cost = LATE_COST * start / boundaries[-1] + OPENING_COST * brief
        return float(near[first] + 0.3 * starts[first] + inside[start : start + min(length, 20 * SECOND)].mean() - cost)

    latest = boundaries - SHORTEST_PREVIEW
    options = [(i, j) for first, j in runs for i in range(first, j) if i == first or boundaries[i] <= latest[j]]
    first, last = max(options, key=lambda option: gain(*option))
    lengths = boundaries - boundaries[first]
    stops = [stop for stop in range(first + 1, last + 1) if WHOLE_PREVIEW <= lengths[stop] <= LONGEST_PREVIEW]
    ending = (ends > MAY_END) | (inside[np.minimum(boundaries, len(inside) - 1)] < STILL_INSIDE)
    likely = (stop for stop in stops if ending[stop])
    return first, next(likely, last if last in stops or not stops else max(stops, key=lambda stop: ends[stop]))
