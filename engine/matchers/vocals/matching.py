"""A pitch track -> the recordings that it may be from: shortlist songs, scan them for places, align, and rerank."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from engine._moved import renamed
from engine.audio.melody.salience import HOP_S, Salience
from engine.audio.voice.pitch import PitchTrack
from engine.core.evidence import Budget, Evidence, Load, Segment
from engine.core.kernels import Ints
from engine.matchers.vocals.alignment import Aligner, Fit
from engine.matchers.vocals.calibration import Calibration, weighted_sum
from engine.matchers.vocals.index import Index, shortlist
from engine.matchers.vocals.params import MODEL, PARAMS, Workload
from engine.matchers.vocals.passages import Passage, passages_of
from engine.matchers.vocals.reranking import cepstra_of, predictors_of
from engine.matchers.vocals.scanning import CLASSES, chart_of, probe_of

BATCH = 64  # Songs loaded at once. The first batch is searched even when time is up.


@renamed(on_cues="on_predictors")
def search(
    track: PitchTrack,
    segments: Sequence[Segment[Index]],
    *,
    load: Load[Salience],
    budget: Budget,
    also: Sequence[int] = (),
    exhaustive: bool = False,
    voice: Salience | None = None,
    workload: Workload = PARAMS.workload,
    on_predictors: Callable[[int, dict[str, float]], None] | None = None,
) -> list[Evidence]:
    """The recordings whose melody a lone voice follows, best first.

    The entries in `also` are aligned and returned whatever the shortlist says. With `exhaustive`, all are aligned.
    `voice` is the clip's own salience, whose cepstra are compared too. `on_predictors` is told the reranker's input.
    """
    live = _live(segments)
    if not len(live) or not (passages := passages_of(track)):
        return []
    wanted, work = live[np.isin(live, also)].tolist(), workload.within(budget, len(live), len(passages))
    found: dict[int, list[Evidence]] = defaultdict(list)
    cepstra, searched = cepstra_of(voice), 0
    for passage in passages:
        if searched and budget.spent():
            break
        searched += 1
        fits = fits_of(passage, segments, live.tolist() if exhaustive else wanted, load, budget, work)
        calibration, scores = Calibration(passage), np.array([fit.score for fit in fits.values()])
        songs = 0 if budget.ran_out and not budget.left else len(live)  # The best of an unfinished scan are too low.
        llrs = dict(zip(fits, calibration.llrs(scores, songs).tolist(), strict=True))
        for entry in {*heapq.nlargest(work.reranked, llrs, key=llrs.__getitem__), *(fits.keys() & wanted)}:
            predictors = predictors_of(passage, cepstra, fit := fits[entry], llrs[entry])
            llr, span_s = calibration.limited(weighted_sum(predictors, MODEL["reranker"])), passage.times_s[[0, -1]]
            start_s, end_s, key_shift = float(span_s[0]), float(span_s[1]), (round(fit.key_shift) + 5) % 12 - 5
            found[entry].append(Evidence(entry, llr, max(0.0, fit.start_s), start_s, end_s, key_shift, fit.tempo_ratio))
            if on_predictors:
                on_predictors(entry, predictors)
    ranked = sorted((_combined(each, searched) for each in found.values()), key=lambda one: (-one.llr, one.entry))
    return [one for rank, one in enumerate(ranked) if rank < work.reranked or one.entry in wanted]


def fits_of(
    passage: Passage,
    segments: Sequence[Segment[Index]],
    always: Sequence[int],
    load: Load[Salience],
    budget: Budget,
    work: Workload,
) -> dict[int, Fit]:
    """The fit of each shortlisted song that has one of the best places, and of each entry in `always`."""
    live, forced, tempos = _live(segments), set(always), dict.fromkeys(always, PARAMS.tempos)
    if len(live) <= max(work.shortlist, len(forced)):
        tempos |= dict.fromkeys(live.tolist(), PARAMS.tempos)
    else:
        for entry, tempo in shortlist(passage, segments, work.shortlist, budget, work).items():
            tempos.setdefault(entry, (tempo,))
    probes = {tempo: probe_of(passage, 1, CLASSES, tempo) for tempo in PARAMS.tempos}
    places: dict[float, list[tuple[int, int, Salience, int, float]]] = {tempo: [] for tempo in PARAMS.tempos}
    entries = list(tempos)
    for first in range(0, len(entries), BATCH):
        if first and budget.spent():
            break
        for entry, song in load(entries[first : first + BATCH]).items():
            chart = chart_of(song, 1)
            for tempo in tempos[entry]:
                found = probes[tempo].places(chart, len(song.pitch))
                places[tempo] += [(-points, entry, song, end, key) for points, end, key in found]
    fits: dict[int, list[Fit]] = defaultdict(list)
    later = []
    for tempo, count in zip(PARAMS.tempos, work.aligned, strict=True):
        aligner = Aligner(passage, tempo)
        for rank, (_, entry, song, end, key) in enumerate(sorted(places[tempo], key=lambda place: place[:2])):
            if rank < count or entry in forced:
                fits[entry].append(aligner.fit(song, end, key))
            else:
                later.append((aligner, entry, song, end, key))
    finalists = heapq.nlargest(work.reranked // 2, fits, key=lambda entry: max(fit.score for fit in fits[entry]))
    for aligner, entry, song, end, key in later:
        if entry in finalists:
            fits[entry].append(aligner.fit(song, end, key))
    return {entry: _with_repeats(each) for entry, each in fits.items()}


def _live(segments: Sequence[Segment[Index]]) -> Ints:
    return np.sort(np.concatenate([np.zeros(0, np.int64), *(segment.entries[segment.live] for segment in segments)]))


def _with_repeats(fits: list[Fit]) -> Fit:
    """A song's best fit, scored with its fits elsewhere. Two places can lead to one alignment, which counts once."""
    distinct: list[Fit] = []
    for fit in sorted(fits, key=lambda fit: -fit.score):
        if all(abs(fit.start_s - other.start_s) > PARAMS.apart * HOP_S for other in distinct):
            distinct.append(fit)
    total = np.logaddexp.reduce([fit.score / PARAMS.repeats for fit in distinct])
    return replace(distinct[0], score=PARAMS.repeats * total)


def _combined(each: list[Evidence], passages: int) -> Evidence:
    """One song's best passage, with the llr of them all. Each is corrected for being one test among several."""
    best, *others = sorted(each, key=lambda one: -one.llr)
    further = sum(max(0.0, one.llr - math.log(passages) - 1) for one in others)
    return replace(best, llr=best.llr - math.log(passages) + PARAMS.further_passage * further)
