"""The index, which is a coarse chart of every song, and the coarse pass over it that makes the shortlist."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.audio.melody.salience import Salience
from engine.audio.notes import sharpness
from engine.core.evidence import KEYS, Budget, Segment
from engine.core.kernels import Allocate, Array, Bytes, Flags, Floats, Ints, kernel
from engine.matchers.neighbours import FILING, Filing, most_voted
from engine.matchers.vocals.motifs import Motifs, motif_votes, motifs_of
from engine.matchers.vocals.notes import in_tune, recorded_classes, sung_classes, sung_notes
from engine.matchers.vocals.params import PARAMS, Workload
from engine.matchers.vocals.passages import Passage
from engine.matchers.vocals.scanning import MARGIN, REST_ROW, RUN, Probe, align, chart_of, chart_width, probe_of

POOL = 3  # Stored frames in a coarse one: 192 ms, about the shortest sung note.
# Keys and stored rows are whole semitones apart, since the songs and the passage are first brought into tune.
PAIRS = 7  # Bytes in a frame, each with two rows: the pitch classes, then the rest.
FEWEST_NOTES = 6  # A passage with fewer has too few motifs to vote.
RARE_CLASS = 0.02  # Added to each pitch class's share of a song.


@dataclass(frozen=True)
class Index(Motifs):
    """Song `i` has the columns from `starts[i]` to `starts[i + 1]`, stored by itself as (pair of rows, column)."""

    charts: Bytes
    starts: Ints
    classes: Bytes
    """Each song's `recorded_classes`, in 255ths."""

    def part(self, first: int, last: int) -> "Index":
        """An index of just those songs."""
        starts = self.starts[first : last + 1]
        charts = self.charts[starts[0] * PAIRS : starts[-1] * PAIRS]
        return Index(charts, starts - starts[0], self.classes[first:last])


def build_index(features: Sequence[Salience], allocate: Allocate = np.zeros, filing: Filing = FILING) -> Index:
    """The index of some recordings, in their order."""
    starts = np.cumsum([0, *(chart_width(feature, POOL) for feature in features)], dtype=np.int64)
    charts, classes = allocate((int(starts[-1]) * PAIRS,), np.uint8), allocate((len(features), 12), np.uint8)
    for row, song in enumerate(map(in_tune, features)):
        chart, classes[row] = chart_of(song, POOL)[::2, :-RUN], np.rint(255 * recorded_classes(song))
        packed = charts[starts[row] * PAIRS : starts[row + 1] * PAIRS].reshape(PAIRS, -1)
        packed[:] = chart[::2]
        packed[:-1] |= chart[1::2] << 4
    return Index(charts, starts, classes, **vars(motifs_of(features, allocate, filing)))


def shortlist(
    passage: Passage, segments: Sequence[Segment[Index]], count: int, budget: Budget, work: Workload = PARAMS.workload
) -> dict[int, float]:
    """The entries that fit a passage best, best first, each with its tempo. Of those reached, if time runs out."""
    tuned = replace(passage, pitch=passage.pitch - sharpness(passage.pitch, passage.voiced))
    chosen = _candidates(tuned, segments, work)
    scan = functools.partial(_points, [probe_of(tuned, POOL, KEYS, tempo) for tempo in PARAMS.tempos])
    entries, points = [np.zeros(0, np.int64)], [np.zeros((0, len(PARAMS.tempos)), np.int16)]
    for segment, flags in zip(segments, chosen, strict=True):
        if len(entries) > 1 and budget.spent():
            break
        for rows, found in segment.scanned(scan, flags, budget):
            entries.append(segment.entries[rows])
            points.append(found)
    every, scores = np.concatenate(entries), np.vstack(points).T.astype(np.float64)
    if not len(every):
        return {}
    scores = (scores - np.median(scores, axis=1, keepdims=True)) / (scores.std(axis=1, keepdims=True) + 1e-9)
    scores -= PARAMS.tempo_cost * np.abs(np.log(np.divide(PARAMS.tempos, PARAMS.tempos[0])))[:, None]
    best = np.lexsort((every, -scores.max(axis=0)))[:count]
    return {int(every[row]): PARAMS.tempos[int(scores[:, row].argmax())] for row in best}


def _candidates(tuned: Passage, segments: Sequence[Segment[Index]], work: Workload) -> list[Flags]:
    """The songs and keys of each segment that are worth scanning, by their motifs and their pitch classes."""
    notes = functools.cache(functools.partial(sung_notes, tuned))

    def votes(index: Index) -> Floats | None:
        if not len(index.counts) or len(notes()[1]) < FEWEST_NOTES:
            return None
        (starts_s, pitches), sung = notes(), sung_classes(tuned)
        by_tempo = (motif_votes(index, starts_s * tempo, pitches, work.probes) for tempo in PARAMS.motif_tempos)
        fits = np.log(index.classes / 255 + RARE_CLASS) @ np.stack([np.roll(sung, key) for key in range(KEYS)], axis=1)
        return np.asarray(np.log(functools.reduce(np.maximum, by_tempo).T) + PARAMS.key_power * fits, np.float32)

    return most_voted(segments, votes, work.scanned)


def _points(probes: Sequence[Probe], index: Index, rows: Ints, keys: Flags) -> Array:
    """As (song, probe)."""
    parts = zip(*((probe.rows, probe.breaths, probe.doublings) for probe in probes), strict=True)
    return _scan(index.charts, index.starts, rows, keys, *parts)


@kernel
def _scan(
    charts: Bytes,
    starts: Ints,
    songs: Ints,
    keys: Flags,
    rows: tuple[Ints, ...],
    breaths: tuple[Flags, ...],
    doublings: tuple[int, ...],
) -> Array:
    widest = (starts[songs + 1] - starts[songs]).max()
    chart, table = np.zeros((REST_ROW + 1, widest + RUN), np.uint8), np.zeros((2, MARGIN + widest), np.uint8)
    best = np.zeros((len(songs), len(rows)), np.int16)
    for number, song in enumerate(songs):
        width = starts[song + 1] - starts[song]
        _unpack(charts[starts[song] * PAIRS : starts[song + 1] * PAIRS].reshape(PAIRS, width), chart)
        for key in np.flatnonzero(keys[number]):
            for probe in range(len(rows)):
                points = align(chart, width, rows[probe][key], breaths[probe], doublings[probe], table)[0]
                best[number, probe] = max(best[number, probe], points)
    return best


@kernel
def _unpack(packed: Bytes, chart: Bytes) -> None:
    """A row between two semitones is three parts the higher of theirs, and one part the lower."""
    width = packed.shape[1]
    for row in range(0, REST_ROW + 1, 2):
        pair, out, shift = packed[row // 4], chart[row], np.uint8(row % 4 * 2)
        for t in range(width):
            out[t] = np.uint8(pair[t] >> shift) & np.uint8(15)
    for row in range(1, REST_ROW, 2):
        below, out, above = chart[row - 1], chart[row], chart[(row + 1) % REST_ROW]
        for t in range(width):
            out[t] = np.uint8(below[t] + above[t] + np.uint8(2) * max(below[t], above[t]) + np.uint8(2)) >> np.uint8(2)
    chart[:, width : width + RUN] = 0
