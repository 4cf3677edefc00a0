"""Local alignment at one steady tempo, tried at each of several.

A band keeps its tempo, and the alignment of an unrelated song does not. So the clip is cut into rigid blocks, which
follow each other along the song at one tempo, with a high penalty for gaining or losing a frame between two blocks. A
slow or a fast cover then has no penalty for its tempo. The kernels count cosines in `UNIT`ths, in 16 bits.
"""

import numpy as np

from engine.core.kernels import Array, Floats, Ints, kernel
from engine.matchers.harmony.params import PARAMS
from engine.matchers.harmony.runs import Run, trace

TEMPOS = 1.07 ** np.arange(-6, 7)  # From 0.67 to 1.5. In between, a run slips once in seven blocks at most.
BLOCK = 4  # Frames.
UNIT = 64
BIAS, SLIP = round(PARAMS.steady_bias * BLOCK * UNIT), round(PARAMS.steady_slip * UNIT)  # For a block.
MOST = round(1.27 * UNIT)  # In a cell. A very long clip gets less, so that no run overflows.
_EDGE = 16  # Columns either side of the song, where a run earns nothing.


def steady_score(similar: Floats) -> float:
    """The score of the best run, from the cosines of each pair of frames as (clip, song)."""
    return int(_scores(_levels(similar), TEMPOS).max()) / UNIT


def steady_run(similar: Floats) -> tuple[Run, float]:
    """That run itself, and its warp rate in slips a frame."""
    cells = _levels(similar)
    tempo = float(TEMPOS[_scores(cells, TEMPOS).argmax()])
    table = np.zeros((len(cells) // BLOCK + 1, cells.shape[1]), np.int16)
    score = _align(cells, tempo, table)
    along = (tempo * np.arange(len(cells)) + 0.5).astype(np.int64)
    starts, steps = along[::BLOCK], np.ones((len(table) - 1, 3, 2), np.int64)
    steps[1:, :, 1] = np.diff(starts)[:, None] + [0, 1, -1]
    last, column = divmod(int(table[1:].argmax()), table.shape[1])
    blocks, columns = trace(table[1:], steps, np.tile([0, SLIP, SLIP], (len(steps), 1)), last, column, None)
    shifts, frames = columns - starts[blocks], np.arange(blocks[0] * BLOCK, min((last + 1) * BLOCK, len(similar)))
    places = (along[frames] + shifts.repeat(BLOCK)[: len(frames)] - _EDGE).clip(0, similar.shape[1] - 1)
    return Run(frames, places, score / UNIT, similar[frames, places]), np.count_nonzero(np.diff(shifts)) / len(frames)


@kernel
def _levels(similar: Floats) -> Array:
    cells = np.zeros((-(-len(similar) // BLOCK) * BLOCK, similar.shape[1] + 2 * _EDGE), np.int16)
    most = np.int32(min(MOST, (1 << 15) // (len(cells) + 1)))
    for i in range(len(similar)):
        row, out = similar[i], cells[i, _EDGE:]
        for j in range(len(row)):
            out[j] = min(np.int32(np.rint(row[j] * np.float32(UNIT))), most)
    return cells


@kernel
def _scores(cells: Array, tempos: Array) -> Ints:
    scores, table = np.zeros(len(tempos), np.int64), np.zeros((2, cells.shape[1]), np.int16)
    for number in range(len(tempos)):
        table[0] = 0
        scores[number] = _align(cells, tempos[number], table)
    return scores


@kernel
def _align(cells: Array, tempo: float, table: Array) -> int:
    """Fill `table`, as a ring if it is short. Row `b + 1` has the best runs whose last block is `b`, by its start."""
    top, before = np.int16(0), 0
    for block in range(len(cells) // BLOCK):
        i = block * BLOCK
        start = int(tempo * i + 0.5)
        above, row = table[block % len(table), _EDGE - 1 - (start - before) :], table[(block + 1) % len(table), _EDGE:]
        a, b = cells[i, _EDGE:], cells[i + 1, _EDGE + int(tempo * (i + 1) + 0.5) - start :]
        c = cells[i + 2, _EDGE + int(tempo * (i + 2) + 0.5) - start :]
        d = cells[i + 3, _EDGE + int(tempo * (i + 3) + 0.5) - start :]
        for j in range(cells.shape[1] - 2 * _EDGE):
            slipped = np.int16(max(above[j], above[j + 2]) - SLIP)
            value = np.int16(max(max(above[j + 1], slipped), np.int16(0)) + a[j] + b[j] + c[j] + d[j] - BIAS)
            row[j] = value
            top = max(top, value)
        before = start
    return int(top)
