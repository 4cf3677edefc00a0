"""Finds where in a song a passage might be, in any key: a quick alignment to the salience folded into one octave.

The passage is cut into rigid runs of three frames, and between runs the song may gain or lose a frame. So the tempo
can be a third off either way, and a whole row of the alignment table is computed at once by vector instructions.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Bytes, Flags, Floats, Ints, kernel
from engine.melody.salience.feature import CERTAIN, PEAKS, Salience
from engine.melody.salience.harmonics import LOWEST_PITCH, STEPS
from engine.melody.salience.passages import REST, ROWS, Passage

CLASSES = 12 * ROWS  # Rows of a chart for pitches. One more is for rests.
RUN = 3
TOLERANCE = 0.6  # Semitones: how far a sung pitch is from the recorded one, as a standard deviation.
CONTEXT_S = 4.0  # A pitch counts for less where it is common over this long, as a drone or a reciting tone is.
CONTEXT_SHARE = 0.5
USUAL = 0.25  # The mean root of a class's probability, in real songs.
REST_WEIGHT = 0.5
UNIT = 14  # Points in a chart for a root probability of 1, so that a cell fits in four bits.
ZERO = 4  # The cell of a pitch that is no likelier than usual.
SLIP_COST = 5  # Points for gaining or losing a frame.
SKIP_COST = 11  # Points for skipping part of the song during a breath.
SKIP_S = 4.0
LANES = 128  # Charts are padded to a multiple of this, which spares the vector loops a slow ending.
_LEAD = 64  # Cells before a song's first frame: more than the longest single move.

_DISTANCES = (LOWEST_PITCH + np.arange(12 * STEPS)[:, None] / STEPS - np.arange(CLASSES) / ROWS + 6) % 12 - 6
_NEARNESS = (np.exp(-0.5 * (_DISTANCES / TOLERANCE) ** 2) / CERTAIN).astype(np.float32)


@dataclass(frozen=True)
class Probe:
    """A passage as it is scanned for."""

    rows: Ints
    """As (key, frame): the row of the chart that each frame is scored by."""
    breaths: Flags
    """For each run, whether it holds one."""
    doublings: int
    """A breath can skip up to 2 to the power of this many frames."""


def probe_of(passage: Passage, hop_s: float, keys: int) -> Probe:
    """A passage for charts whose frames are `hop_s` apart. Key `k` raises it by `12 * k / keys` semitones."""
    line = passage.line(hop_s)
    count = len(line.rows) // RUN * RUN
    rows = line.rows[:count] + passage.lowest * ROWS + np.arange(0, CLASSES, CLASSES // keys)[:, None]
    rows = np.where(line.rows[:count] == REST, CLASSES, rows % CLASSES)
    return Probe(rows, line.breaths[:count].reshape(-1, RUN).any(axis=1), round(np.log2(SKIP_S / hop_s)))


def chart_of(salience: Salience, pool: int, hop_s: float) -> Bytes:
    """Points from 0 to 15 as (pitch class or rest, frame), with `pool` stored frames to a frame of `hop_s`."""
    frames = len(salience.pitch) // pool
    chart = np.zeros((CLASSES + 1, padded(frames)), np.uint8)
    _chart(salience.pitch, salience.strength, _NEARNESS, pool, round(CONTEXT_S / hop_s / 2), chart)
    return chart


def padded(frames: int) -> int:
    """The width of the chart of so many frames."""
    return (frames + RUN + LANES - 1) // LANES * LANES + RUN


@kernel
def _chart(pitch: Bytes, strength: Bytes, nearness: Floats, pool: int, reach: int, chart: Bytes) -> None:
    frames = len(pitch) // pool
    roots = np.zeros((frames, CLASSES), np.float32)
    rests = np.ones(frames, np.float32)
    for frame in range(frames):
        for stored in range(frame * pool, frame * pool + pool):
            for peak in range(PEAKS):
                share, step = np.float32(strength[stored, peak] / pool), pitch[stored, peak] % (12 * STEPS)
                rests[frame] -= share / CERTAIN
                for row in range(CLASSES):
                    roots[frame, row] += share * nearness[step, row]
        for row in range(CLASSES):
            roots[frame, row] = np.sqrt(roots[frame, row] + np.float32(0.02))
    around, resting = np.zeros(CLASSES, np.float32), 0.0
    for frame in range(-reach, frames):
        entering, leaving = min(frame + reach, frames - 1), max(frame - reach - 1, 0)
        gain, loss = np.float32(frame + reach < frames), np.float32(frame > reach)
        if frames:
            resting += gain * rests[entering] - loss * rests[leaving]
            for row in range(CLASSES):
                around[row] += gain * roots[entering, row] - loss * roots[leaving, row]
        if frame >= 0:
            count = entering - max(frame - reach, 0) + 1
            context, base = (
                np.float32(CONTEXT_SHARE / count),
                np.float32(ZERO + 0.5 - UNIT * USUAL * (1 - CONTEXT_SHARE)),
            )
            for row in range(CLASSES):
                points = base + np.float32(UNIT) * (roots[frame, row] - context * around[row])
                chart[row, frame] = np.uint8(min(max(points, np.float32(0)), np.float32(15)))
            chart[CLASSES, frame] = np.uint8(max(ZERO + 0.5 + UNIT * REST_WEIGHT * (rests[frame] - resting / count), 0))


def scan(chart: Bytes, probe: Probe) -> tuple[Array, Array]:
    """For each frame, the points of the best alignment whose last run starts there, and its key."""
    points, keys = np.zeros((2, chart.shape[1] - RUN), np.int16)
    align_runs(chart, probe.rows, probe.breaths, probe.doublings, points, keys)
    return points, keys


@kernel
def align_runs(chart: Bytes, rows: Ints, breaths: Flags, doublings: int, points: Array, keys: Array) -> None:
    """Raise `points` to the best alignment in any key, and note that key. The work of `scan`."""
    width = len(points)
    table = np.zeros((2, _LEAD + width), np.int16)
    for key in range(len(rows)):
        table[:] = 0
        now = 0
        for run in range(len(breaths)):
            first, second = chart[rows[key, RUN * run]], chart[rows[key, RUN * run + 1], 1:]
            third, before, after = (
                chart[rows[key, RUN * run + 2], 2:],
                table[now, _LEAD - RUN - 1 :],
                table[1 - now, _LEAD:],
            )
            for t in range(width):
                slipped = np.int16(max(before[t], before[t + 2]) - SLIP_COST)
                after[t] = np.int16(first[t] + second[t] + third[t]) + max(before[t + 1], slipped)
            now = 1 - now
            for doubling in range(doublings if breaths[run] else 0):
                here, before, after = table[now, _LEAD:], table[now, _LEAD - (1 << doubling) :], table[1 - now, _LEAD:]
                for t in range(width):
                    after[t] = max(here[t], np.int16(before[t] - SKIP_COST))
                now = 1 - now
        last = table[now, _LEAD:]
        for t in range(width):
            keys[t] = np.int16(key) if last[t] > points[t] else keys[t]
            points[t] = max(points[t], last[t])
