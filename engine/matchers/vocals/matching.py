"""A sung line -> the recordings that it may be from: shortlist the songs, scan them for places, and fit the best."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.audio.melody.salience import HOP_S, Salience
from engine.audio.voice.pitch import PitchTrack
from engine.core.evidence import Budget, Evidence, Load, Segment
from engine.core.kernels import Bytes
from engine.matchers.vocals.alignment import Aligner, Fit
from engine.matchers.vocals.calibration import limited, weights_of
from engine.matchers.vocals.index import Index, shortlist
from engine.matchers.vocals.passages import Passage, passages_of
from engine.matchers.vocals.scanning import CLASSES, PACES, RUN, Probe, chart_of, probe_of
from engine.matchers.vocals.scrutiny import Scrutiny, weight_of

SHORTLIST = 150  # Songs. A library no larger is scanned whole.
SHORTLIST_SHARE, LONGEST_SHORTLIST = 0.06, 500  # A larger library gets a longer one.
SHARING = 3  # Up to so many passages share the effort of one in a large library, since any of them may find the song.
AMPLE, HURRIED = 0.7, 0.2  # With less of the budget left, as after a search for a cover, the effort is cut to this.
PLACES = 3  # In each song, since a chorus comes back and one time may be clearer than the others.
APART = 56  # Frames (3.6 s) between two places.
FITTED = dict(zip(PACES, (110, 70, 30), strict=True))  # Places at each pace that get the full alignment.
FINALISTS = 20  # Songs that get it at all their places.
REPEAT_NATS = 3.0  # People hum what a song repeats, so fitting equally well at n places adds this times ln n.
ANSWERS = 40  # Songs that get a second look.
BATCH = 64  # Songs loaded at once. The first batch is searched even when time is up.
FURTHER_PASSAGE = 0.5  # The share of its weight that a passage adds to the best one's, since tunes repeat themselves.


@dataclass(frozen=True)
class _Place:
    points: int
    entry: int
    salience: Salience
    end: int
    key: float


def search(
    track: PitchTrack,
    segments: Sequence[Segment[Index]],
    *,
    load: Load[Salience],
    budget: Budget,
    also: Sequence[int] = (),
    exhaustive: bool = False,
    voice: Salience | None = None,
    on_cues: Callable[[int, dict[str, float]], None] | None = None,
) -> list[Evidence]:
    """The recordings whose melody a lone voice follows, best first.

    The entries in `also` are fitted and returned whatever the shortlist says. With `exhaustive`, every song is fitted.
    `voice` is the clip's own lead, whose vowels are compared too. `on_cues` is told what each weight was made of.
    """
    live = np.sort(np.concatenate([np.zeros(0, np.int64), *(segment.entries[segment.live] for segment in segments)]))
    wanted = set(live[np.isin(live, also)].tolist())
    found: dict[int, list[Evidence]] = defaultdict(list)
    passages, searched = list(passages_of(track)) if len(live) else [], 0
    effort = (1 if budget.has_left(AMPLE) else HURRIED) / min(max(len(passages), 1), SHARING)
    count = max(SHORTLIST, int(effort * min(SHORTLIST_SHARE * len(live), LONGEST_SHORTLIST)))
    for passage in passages:
        if searched and budget.spent():
            break
        searched += 1
        whole = exhaustive or len(live) <= count
        listed = {} if whole else shortlist(passage, segments, count, budget, effort)
        paces: dict[int, Sequence[float]] = dict.fromkeys([*sorted(wanted), *(live.tolist() if whole else ())], PACES)
        paces |= {entry: (pace,) for entry, pace in listed.items() if entry not in wanted}
        fits = _fit_songs(passage, paces, set(paces) if exhaustive else wanted, load, budget)
        scores = np.array([fit.score for fit, _ in fits.values()])
        weights = dict(zip(fits, weights_of(passage, scores, 0 if budget.ran_out else len(live)).tolist(), strict=True))
        best = {*heapq.nlargest(ANSWERS, weights, key=weights.__getitem__), *(wanted & fits.keys())}
        scrutiny = Scrutiny(passage, voice)
        cues = {entry: scrutiny.cues(fits[entry][1], fits[entry][0], weights[entry]) for entry in best}
        for entry, weight in zip(cues, limited(passage, np.array([*map(weight_of, cues.values())])), strict=True):
            found[entry].append(_evidence(entry, float(weight), passage, fits[entry][0]))
            if on_cues:
                on_cues(entry, cues[entry])
    ranked = sorted((_combined(each, searched) for each in found.values()), key=lambda one: (-one.llr, one.entry))
    return [one for rank, one in enumerate(ranked) if rank < ANSWERS or one.entry in wanted]


def _fit_songs(
    passage: Passage, paces: dict[int, Sequence[float]], always: set[int], load: Load[Salience], budget: Budget
) -> dict[int, tuple[Fit, Salience]]:
    """The fit and the melody of each song that has one of the best places, or is in `always`."""
    probes = {pace: probe_of(passage, 1, CLASSES, pace) for pace in PACES}
    places: dict[float, list[_Place]] = {pace: [] for pace in PACES}
    entries = list(paces)
    for first in range(0, len(entries), BATCH):
        if first and budget.spent():
            break
        for entry, salience in load(entries[first : first + BATCH]).items():
            chart = chart_of(salience, 1)
            for pace in paces[entry]:
                places[pace] += _places(entry, salience, chart, probes[pace])
    fits: dict[int, list[Fit]] = defaultdict(list)
    aligners, later = {pace: Aligner(passage, pace) for pace in PACES}, []
    for pace, found in places.items():
        for rank, place in enumerate(sorted(found, key=lambda one: (-one.points, one.entry))):
            if rank < FITTED[pace] or place.entry in always:
                fits[place.entry].append(aligners[pace].fit(place.salience, place.end, place.key))
            else:
                later.append((pace, place))
    finalists = set(heapq.nlargest(FINALISTS, fits, key=lambda entry: max(fit.score for fit in fits[entry])))
    for pace, place in later:
        if place.entry in finalists:
            fits[place.entry].append(aligners[pace].fit(place.salience, place.end, place.key))
    melodies = {place.entry: place.salience for found in places.values() for place in found}
    return {entry: (_with_repeats(each), melodies[entry]) for entry, each in fits.items()}


def _places(entry: int, salience: Salience, chart: Bytes, probe: Probe) -> list[_Place]:
    points, keys = probe.scan(chart)
    points = points[: len(salience.pitch)]
    places: list[_Place] = []
    while len(places) < PLACES and points.any():
        frame = int(points.argmax())
        places.append(_Place(int(points[frame]), entry, salience, frame + RUN, keys[frame] * 12 / CLASSES))
        points[max(0, frame - APART) : frame + APART] = 0
    return places


def _with_repeats(fits: list[Fit]) -> Fit:
    """A song's best fit, scored with its fits elsewhere. Two places can lead to one alignment, which counts once."""
    distinct: list[Fit] = []
    for fit in sorted(fits, key=lambda fit: -fit.score):
        if all(abs(fit.start_s - other.start_s) > APART * HOP_S for other in distinct):
            distinct.append(fit)
    return replace(distinct[0], score=REPEAT_NATS * np.logaddexp.reduce([fit.score / REPEAT_NATS for fit in distinct]))


def _evidence(entry: int, weight: float, passage: Passage, fit: Fit) -> Evidence:
    start_s, end_s = float(passage.times_s[0]), float(passage.times_s[-1])
    key_shift = (round(fit.key_shift) + 5) % 12 - 5
    return Evidence(entry, weight, max(0.0, fit.start_s), start_s, end_s, key_shift, fit.tempo_ratio)


def _combined(each: list[Evidence], passages: int) -> Evidence:
    """One song's best passage, with the weight of them all."""
    best, *others = sorted(each, key=lambda one: -one.llr)
    further = sum(max(0.0, one.llr - math.log(passages) - 1) for one in others)
    return replace(best, llr=best.llr - math.log(passages) + FURTHER_PASSAGE * further)
