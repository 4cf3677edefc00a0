"""Aligns a lattice of sung notes to written ones, from any start and in any key and tempo.

Each partial alignment carries its own estimate of the singer's key and tempo and corrects it at every note, so drift
is followed and no list of keys is tried. A sung note may stand for one written note, for two, or for none. Melodies
lie end to end in one row of *places*, and a step is computed for all places at once, which vectorises.

The constants are in score units unless they say otherwise. They were fitted on MIR-QBSH.
"""

from dataclasses import dataclass

import numpy as np

from engine.audio.notes import LONGEST_REST_S
from engine.core.kernels import Array, Flags, Floats, Ints, kernel
from engine.matchers.scores.lattice import Lattice

TYPICAL_NOTE_S = 0.33
LENGTH_POWER = 0.3  # A note counts for its length to this power.
PER_NOTE = 0.38

WRONG_PITCH = 4.2  # The most that a note of typical length loses for its pitch.
PITCH_SLACK = 1.3  # Semitones of error that lose half of that.
LEAP_SLACK = 0.42  # More, in squared semitones for each semitone of the written interval.
KEY_GAIN = 0.77  # The share of a note's error that is taken for a change of key.
MOST_DRIFT = 2.0  # Semitones. The rest of a larger error is a wrong note.

WRONG_SPAN = 3.9
SPAN_SLACK = 0.48  # In the natural logarithm of the ratio, as are all errors of span.
JITTER_S = 0.086  # More, for short notes, since onsets are only this exact.
BREATH_SLACK = 0.35  # More, for a note that is too long because a breath follows it.
BREATH_S = 0.25
TEMPO_GAIN = 0.18
FIRST_TEMPO_GAIN = 0.11  # The clip's start may cut the first note short.
MOST_RUBATO = 0.6

MERGED = 1.2  # Two written notes sung as one.
MERGED_STEP = 1.3  # More, for each semitone between them,
MERGED_LONG = 0.53  # and the longer the shorter one is.
EXTRA = 1.1  # A sung piece that is no written note.
EXTRA_PER_S = 5.3
FALSE_START = 0.71  # The same, before the tune begins.
AT_START = 2.0  # People often begin where the melody does.
AROUND_AGAIN = 1.0  # Going on from the melody's end to its start.

ROWS = 8  # Of `places_of`.
NEVER = -1e4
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


def places_of(pitch: Array, span_s: Array, position: Array) -> Floats:
    """What the alignment needs to know of each place of one melody, as (row, place).

    `position` counts from the melody's start, is negative where it comes around again, and is NaN for a wall.
    """
    before, before_s, usual_s = np.roll(pitch, 1), np.roll(span_s, 1), np.median(span_s)
    leap = np.where(position == 0, 0, pitch - before).clip(-12, 12)
    both_s, shorter_s = span_s + before_s, np.minimum(span_s, before_s)
    # A file's tempo is only a hint of the singer's, so it is moved half-way to the typical one.
    pace = np.sqrt(TYPICAL_NOTE_S / usual_s)
    merging = MERGED + MERGED_STEP * np.abs(leap).clip(0, 3) * shorter_s / both_s
    merging += MERGED_LONG * np.log(shorter_s / usual_s).clip(-2, 2)
    wall = np.isnan(position)
    rows = (
        # Sung as one note: its pitch, span and score, and the slack for its leap.
        pitch,
        np.log(span_s * pace),
        np.where(wall, NEVER, -AROUND_AGAIN * (position == -1)),
        LEAP_SLACK * np.abs(leap),
        # Merged with the note before, at the pitch of the longer, or between them if they are about as long.
        before + leap * np.where(np.abs(span_s - before_s) < shorter_s / 5, 0.5, span_s > before_s),
        np.log(both_s * pace),
        np.where(wall | (position == 0) | (position == -1), NEVER, -merging),
        # As the first note sung.
        np.where(position >= 0, AT_START * (position == 0), NEVER),
    )
    return np.array(rows, np.float32)


def steps_of(lattice: Lattice) -> Floats:
    """What the alignment needs to know of each sung note, in the order in which `_sweep` names it."""
    heard = np.maximum(lattice.elapsed_s / TYPICAL_NOTE_S, 1)  # About how many notes the estimates rest on.
    length = lattice.voiced_s / TYPICAL_NOTE_S
    span_slack = (SPAN_SLACK**2 + (JITTER_S / lattice.span_s) ** 2) * (1 + 1 / heard)
    columns = (
        PER_NOTE + lattice.merit(),
        lattice.pitch,
        WRONG_PITCH * length**LENGTH_POWER,
        PITCH_SLACK**2 * (1 + 1 / heard),
        KEY_GAIN * np.sqrt(length.clip(0, 1.5)),
        np.log(np.minimum(lattice.span_s, lattice.voiced_s + LONGEST_REST_S)),
        WRONG_SPAN * length**LENGTH_POWER,
        np.where(lattice.final, -NEVER, span_slack),  # The clip's end may cut the last note short.
        span_slack + (BREATH_SLACK * np.minimum(lattice.silence_after_s / BREATH_S, 2)) ** 2,
        np.maximum(TEMPO_GAIN, 1 / (heard + 1.5)),
        np.where(lattice.last == lattice.first + 1, -EXTRA - EXTRA_PER_S * lattice.heard_s, NEVER),
        -EXTRA_PER_S * lattice.skipped_s - FALSE_START * lattice.first,
    )
    return np.column_stack(columns).astype(np.float32)


