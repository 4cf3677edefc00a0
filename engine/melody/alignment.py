"""Aligns a lattice of sung notes to written ones, from any start and in any key and tempo.

Each partial alignment carries its own estimate of the singer's key and tempo and corrects it at every note, so drift
is followed and no list of keys is tried. A sung note may stand for one written note, for two, or for none. Melodies
lie end to end in one row of *places*, and a step is computed for all places at once, which vectorises.

The constants are in score units unless they say otherwise. They were fitted on MIR-QBSH.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Floats, Ints, kernel
from engine.melody.notes import Lattice

TYPICAL_NOTE_S = 0.33
PER_NOTE = 1.5
WRONG_PITCH = 4.0  # The most that a note of typical length loses for its pitch.
LENGTH_POWER = 0.4  # How fast that grows with the note's length.
PITCH_SLACK = 1.1  # Semitones of error that lose half of it.
LEAP_SLACK = 0.0  # More, in squared semitones for each semitone of the written interval.
LEAP_SHORTFALL = 0.0  # The share of an interval by which singers fall short.
KEY_GAIN = 0.3  # The share of a note's error that is taken for drift.
WRONG_SPAN = 3.0
SPAN_SLACK = 0.5  # In natural logarithms of the ratio, as are all spans here.
SPAN_CONTRAST = 1.0  # Singers even out long and short notes.
JITTER_S = 0.06
BREATH_SLACK = 0.6  # More, for a note that is too long because a breath follows it.
TEMPO_GAIN = 0.2
UNSETTLED_KEY = 1.0  # How much more slack the first notes get.
UNSETTLED_TEMPO = 1.0
FIRST_TEMPO_GAIN = 0.4
FIRST_TOO_LONG = 0.8
MERGED = 1.5  # Two written notes sung as one.
MERGED_STEP = 3.0  # More, for each semitone between them.
EXTRA = 0.5  # A sung piece that is no written note.
EXTRA_PER_S = 3.0
FALSE_START = 0.3
LATEST_START_S = 0.8  # Of voiced time.
AT_START = 2.0  # People tend to begin where the melody does,
AT_PHRASE = 0.7  # or after a long note.
AROUND_AGAIN = 1.0  # Going on from the melody's end to its start.

NEVER = -1e4
_BLOCK = 256  # Places worked on at once, so that the tables stay in the processor's cache.
_EXTRA, _ONE, _TWO, _OPENING = range(4)  # How a step was taken: the written notes that it used up, or as the first.


@dataclass(frozen=True)
class Path:
    """An alignment: the lattice's notes, and the first place that each stands for."""

    notes: Ints
    places: Ints


def places_of(pitch: Array, span_s: Array, usual_s: Array, position: Array) -> Floats:
    """What the alignment needs to know of each written note, as (8, place).

    `usual_s` is its melody's median span. `position` counts from the melody's start, is negative where the melody
    comes around again, and is NaN for a wall between melodies.
    """
    before, before_s = np.roll(pitch, 1), np.roll(span_s, 1)
    leap = np.where(position == 0, 0, pitch - before).clip(-12, 12)
    both_s, lighter = span_s + before_s, np.minimum(span_s, before_s)
    # A file's tempo is only a hint of the singer's, so it is moved half-way to the typical one.
    pace = np.log(TYPICAL_NOTE_S / usual_s) / 2 + np.log(usual_s)
    phrase = np.where(position == 0, AT_START, AT_PHRASE * (before_s > 1.7 * usual_s))
    wall = np.isnan(position)
    rows = (
        pitch - LEAP_SHORTFALL * leap,
        pace + SPAN_CONTRAST * np.log(span_s / usual_s),
        np.where(wall, NEVER, -AROUND_AGAIN * (position == -1)),
        LEAP_SLACK * np.abs(leap),
        before + leap * np.where(np.abs(span_s - before_s) < 0.2 * lighter, 0.5, span_s > before_s),
        pace + SPAN_CONTRAST * np.log(both_s / usual_s),
        np.where(wall | (position == 0), NEVER, -MERGED - MERGED_STEP * np.abs(leap).clip(0, 3) * lighter / both_s),
        np.where(position >= 0, phrase, NEVER),
    )
    return np.array(rows, np.float32)


def steps_of(lattice: Lattice) -> Floats:
    """What the alignment needs to know of each sung note, as (note, 12)."""
    heard = np.maximum(lattice.elapsed_s / TYPICAL_NOTE_S, 1)  # About how many notes the estimates rest on.
    length = lattice.voiced_s / TYPICAL_NOTE_S
    span_slack = (SPAN_SLACK**2 + (JITTER_S / lattice.span_s) ** 2) * (1 + UNSETTLED_TEMPO / heard)
    opening = -EXTRA_PER_S * lattice.elapsed_s - FALSE_START * (lattice.first > 0)
    columns = (
        PER_NOTE + lattice.merit(),
        lattice.pitch,
        WRONG_PITCH * length**LENGTH_POWER,
        PITCH_SLACK**2 * (1 + UNSETTLED_KEY / heard),
        np.maximum(KEY_GAIN, 1 / (heard + 1)) * np.sqrt(length.clip(0, 1.5)),
        np.log(np.minimum(lattice.span_s, lattice.voiced_s + 1)),
        np.full(len(length), WRONG_SPAN),
        np.where(lattice.final, 1e3, span_slack),  # The clip's end may cut the last note short.
        span_slack + (BREATH_SLACK * np.minimum(lattice.silence_after_s / 0.25, 2)) ** 2,
        np.maximum(TEMPO_GAIN, 1 / (heard + 1.5)),
        np.where(lattice.last == lattice.first + 1, -EXTRA - EXTRA_PER_S * lattice.voiced_s, NEVER),
        np.where(lattice.elapsed_s < LATEST_START_S, opening, NEVER),
    )
    return np.column_stack(columns).astype(np.float32)


