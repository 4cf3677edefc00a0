"""The matcher's tunables, and its fitted costs. Frames are a pitch track's, of 16 ms. Pitches are in semitones."""

from dataclasses import dataclass

from engine.models import load_model


@dataclass(frozen=True)
class Params:
    """By step."""

    window_s: float = 12.0  # People stay with one passage about this long before they skip or repeat.
    background_db: float = 22.0  # This far below the singer is the room.
    shortest_piece: int = 5  # Frames between cuts.
    longest_piece: int = 22  # Frames. A longer piece is halved, since repeated notes can be hummed with no break.
    least_step: float = 0.45  # A step in pitch that makes a cut,
    least_dip_db: float = 2.5  # and a dip in level that does.
    clear_step: float = 2.0  # A larger step makes a cut no surer,
    clear_db: float = 15.0  # nor does a deeper dip,
    clear_silence_s: float = 0.05  # nor a longer silence.
    most_pieces: int = 6  # In one note,
    longest_note: int = 125  # which then has at most so many voiced frames,
    most_deviation: float = 0.3  # and semitone-seconds of deviation.
    scoop: float = 0.25  # The share of a note in which singers are still sliding to its pitch.
    steady: float = 0.3  # The deviation of a frame that costs nothing,
    wild: float = 1.5  # and the most that counts, so that a few wild frames do not rule a note out.
    brief_s: float = 0.2  # A shorter note is more often a slide between two others.
    note_penalty: float = 1.0  # With no melody to go by, a cut has to score this much.

    coarse: tuple[int, int] = 9, 3  # Levels of pitch and of span. Hummed rhythm is the less exact.
    fine: tuple[int, int] = 27, 9
    singers_error: tuple[int, int] = 9, 30  # The most bins of pitch and of span by which a right note is off.
    same_pitch: float = 0.6
    skip_cost: float = 0.2  # Of a note that only one side has, as a share of the two numbers of levels together.
    shortlist: int = 64_000  # Notes: about a thousand folk songs, or 150 pop songs,
    shortlist_share: float = 0.04  # or this share of a library. Aligning that takes as long as ranking all of it.

    typical_note_s: float = 0.33
    breath_s: float = 0.25
    most_drift: float = 2.0  # The rest of a larger error is a wrong note, and no change of key.
    most_rubato: float = 0.6  # The same for the tempo, in the ln of a ratio.

    best_decoys: int = 8  # Whose mean score is subtracted.
    off_key: float = 2.5  # The distance from one steady key that makes a note half wrong,
    off_beat_s: float = 0.2  # and that of its start from one steady tempo.
    most_per_move: float = 2.5  # Nats for each change of pitch, so that a drone or a rap is no evidence.


@dataclass(frozen=True)
class Costs:
    """Of an alignment, in its own units. An error `e` with slack `s` loses `e² / (e² + s²)` of the most that it can."""

    per_note: float  # The score of any sung note,
    after_silence: float  # plus these for the signs of an onset,
    per_dip_db: float
    per_step: float
    per_deviation: float  # less these for the signs that it is not one whole note.
    per_brevity: float
    per_faint_db: float
    wrong_pitch: float  # The most that a note of typical length loses for its pitch,
    wrong_span: float  # and for its span.
    length_power: float  # Those go by this power of its length.
    pitch_slack: float
    leap_slack: float  # More, in squared semitones for each semitone of the written interval.
    span_slack: float  # In the ln of the ratio, as are all errors of span.
    jitter_s: float  # More, for short notes, since onsets are only this exact.
    breath_slack: float  # More, for a note that is too long because a breath follows it.
    key_gain: float  # The share of a note's error that is taken for a change of key,
    tempo_gain: float  # or of tempo,
    first_tempo_gain: float  # and the same for the first note, which the clip's start may cut short.
    merged: float  # Two written notes sung as one.
    merged_step: float  # More, for each semitone between them,
    merged_long: float  # and the longer the shorter one is.
    extra: float  # A sung piece that is no written note,
    extra_per_s: float
    false_start: float  # and the same before the tune begins.
    at_start: float  # A bonus, since people often begin where the melody does.
    around_again: float  # Going on from the melody's end to its start.


PARAMS = Params()
MODEL = load_model("scores.json")  # Written by `make fit`.
COSTS = Costs(**MODEL["costs"])
