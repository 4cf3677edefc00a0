"""Pitch track -> evidence for melodies.

A clip is heard in windows. In each, the paper's note matching narrows the library down, the alignment scores what is
left, and the best alignments are weighed.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.audio.voice.pitch import PitchTrack
from engine.core.evidence import Budget, Evidence, Segment
from engine.core.kernels import Array, Ints
from engine.matchers.scores.alignment import end_scores, paths_to
from engine.matchers.scores.index import Index
from engine.matchers.scores.lattice import Lattice, lattice_of, likeliest_notes
from engine.matchers.scores.shortlist import Candidate, Contour, live_histogram, nearest
from engine.matchers.scores.weighing import Pairs, decoy_index, weights_of

WINDOW_S = 12.0  # People stay with one passage about this long before they skip or repeat.
FEWEST_PIECES = 3
MOST_RESULTS = 50
SHORTLIST_PLACES = 64_000  # About a thousand folk songs, or 150 pop songs.
SHORTLIST_SHARE = 0.04  # Of a large library. Aligning this much takes as long as ranking all of it.
TIE = 0.01  # Scores this close differ only by rounding. The earliest of such passages is reported.


def search(track: PitchTrack, segments: Sequence[Segment[Index]], *, budget: Budget) -> list[Evidence]:
    """The melodies that a hummed, sung or whistled clip may be from, the likeliest first."""
    segments = [segment for segment in segments if segment.live.any()]
    if not segments:
        return []
    # The decoys steady the thresholds of a small library, and vanish in a large one.
    histogram = sum(map(live_histogram, segments), decoy_index().histogram)
    found: dict[int, list[Evidence]] = defaultdict(list)
    windows = 0
    for lattice in _lattices(track):
        if windows and budget.spent():
            break
        windows += 1
        query = Contour(likeliest_notes(lattice), histogram)
        for evidence in _compare(lattice, query, _shortlist(query, segments, budget)):
            found[evidence.entry].append(evidence)
    joined = [_joined(each, windows) for each in found.values()]
    return sorted(joined, key=lambda evidence: (-evidence.llr, evidence.entry))[:MOST_RESULTS]


def _lattices(track: PitchTrack) -> Iterator[Lattice]:
    count = math.ceil(len(track.pitch) * track.hop_s / WINDOW_S)
    for window in range(count):
        frames = slice(len(track.pitch) * window // count, len(track.pitch) * (window + 1) // count)
        if (lattice := lattice_of(track, frames)) is not None and lattice.last[-1] >= FEWEST_PIECES:
            yield lattice


def _shortlist(query: Contour, segments: Sequence[Segment[Index]], budget: Budget) -> list[Candidate]:
    share = SHORTLIST_SHARE * sum(int(np.diff(one.index.starts)[one.live].sum()) for one in segments)
    return nearest(query, segments, SHORTLIST_PLACES if share <= SHORTLIST_PLACES or budget.spent() else int(share))


def _compare(lattice: Lattice, query: Contour, candidates: Sequence[Candidate]) -> Iterator[Evidence]:
    places = np.concatenate([one.index.places[:, one.places] for one in candidates], axis=1)
    starts = np.cumsum([0, *(one.places.stop - one.places.start for one in candidates)])
    by_place = end_scores(lattice, places)
    scores = np.maximum.reduceat(by_place, starts[:-1])
    rows = np.argsort(-scores, kind="stable")[:MOST_RESULTS]
    ends = [starts[row] + np.argmax(by_place[starts[row] : starts[row + 1]] >= scores[row] - TIE) for row in rows]
    paths = paths_to(lattice, places, np.array(ends))
    best = [candidates[row] for row in rows]
    written = _written(best, (paths.places - starts[rows, None]) * paths.used)
    pairs = Pairs(paths.used, lattice.start_s[paths.notes], lattice.pitch[paths.notes], *written)
    weights = weights_of(lattice, query, scores[rows], np.array([one.distance for one in best]), pairs)
    keys, paces = pairs.key()[:, 0], pairs.steady_tempo()[0][:, 0]
    for row, candidate in enumerate(best):
        steps = np.flatnonzero(paths.used[row])
        last = paths.notes[row, steps[-1]]
        yield Evidence(
            candidate.entry,
            float(weights[row]),
            offset_s=float(pairs.written_s[row, steps[0]]),
            clip_start_s=float(pairs.sung_s[row, steps[0]]),
            clip_end_s=float(lattice.start_s[last] + lattice.span_s[last]),
            key_shift=(round(float(keys[row])) + 5) % 12 - 5,
            tempo_ratio=float(1 / paces[row]),
        )


def _written(candidates: Sequence[Candidate], places: Ints) -> Array:
    """The start_s and pitch at each candidate's own places, as (2, candidate, step)."""
    return np.stack([one.index.notes[:, one.places][:, own] for one, own in zip(candidates, places, strict=True)], 1)


def _joined(found: list[Evidence], windows: int) -> Evidence:
    """One melody's best window, with the weight of all of them.

    Each pays for being one try among many. A passage counts once, since singing it again proves nothing new.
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