def end_scores(lattice: Lattice, places: Floats) -> Floats:
    """The score of the best alignment that ends at each place."""
    return _run(lattice, places, _BLOCK)[0]


def best_paths(lattice: Lattice, places: Floats, starts: Ints) -> list[Path]:
    """The best alignment within each `places[:, starts[i]:starts[i + 1]]`. Each must begin with a wall."""
    scores, ways = _run(lattice, places, places.shape[1])
    paths = []
    for start, end in zip(starts[:-1].tolist(), starts[1:].tolist(), strict=True):
        place, cut, way, pairs = start + int(scores[start:end].argmax()), int(lattice.last[-1]), _ONE, []
        while way != _OPENING and cut and place >= start:
            note, way = divmod(int(ways[cut, place + 2]), 4)
            if way != _EXTRA:
                pairs.append((note, place - (way == _TWO)))
            cut, place = int(lattice.first[note]), place - way
        paths.append(Path(*np.array(pairs[::-1], np.int64).reshape(-1, 2).T))
    return paths


def _run(lattice: Lattice, places: Floats, block: int) -> tuple[Floats, Floats]:
    tables = np.zeros((4, lattice.last[-1] + 1, block + 2), np.float32)
    tables[0] = NEVER
    scores = np.empty(places.shape[1], np.float32)
    opening = np.array([FIRST_TOO_LONG, FIRST_TEMPO_GAIN], np.float32)
    _sweep(lattice.first, lattice.last, steps_of(lattice), opening, np.ascontiguousarray(places), tables, scores)
    return scores, tables[3]


@kernel
def _sweep(
    first: Ints, last: Ints, steps: Floats, opening: Floats, places: Floats, tables: Floats, out: Floats
) -> None:
    """Fill the tables of score, key, tempo and way, as (cut, place), one block of places after another.

    Column `j + 2` is the block's place `j`; the first two columns are the last block's last.
    """
    score, key, tempo, way = tables[0], tables[1], tables[2], tables[3]
    block = score.shape[1] - 2
    here = np.zeros((len(places), block), np.float32)
    too_long, first_gain = opening[0], opening[1]
    zero, most_drift, most_rubato = np.float32(0), np.float32(2), np.float32(0.6)
    for start in range(0, len(out), block):
        width = min(block, len(out) - start)
        for row in range(len(places)):
            source = places[row, start:]
            for j in range(width):
                here[row, j] = source[j]
        for cut in range(len(score)):
            for table in range(3):
                tables[table, cut, 0], tables[table, cut, 1] = tables[table, cut, block], tables[table, cut, block + 1]
            for j in range(width):
                score[cut, j + 2] = NEVER
        for note in range(len(first)):
            a, b, step = first[note], last[note], steps[note]
            merit, pitch, wrong_pitch, pitch_slack, key_gain, span = (
                step[0],
                step[1],
                step[2],
                step[3],
                step[4],
                step[5],
            )
            wrong_span, short_slack, long_slack, tempo_gain = step[6], step[7], step[8], step[9]
            extra, opens = step[10], step[11]
            s0, k0, t0, s1, k1, t1, w1 = score[a], key[a], tempo[a], score[b], key[b], tempo[b], way[b]
            code = np.float32(4 * note)
            if opens > NEVER:
                for j in range(width):
                    late = span - here[1, j]
                    new = merit + opens + here[7, j] - too_long * max(late, zero) * late
                    if new > s1[j + 2]:
                        s1[j + 2], k1[j + 2], t1[j + 2] = new, pitch - here[0, j], first_gain * late
                        w1[j + 2] = code + np.float32(_OPENING)
            if a == 0:
                continue
            for j in range(width):
                off1, late1 = pitch - here[0, j] - k0[j + 1], span - here[1, j] - t0[j + 1]
                p1, q1 = (
                    off1 * off1 + pitch_slack + here[3, j],
                    late1 * late1 + (short_slack if late1 < 0 else long_slack),
                )
                loss1 = (wrong_pitch * off1 * off1 * q1 + wrong_span * late1 * late1 * p1) / (p1 * q1)
                off2, late2 = pitch - here[4, j] - k0[j], span - here[5, j] - t0[j]
                p2, q2 = off2 * off2 + pitch_slack, late2 * late2 + (short_slack if late2 < 0 else long_slack)
                loss2 = (wrong_pitch * off2 * off2 * q2 + wrong_span * late2 * late2 * p2) / (p2 * q2)
                as_one, as_two = s0[j + 1] + here[2, j] - loss1, s0[j] + here[6, j] - loss2
                one = as_one >= as_two
                new, skipped = max(as_one, as_two) + merit, s0[j + 2] + extra
                k = (k0[j + 1] if one else k0[j]) + key_gain * min(max(off1 if one else off2, -most_drift), most_drift)
                rubato = min(max(late1 if one else late2, -most_rubato), most_rubato)
                t = (t0[j + 1] if one else t0[j]) + tempo_gain * rubato
                w = code + (np.float32(_ONE) if one else np.float32(_TWO))
                kept_key, kept_tempo = k0[j + 2], t0[j + 2]
                if skipped > new:
                    new, k, t, w = skipped, kept_key, kept_tempo, code
                old, old_key, old_tempo, old_way = s1[j + 2], k1[j + 2], t1[j + 2], w1[j + 2]
                wins = new > old
                s1[j + 2], k1[j + 2] = max(new, old), k if wins else old_key
                t1[j + 2], w1[j + 2] = t if wins else old_tempo, w if wins else old_way
        for j in range(width):
            out[start + j] = score[-1, j + 2]
