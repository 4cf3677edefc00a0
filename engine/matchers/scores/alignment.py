"""Aligns a lattice of sung notes to written ones, from any start and in any key and tempo.

Each partial alignment carries its own estimate of the singer's key and tempo and corrects it at every note, so drift
is followed and no list of keys is tried. A sung note may stand for one written note, for two, or for none. Melodies
lie end to end in one row of *places*, and a step is computed for all places at once, which vectorises.
"""

from dataclasses import dataclass

import numpy as np

from engine.audio.notes import LONGEST_REST_S
from engine.core.kernels import Array, Flags, Floats, Ints, kernel
from engine.matchers.scores.lattice import Lattice
from engine.matchers.scores.params import PARAMS, Costs

ROWS = 8  # Of `places_of`.
NEVER = -1e4
_DRIFT, _RUBATO = PARAMS.most_drift, PARAMS.most_rubato
_BLOCK = 512  # Places worked on at once, so that the tables stay in the processor's cache.
_EXTRA, _ONE, _TWO, _OPENING = range(4)  # How a step was taken: the written notes that it used up, or as the first.


@dataclass(frozen=True)
class Paths:
    """Alignments as (alignment, step), in order of time. Steps that are not `used` are padding, or extra pieces."""

    notes: Ints
    """In the lattice."""
    places: Ints
    """The first that the sung note stands for."""
    used: Flags


def places_of(pitch: Array, span_s: Array, position: Array, costs: Costs) -> Floats:
    """What the alignment needs to know of each place of one melody, as (row, place).

    `position` counts from the melody's start, is negative where it comes around again, and is NaN for a wall.
    """
    before, before_s, usual_s = np.roll(pitch, 1), np.roll(span_s, 1), np.median(span_s)
    leap = np.where(position == 0, 0, pitch - before).clip(-12, 12)
    both_s, shorter_s = span_s + before_s, np.minimum(span_s, before_s)
    # A file's tempo is only a hint of the singer's, so it is moved half-way to the typical one.
    stretch = np.sqrt(PARAMS.typical_note_s / usual_s)
    merging = costs.merged + costs.merged_step * np.abs(leap).clip(0, 3) * shorter_s / both_s
    merging += costs.merged_long * np.log(shorter_s / usual_s).clip(-2, 2)
    wall = np.isnan(position)
    rows = (
        # Sung as one note: its pitch, span and score, and the slack for its leap.
        pitch,
        np.log(span_s * stretch),
        np.where(wall, NEVER, -costs.around_again * (position == -1)),
        costs.leap_slack * np.abs(leap),
        # Merged with the note before, at the pitch of the longer, or between them if they are about as long.
        before + leap * np.where(np.abs(span_s - before_s) < shorter_s / 5, 0.5, span_s > before_s),
        np.log(both_s * stretch),
        np.where(wall | (position == 0) | (position == -1), NEVER, -merging),
        # As the first note sung.
        np.where(position >= 0, costs.at_start * (position == 0), NEVER),
    )
    return np.array(rows, np.float32)


class Aligner:
    """Aligns one lattice to many rows of places."""

    def __init__(self, lattice: Lattice, costs: Costs) -> None:
        self.lattice, self.costs = lattice, costs
        heard = np.maximum(lattice.elapsed_s / PARAMS.typical_note_s, 1)  # About how many notes the estimates rest on.
        length, single = lattice.voiced_s / PARAMS.typical_note_s, lattice.last == lattice.first + 1
        span_slack = (costs.span_slack**2 + (costs.jitter_s / lattice.span_s) ** 2) * (1 + 1 / heard)
        if_extra = costs.extra_per_s * lattice.voiced_s * 10 ** (-lattice.faint_db / 40)  # Faint sound counts for less.
        columns = (  # For each sung note, in the order in which `_sweep` names them.
            costs.per_note + lattice.note_scores(costs),
            lattice.pitch,
            costs.wrong_pitch * length**costs.length_power,
            costs.pitch_slack**2 * (1 + 1 / heard),
            costs.key_gain * np.sqrt(length.clip(0, 1.5)),
            np.log(np.minimum(lattice.span_s, lattice.voiced_s + LONGEST_REST_S)),
            costs.wrong_span * length**costs.length_power,
            np.where(lattice.last == lattice.last[-1], -NEVER, span_slack),  # The clip's end may cut a note short.
            span_slack + (costs.breath_slack * np.minimum(lattice.silence_after_s / PARAMS.breath_s, 2)) ** 2,
            np.maximum(costs.tempo_gain, 1 / (heard + 1.5)),
            np.where(single, -costs.extra - if_extra, NEVER),
            -np.append(0, np.cumsum(if_extra[single]))[lattice.first] - costs.false_start * lattice.first,
            np.full(len(length), costs.first_tempo_gain),
        )
        self._steps = np.column_stack(columns).astype(np.float32)

    def end_scores(self, places: Floats) -> Floats:
        """The score of the best alignment that ends at each place."""
        return self._run(places, _BLOCK)[0]

    def paths_to(self, places: Floats, ends: Ints) -> Paths:
        """The best alignment that ends at each of some places, worked out again over the places that it can reach."""
        cuts = int(self.lattice.last[-1])
        reach = (ends[:, None] + np.arange(-2 * cuts, 1)).clip(0).ravel()
        ways = self._run(places.take(reach, axis=1), len(reach))[1][:, 2:]
        at, cut = np.arange(1, len(ends) + 1) * (2 * cuts + 1) - 1, np.full(len(ends), cuts)
        steps = []
        while cut.any():
            note, way = np.divmod(ways[cut, at].astype(np.int64), 4)
            steps.append((note, reach[at - (way == _TWO)], (way != _EXTRA) & (cut > 0)))
            cut = np.where(way == _OPENING, 0, self.lattice.first[note]) * (cut > 0)
            at -= way * (cut > 0)
        return Paths(*(np.column_stack(column[::-1]) for column in zip(*steps, strict=True)))

    def _run(self, places: Floats, block: int) -> tuple[Floats, Floats]:
        tables = np.zeros((4, self.lattice.last[-1] + 1, block + 2), np.float32)
        tables[0], scores = NEVER, np.empty(places.shape[1], np.float32)
        _sweep(self.lattice.first, self.lattice.last, self._steps, np.ascontiguousarray(places), tables, scores)
        return scores, tables[3]


