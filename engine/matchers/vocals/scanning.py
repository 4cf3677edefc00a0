"""Finds where in a song a passage might be, in any key: an 8-bit alignment to its *chart*.

A chart is the emission scores folded into one octave, as 4-bit points. The passage is cut into rigid runs of three
frames, and between runs the song may gain or lose a frame. So the tempo can be a third off either way, and a whole row
of the alignment table is computed at once by vector instructions.
"""

from dataclasses import dataclass

import numpy as np

from engine.audio.melody.harmonics import LOWEST_PITCH
from engine.audio.melody.salience import HOP_S, Salience
from engine.core.kernels import Array, Bytes, Flags, Ints, kernel
from engine.matchers.vocals.emissions import attack_excess, emission_scores
from engine.matchers.vocals.params import PARAMS
from engine.matchers.vocals.passages import REST, ROWS, Passage

CLASSES = 12 * ROWS
REST_ROW, ATTACK_ROW = CLASSES, CLASSES + 1
RUN = 3
POINTS = 4.0  # For the root of a likelihood ratio, so that a cell fits in four bits.
NEUTRAL = 5  # The points of a rest or an attack that is no likelier than usual.
ATTACK_POINTS = 2.0
LANES = 64  # Charts are padded to a multiple of this, which spares the vector loops a slow ending.
_SLIP, _SKIP = PARAMS.scan_slip, PARAMS.scan_skip
_HIGHEST = 255 - 15 * RUN  # The most that a cell of the table may hold before a run is added to it.
MARGIN = 64  # Cells before a song's first frame: more than the longest single move.


@dataclass(frozen=True)
class Probe:
    """A passage as it is scanned for."""

    rows: Ints
    """As (key, frame): the row of the chart that each frame is scored by. The keys divide an octave evenly."""
    breaths: Flags
    """For each run, whether it holds one."""
    doublings: int
    """A breath can skip up to 2 to the power of this many frames."""

    def places(self, chart: Bytes, frames: int) -> list[tuple[int, int, float]]:
        """The points, last frame and key in semitones of the best few alignments to a song of so many frames."""
        points, keys = np.zeros((2, chart.shape[1] - RUN), np.int16)
        _scan(chart, self.rows, self.breaths, self.doublings, points, keys)
        found: list[tuple[int, int, float]] = []
        while len(found) < PARAMS.places and points[:frames].any():
            frame = int(points[:frames].argmax())
            found.append((int(points[frame]), frame + RUN, keys[frame] * 12 / len(self.rows)))
            points[max(0, frame - PARAMS.apart) : frame + PARAMS.apart] = 0
        return found


def probe_of(passage: Passage, pool: int, keys: int, tempo: float) -> Probe:
    """A passage for charts with `pool` stored frames to a frame. Key `k` raises it by `12 * k / keys` semitones."""
    line = passage.resampled(pool * HOP_S / tempo)
    raised = (passage.lowest - LOWEST_PITCH) * ROWS + np.arange(0, CLASSES, CLASSES // keys)[:, None]
    rows = np.where(line.rows == REST, REST_ROW, (line.rows + raised) % CLASSES)
    if pool == 1:  # A pooled frame is as long as a note, so every one would be an attack.
        rows[:, line.attacks] = ATTACK_ROW
    count = len(line.rows) // RUN * RUN
    breaths = np.asarray(line.breaths[:count].reshape(-1, RUN).any(axis=1))
    return Probe(np.ascontiguousarray(rows[:, :count]), breaths, round(np.log2(PARAMS.scan_skip_s / pool / HOP_S)))


def chart_width(salience: Salience, pool: int) -> int:
    """The frames in a song's chart, with its padding."""
    return (len(salience.pitch) // pool + LANES) // LANES * LANES


def chart_of(salience: Salience, pool: int) -> Bytes:
    """Points from 0 to 15 as (row, frame), with `pool` stored frames to a frame, and `RUN` empty frames to spare."""
    chart = np.zeros((ATTACK_ROW + 1, chart_width(salience, pool) + RUN), np.uint8)
    if frames := range(len(salience.pitch) // pool * pool):
        points = np.exp(emission_scores(salience, frames, range(32), PARAMS.scan_emission) / 2)  # 32 rows vectorise.
        points *= POINTS
        points[:, REST_ROW] = NEUTRAL + points[:, -1] - points[:, -1].mean()
        points[:, ATTACK_ROW] = NEUTRAL + ATTACK_POINTS * attack_excess(salience, frames)
        if pool > 1:
            points = np.add.reduce([points[part::pool] for part in range(pool)]) / pool
        np.rint(points.clip(0, 15, out=points), out=points)
        chart[:, : len(points)] = points.astype(np.uint8)[:, : len(chart)].T
    return chart


@kernel
def align(chart: Bytes, width: int, rows: Ints, breaths: Flags, doublings: int, table: Bytes) -> tuple[int, int, int]:
    """In one key: the best points, how far the table has sunk, and which of its two rows is the last.

    The table has a byte to a cell, and sinks as its best cell nears the top. What sinks below zero stays there.
    """
    margin, one, two = np.uint64(MARGIN), np.uint64(1), np.uint64(2)  # Unsigned indexes need no check of their sign.
    slip, skip, frames = np.uint8(_SLIP), np.uint8(_SKIP), np.uint64(width)
    now, sunk, top = 0, 0, np.uint8(0)
    for t in range(frames):
        table[now, margin + t] = 0
    for run in range(len(breaths)):
        a, b, c = rows[RUN * run], rows[RUN * run + 1], rows[RUN * run + 2]
        sink, top = np.uint8(max(top, np.uint8(_HIGHEST)) - _HIGHEST), np.uint8(0)
        sunk += int(sink)
        for t in range(frames):
            back = t + margin - np.uint64(RUN + 1)
            slipped = np.uint8(max(table[now, back], table[now, back + two], slip) - slip)
            before = np.uint8(max(table[now, back + one], slipped, sink) - sink)
            after = np.uint8(before + chart[a, t] + chart[b, t + one] + chart[c, t + two])
            table[1 - now, margin + t], top = after, max(top, after)
        now = 1 - now
        for doubling in range(doublings if breaths[run] else 0):
            back = margin - np.uint64(1 << doubling)
            for t in range(frames):
                skipped = np.uint8(max(table[now, back + t], skip) - skip)
                table[1 - now, margin + t] = max(table[now, margin + t], skipped)
            now = 1 - now
    return sunk + int(top), sunk, now


@kernel
def _scan(chart: Bytes, rows: Ints, breaths: Flags, doublings: int, points: Array, keys: Array) -> None:
    table = np.zeros((2, MARGIN + len(points)), np.uint8)
    for key in range(len(rows)):
        _, sunk, now = align(chart, len(points), rows[key], breaths, doublings, table)
        last = table[now, MARGIN:]
        for t in range(len(points)):
            total = np.int16(sunk + last[t])
            keys[t], points[t] = np.int16(key) if total > points[t] else keys[t], max(points[t], total)
