"""Pitch track -> evidence for melodies.

A clip is heard in windows. In each, the paper's note matching narrows the library down, the alignment scores what is
left, and the scores are set against those of decoys.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array, Floats, Ints
from engine.evidence import Budget, Evidence, Segment
from engine.melody import contour
from engine.melody.alignment import Path, best_paths, end_scores
from engine.melody.index import Index, build_index, spread
from engine.melody.melody import Melody
from engine.melody.notes import Lattice, lattice_of, likeliest_notes
from engine.melody.pitch import PitchTrack
from engine.melody.scores.starter import starter_tunes

WINDOW_S = 12.0  # People stay with one passage about this long before they skip or repeat.
MOST_RESULTS = 50
SHORTLIST_PLACES = 150_000
SLOPE, OFFSET = 0.7, -2.0


@dataclass(frozen=True)
class Candidates:
    """Some rows of some segments, laid end to end as in an index."""

    entries: Ints
    starts: Ints
    places: Floats
    notes: Floats


def search(track: PitchTrack, segments: Sequence[Segment[Index]], *, budget: Budget) -> list[Evidence]:
    """The melodies that a hummed, sung or whistled clip may be from, the likeliest first."""
    found: dict[int, list[Evidence]] = defaultdict(list)
    windows = 0
    if not any(segment.live.any() for segment in segments):
        return []
    for lattice in lattices_of(track):
        if windows and budget.spent():
            break
        windows += 1
        for evidence in _search_window(lattice, segments):
            found[evidence.entry].append(evidence)
    joined = [_joined(each, windows) for each in found.values()]
    return sorted(joined, key=lambda evidence: (-evidence.weight, evidence.entry))[:MOST_RESULTS]


def lattices_of(track: PitchTrack) -> Iterator[Lattice]:
    """The notes of each window that has any."""
    count = math.ceil(len(track.pitch) * track.hop_s / WINDOW_S)
    for window in range(count):
        frames = slice(len(track.pitch) * window // count, len(track.pitch) * (window + 1) // count)
        if (lattice := lattice_of(track, frames)) is not None and lattice.last[-1] > 2:
            yield lattice


def _search_window(lattice: Lattice, segments: Sequence[Segment[Index]]) -> Iterator[Evidence]:
    candidates = _shortlist(lattice, segments)
    ends = end_scores(lattice, candidates.places)
    scores = np.maximum.reduceat(ends, candidates.starts[:-1])
    decoys = _decoys()
    chance = np.sort(np.maximum.reduceat(end_scores(lattice, decoys.places), decoys.starts[:-1]))[-24:].mean()
    best = np.lexsort((candidates.entries, -scores))[:MOST_RESULTS]
    places, starts = spread(candidates.starts[best], candidates.starts[best + 1])
    for row, path in zip(best.tolist(), best_paths(lattice, candidates.places[:, places], starts), strict=True):
        if len(path.notes) > 1:
            weight = SLOPE * float(scores[row] - chance) + OFFSET
            yield _evidence(
                int(candidates.entries[row]), weight, lattice, path, candidates.notes[:, places[path.places]]
            )


def _shortlist(lattice: Lattice, segments: Sequence[Segment[Index]]) -> Candidates:
    query = contour.bins_of(likeliest_notes(lattice))
    scale = contour.dynamic_scale(np.sum([segment.index.histogram for segment in segments], axis=0), 27)
    distances = np.concatenate([contour.distances(query, s.index.bins, s.index.starts, scale) for s in segments])
    live, entries = np.concatenate([s.live for s in segments]), np.concatenate([s.entries for s in segments])
    sizes = np.concatenate([np.diff(s.index.starts) for s in segments])
    order = np.lexsort((entries, distances))
    order = order[live[order]]
    kept = np.sort(order[np.cumsum(sizes[order]) - sizes[order] < SHORTLIST_PLACES])
    parts, first = [], 0
    for segment in segments:
        rows = kept[(kept >= first) & (kept < first + len(segment.entries))] - first
        first += len(segment.entries)
        places, _ = spread(segment.index.starts[rows], segment.index.starts[rows + 1])
        parts.append((segment.index.places[:, places], segment.index.notes[:, places]))
    return Candidates(
        entries[kept], np.cumsum([0, *sizes[kept]]), *(np.hstack(part) for part in zip(*parts, strict=True))
    )


def _evidence(entry: int, weight: float, lattice: Lattice, path: Path, written: Array) -> Evidence:
    sung_s = lattice.start_s[path.notes]
    return Evidence(
        entry,
        weight,
        offset_s=float(written[0, 0]),
        clip_start_s=float(sung_s[0]),
        clip_end_s=float(sung_s[-1] + lattice.span_s[path.notes[-1]]),
        key_shift=(round(float(np.median(lattice.pitch[path.notes] - written[1]))) + 5) % 12 - 5,
        tempo_ratio=float((written[0, -1] - written[0, 0]) / (sung_s[-1] - sung_s[0])),
    )


def _joined(found: list[Evidence], windows: int) -> Evidence:
    best = max(found, key=lambda evidence: evidence.weight)
    return replace(best, weight=float(np.logaddexp.reduce([one.weight for one in found])) - math.log(windows))


@functools.cache
def _decoys() -> Index:
    melodies = []
    for tune in starter_tunes():
        notes = tune.melodies[0].notes
        for pitch in (notes[::-1, 2], -notes[:, 2], -notes[::-1, 2]):
            melodies.append(Melody(np.column_stack((notes[:, :2], pitch))))
    return build_index(melodies)