def end_scores(lattice: Lattice, places: Floats) -> Floats:
    """The score of the best alignment that ends at each place."""
    return _run(lattice, places, _BLOCK)[0]


def paths_to(lattice: Lattice, places: Floats, ends: Ints) -> Paths:
    """The best alignment that ends at each of some places, worked out again over the places that it can reach."""
    cuts = int(lattice.last[-1])
    reach = (ends[:, None] + np.arange(-2 * cuts, 1)).clip(0).ravel()
    ways = _run(lattice, places.take(reach, axis=1), len(reach))[1][:, 2:]
    at, cut = np.arange(1, len(ends) + 1) * (2 * cuts + 1) - 1, np.full(len(ends), cuts)
    steps = []
    while cut.any():
        note, way = np.divmod(ways[cut, at].astype(np.int64), 4)
        steps.append((note, reach[at - (way == _TWO)], (way != _EXTRA) & (cut > 0)))
        cut = np.where(way == _OPENING, 0, lattice.first[note]) * (cut > 0)
        at -= way * (cut > 0)
    return Paths(*(np.column_stack(column[::-1]) for column in zip(*steps, strict=True)))


def _run(lattice: Lattice, places: Floats, block: int) -> tuple[Floats, Floats]:
    tables = np.zeros((4, lattice.last[-1] + 1, block + 2), np.float32)
    tables[0] = NEVER
    scores = np.empty(places.shape[1], np.float32)
    _sweep(lattice.first, lattice.last, steps_of(lattice), np.ascontiguousarray(places), tables, scores)
    return scores, tables[3]


@kernel
def _sweep(first: Ints, last: Ints, steps: Floats, places: Floats, tables: Floats, out: Floats) -> None:
    """Fill the tables of score, key, tempo and way, as (cut, place), one block of places after another.

    Column `j + 2` is the block's place `j`; the first two columns are the last block's last. An error `e` with
    slack `s` loses a share `e² / (e² + s²)` of the most that it can. The inner loop has no branch, and stays in
    float32, so that it vectorises.
    """
    score, key, tempo, way = tables[0], tables[1], tables[2], tables[3]
    block = score.shape[1] - 2
    here = np.zeros((ROWS, block), np.float32)
    zero, drift, rubato = np.float32(0), np.float32(MOST_DRIFT), np.float32(MOST_RUBATO)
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
            merit, pitch, wrong_pitch, pitch_slack, key_gain = step[0], step[1], step[2], step[3], step[4]
            span, wrong_span, if_short, if_long, tempo_gain = step[5], step[6], step[7], step[8], step[9]
            extra, opening = step[10], step[11]
            s0, k0, t0, s1, k1, t1, w1 = score[a], key[a], tempo[a], score[b], key[b], tempo[b], way[b]
            for j in range(width):
                off1, late1 = pitch - here[0, j] - k0[j + 1], span - here[1, j] - t0[j + 1]
                p, q = off1 * off1 + pitch_slack + here[3, j], late1 * late1 + (if_short if late1 < 0 else if_long)
                as_one = s0[j + 1] + here[2, j] - (wrong_pitch * off1**2 * q + wrong_span * late1**2 * p) / (p * q)
                off2, late2 = pitch - here[4, j] - k0[j], span - here[5, j] - t0[j]
                p, q = off2 * off2 + pitch_slack, late2 * late2 + (if_short if late2 < 0 else if_long)
                as_two = s0[j] + here[6, j] - (wrong_pitch * off2**2 * q + wrong_span * late2**2 * p) / (p * q)
                one = as_one >= as_two
                s, w = max(as_one, as_two) + merit, code + (np.float32(_ONE) if one else np.float32(_TWO))
                k = (k0[j + 1] if one else k0[j]) + key_gain * min(max(off1 if one else off2, -drift), drift)
                t = (t0[j + 1] if one else t0[j]) + tempo_gain * min(max(late1 if one else late2, -rubato), rubato)

                late = span - here[1, j]
                rival = merit + opening + here[7, j] - max(late, zero) * late
                rival_key, rival_tempo = pitch - here[0, j], np.float32(FIRST_TEMPO_GAIN) * late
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
