"""The built-in tunes. `starter.abc` holds them and describes its notation."""

import re
from importlib import resources

import numpy as np

from engine.audio.notes import Melody
from engine.formats.scores.score import Score

_PITCHES = dict(zip("CDEFGABcdefgab", (60, 62, 64, 65, 67, 69, 71, 72, 74, 76, 77, 79, 81, 83), strict=True))
_FIELD = re.compile(r"^([A-Z]):(.*)\n", re.MULTILINE)
_NOTE = re.compile(r"([\^_]?)([A-Ga-gz])(,?)(\d?)(/?)([>-]?)")


def starter_tunes() -> list[Score]:
    """Well-known tunes in the public domain, so that humming works in a new library."""
    text = resources.files(__package__).joinpath("starter.abc").read_text(encoding="utf-8")
    return [_read_tune(tune) for tune in text.split("\n\n") if tune.startswith("X:")]


def _read_tune(text: str) -> Score:
    fields = dict(_FIELD.findall(text))
    beat, per_minute = fields["Q"].split("=")
    unit_s = 60 / int(per_minute) * _fraction(fields["L"]) / _fraction(beat)
    notes: list[list[float]] = []
    time_s, joint = 0.0, ""
    for accidental, letter, lower, times, halved, next_joint in _NOTE.findall(_FIELD.sub("", text)):
        length_s = unit_s * int(times or 1) / (2 if halved else 1)
        length_s *= 1.5 if next_joint == ">" else 0.5 if joint == ">" else 1
        if joint == "-":
            notes[-1][1] += length_s
        elif letter != "z":
            pitch = _PITCHES[letter] + (accidental == "^") - (accidental == "_") - 12 * len(lower)
            notes.append([time_s, length_s, pitch])
        time_s, joint = time_s + length_s, next_joint
    return Score(fields["T"], fields["C"], (Melody(np.array(notes, np.float32)),), duration_s=time_s)


def _fraction(text: str) -> float:
    above, below = text.split("/")
    return int(above) / int(below)
