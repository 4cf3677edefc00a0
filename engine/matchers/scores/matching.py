"""Pitch track -> evidence for melodies.

A clip is matched in windows. In each, contour matching makes a shortlist, the alignment scores it, and the best
alignments are calibrated.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.audio.voice.pitch import PitchTrack
from engine.core.effort import Effort
from engine.core.evidence import Budget, Evidence, Segment
from engine.matchers.scores.alignment import Aligner
from engine.matchers.scores.calibration import Pairs, decoy_index, predictors_of
from engine.matchers.scores.index import Index
from engine.matchers.scores.lattice import Lattice, lattice_of, likeliest_notes
from engine.matchers.scores.params import COSTS, MODEL, PARAMS
from engine.matchers.scores.shortlist import Contour, live_histogram, nearest

FEWEST_PIECES = 3
MOST_RESULTS = 50
TIE = 0.01  # Scores this close differ only by rounding. The earliest of such passages is reported.


def search(
    track: PitchTrack, segments: Sequence[Segment[Index]], *, budget: Budget, shortlist: int = PARAMS.shortlist
) -> list[Evidence]:
    """The melodies that a lone voice may follow, best first. At least `shortlist` of their notes are aligned."""
    if not (segments := [segment for segment in segments if segment.live.any()]):
        return []
    songs = sum(int(one.live.sum()) for one in segments)
    most = PARAMS.shortlist_share * sum(int(np.diff(one.index.starts)[one.live].sum()) for one in segments)
    found: dict[int, list[Evidence]] = defaultdict(list)
    windows = 0
    for lattice in lattices_of(track):
        if windows and budget.spent():
            break
        windows += 1
        size = Effort.of(budget, songs=songs).count(most, shortlist) if most > shortlist else shortlist
        for evidence, _ in compare(Aligner(lattice, COSTS), segments, size):
            found[evidence.entry].append(evidence)
    joined = [_joined(each, windows) for each in found.values()]
    return sorted(joined, key=lambda evidence: (-evidence.llr, evidence.entry))[:MOST_RESULTS]


def lattices_of(track: PitchTrack) -> Iterator[Lattice]:
    """One for each window that has a few notes."""
    count = math.ceil(len(track.pitch) * track.hop_s / PARAMS.window_s)
    for window in range(count):
        frames = slice(len(track.pitch) * window // count, len(track.pitch) * (window + 1) // count)
        if (lattice := lattice_of(track, frames)) is not None and lattice.last[-1] >= FEWEST_PIECES:
            yield lattice


def compare(
    aligner: Aligner, segments: Sequence[Segment[Index]], shortlist: int
) -> Iterator[tuple[Evidence, dict[str, float]]]:
    """The best melodies for one window, each with the predictors of its llr."""
    # The decoys steady the thresholds of a small library, and vanish in a large one.
    lattice, histogram = aligner.lattice, sum(map(live_histogram, segments), decoy_index(aligner.costs).histogram)
    query = Contour(likeliest_notes(lattice, aligner.costs), histogram)
    candidates = nearest(query, segments, shortlist)
    places = np.concatenate([one.index.places[:, one.places] for one in candidates], axis=1)
    starts = np.cumsum([0, *(one.places.stop - one.places.start for one in candidates)])
    by_place = aligner.end_scores(places)
    scores = np.maximum.reduceat(by_place, starts[:-1])
    rows = np.argsort(-scores, kind="stable")[:MOST_RESULTS]
    ends = [starts[row] + np.argmax(by_place[starts[row] : starts[row + 1]] >= scores[row] - TIE) for row in rows]
    paths, best = aligner.paths_to(places, np.array(ends)), [candidates[row] for row in rows]
    within = (paths.places - starts[rows, None]) * paths.used
    written = np.stack([one.index.notes[:, one.places][:, own] for one, own in zip(best, within, strict=True)], axis=1)
    pairs = Pairs(paths.used, np.array((lattice.start_s, lattice.pitch))[:, paths.notes], written)
    predictors = predictors_of(aligner, query, scores[rows], np.array([one.distance for one in best]), pairs)
    llrs = sum(weight * predictors[name] for name, weight in MODEL["calibration"].items())
    for row, llr in enumerate(np.minimum(llrs, PARAMS.most_per_move * pairs.moves).tolist()):
        notes, offset_s = paths.notes[row, paths.used[row]], float(written[0, row, paths.used[row].argmax()])
        start_s, end_s = float(lattice.start_s[notes[0]]), float(lattice.start_s[notes[-1]] + lattice.span_s[notes[-1]])
        key_shift, tempo_ratio = (round(float(pairs.key_shifts[row])) + 5) % 12 - 5, float(pairs.tempo_ratios[row])
        evidence = Evidence(best[row].entry, llr, offset_s, start_s, end_s, key_shift, tempo_ratio)
        yield evidence, {name: float(values[row]) for name, values in predictors.items()}


def _joined(found: list[Evidence], windows: int) -> Evidence:
    """One melody's best window, with the llr of all of them.

    Each is corrected for being one test among several. A passage counts once, however often it is sung.
    """
    best, *others = sorted(found, key=lambda evidence: -evidence.llr)
    counted = [best]
    for evidence in others:
        if evidence.llr > math.log(windows) and not any(_overlap(evidence, other) for other in counted):
            counted.append(evidence)
    return replace(best, llr=sum(evidence.llr - math.log(windows) for evidence in counted))


def _overlap(one: Evidence, other: Evidence) -> bool:
    """Whether the later of two passages of a melody starts before the earlier is three quarters over."""
    first, second = sorted((one, other), key=lambda evidence: evidence.offset_s)
    return second.offset_s - first.offset_s < 0.75 * (first.clip_end_s - first.clip_start_s) * first.tempo_ratio