@kernel
def _sweep(first: Ints, last: Ints, steps: Floats, places: Floats, tables: Floats, out: Floats) -> None:
    """Fill the tables of score, key, tempo and way, as (cut, place), one block of places after another.

    Column `j + 2` is the block's place `j`; the first two columns are the last block's last. The inner loop has no
    branch, and stays in float32, so that it vectorises.
    """
    score, key, tempo, way = tables[0], tables[1], tables[2], tables[3]
    block = score.shape[1] - 2
    here = np.zeros((ROWS, block), np.float32)
    zero, drift, rubato = np.float32(0), np.float32(_DRIFT), np.float32(_RUBATO)
    for start in range(0, len(out), block):
        width = min(block, len(out) - start)
        for row in range(ROWS):
            source = places[row, start:]
            for j in range(width):
                here[row, j] = source[j]
        for cut in range(len(score)):
            for table in range(3):
                tables[table, cut, 0], tables[table, cut, 1] = tables[table, cut, block], tables[table, cut, block + 1]
            for j in range(width):
                score[cut, j + 2] = NEVER
        for note in range(len(first)):
            a, b, step, code = first[note], last[note], steps[note], np.float32(4 * note)
            gain, pitch, wrong_pitch, pitch_slack, key_gain = step[0], step[1], step[2], step[3], step[4]
            span, wrong_span, if_short, if_long, tempo_gain = step[5], step[6], step[7], step[8], step[9]
            extra, opening, first_gain = step[10], step[11], step[12]
            s0, k0, t0, s1, k1, t1, w1 = score[a], key[a], tempo[a], score[b], key[b], tempo[b], way[b]
            for j in range(width):
                off1, late1 = pitch - here[0, j] - k0[j + 1], span - here[1, j] - t0[j + 1]
                p, q = off1 * off1 + pitch_slack + here[3, j], late1 * late1 + (if_short if late1 < 0 else if_long)
                as_one = s0[j + 1] + here[2, j] - (wrong_pitch * off1**2 * q + wrong_span * late1**2 * p) / (p * q)
                off2, late2 = pitch - here[4, j] - k0[j], span - here[5, j] - t0[j]
                p, q = off2 * off2 + pitch_slack, late2 * late2 + (if_short if late2 < 0 else if_long)
                as_two = s0[j] + here[6, j] - (wrong_pitch * off2**2 * q + wrong_span * late2**2 * p) / (p * q)
                one = as_one >= as_two
                s, w = max(as_one, as_two) + gain, code + (np.float32(_ONE) if one else np.float32(_TWO))
                k = (k0[j + 1] if one else k0[j]) + key_gain * min(max(off1 if one else off2, -drift), drift)
                t = (t0[j + 1] if one else t0[j]) + tempo_gain * min(max(late1 if one else late2, -rubato), rubato)

                late = span - here[1, j]
                rival = gain + opening + here[7, j] - max(late, zero) * late
                rival_key, rival_tempo = pitch - here[0, j], first_gain * late
                if rival > s:
                    s, k, t, w = rival, rival_key, rival_tempo, code + np.float32(_OPENING)
                rival, rival_key, rival_tempo = s0[j + 2] + extra, k0[j + 2], t0[j + 2]
                if rival > s:
                    s, k, t, w = rival, rival_key, rival_tempo, code
                rival, rival_key, rival_tempo, rival_way = s1[j + 2], k1[j + 2], t1[j + 2], w1[j + 2]
                wins = s > rival
                s1[j + 2], k1[j + 2] = max(s, rival), k if wins else rival_key
                t1[j + 2], w1[j + 2] = t if wins else rival_tempo, w if wins else rival_way
        for j in range(width):
            out[start + j] = score[-1, j + 2]
