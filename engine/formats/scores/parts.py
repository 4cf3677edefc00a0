"""Finds the tune among the parts of an arrangement. Notes are rows of (start_s, length_s, pitch)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.audio.notes import FEWEST_NOTES, Melody
from engine.core.kernels import Array, Floats
from engine.formats.text import fold

TOGETHER_S = 0.035  # Notes that start this close are one chord, as played by hand.
HANDOVER_S = 2.0  # A longer rest in the tune is where another part may carry it.
MOST_PARTS = 3  # Kept as melodies of their own, in case the likeliest is not what people hum.
MOST_WEIGHED = 256  # Only the parts with the most notes are compared. An orchestra has an eighth as many.
RIVAL = 2.0  # A part whose merit is this far below the best is accompaniment.
HINT = 3.0  # What a name adds to a part's merit: more than any one trait of its notes.
BASS_PROGRAMS = range(32, 40)  # General MIDI.
_TUNE_NAME = re.compile(r"melod|vocal|voice|\bvox\b|\bvo\b|\blead\b|\bsing|sopran|canto|gesang|めろ|ぼーかる|旋律|歌")
_BACKING_NAME = re.compile(r"bass|back|harmon[yi]\b|chord|accomp|\bpad\b|arp|left|べーす|伴奏|こーらす")


@dataclass(frozen=True)
class Part:
    """The notes of one instrument."""

    notes: Floats
    name: str = ""
    program: int = 0


def find_melodies(parts: Sequence[Part], syllables_s: Array) -> tuple[Melody, ...]:
    """The tune, followed from part to part, and then the other parts that could be it.

    `syllables_s` holds the times of any karaoke lyrics, in order.
    """
    voices = [(part, voice) for part in parts if len(voice := top_voice(part.notes)) >= FEWEST_NOTES]
    if len(voices) < 2:
        return tuple(Melody(voice) for _, voice in voices)
    fullest = np.argsort([-len(voice) for _, voice in voices], kind="stable")[:MOST_WEIGHED]
    voices = [voices[i] for i in sorted(fullest)]
    longest_s = max(float(voice[:, 1].sum()) for _, voice in voices)
    merits = np.array([_merit(part, voice, longest_s, syllables_s) for part, voice in voices])
    ranked = [voices[i][1] for i in np.argsort(-merits, kind="stable") if merits[i] >= merits.max() - RIVAL]
    tune = ranked[0]
    for voice in ranked[1:]:
        tune = fill_rests(tune, voice)
    kept = [tune]
    for voice in ranked[1:]:
        if len(kept) < MOST_PARTS and not any(_doubles(voice, other) for other in kept):
            kept.append(voice)
    return tuple(map(Melody, kept))


def top_voice(notes: Floats) -> Floats:
    """One note at a time: the top of each chord, less what moves beneath a held note."""
    kept: list[list[float]] = []
    for start, length, pitch in notes[np.lexsort((-notes[:, 2], notes[:, 0]))].tolist():
        if kept:
            last_start, last_length, last_pitch = kept[-1]
            if start - last_start < TOGETHER_S:
                if pitch > last_pitch:
                    kept[-1] = [last_start, length, pitch]
                continue
            overlap = last_start + last_length - start
            if pitch < last_pitch - 2 and overlap > max(length / 2, 2 * TOGETHER_S):
                continue
            kept[-1][1] = min(last_length, start - last_start)
        kept.append([start, length, pitch])
    return np.array(kept, np.float32).reshape(-1, 3)


def fill_rests(tune: Floats, other: Floats) -> Floats:
    """The tune, with the other part's notes wherever it rests for long, moved to the tune's octave."""
    rest_starts = np.concatenate(([-np.inf], tune[:, 0] + tune[:, 1]))
    rest_ends = np.concatenate((tune[:, 0], [np.inf]))
    rest = np.searchsorted(tune[:, 0], other[:, 0] + TOGETHER_S)
    fits = (rest_ends - rest_starts >= HANDOVER_S)[rest] & (other[:, 0] >= rest_starts[rest] - TOGETHER_S)
    fits &= ~np.isin(other[:, 0], tune[:, 0])  # The note before a rest may be shorter than that slack.
    if not fits.any():
        return tune
    added = other[fits]
    added[:, 1] = np.minimum(added[:, 1], rest_ends[rest[fits]] - added[:, 0])
    added[:, 2] -= 12 * np.trunc((np.median(other[:, 2]) - np.median(tune[:, 2])) / 12 * 1.25)
    added[:, 2] = added[:, 2].clip(0, 127)
    joined = np.concatenate((tune, added))
    return joined[np.argsort(joined[:, 0], kind="stable")]


def _merit(part: Part, voice: Floats, longest_s: float, syllables_s: Array) -> float:
    """How much a part looks like something to sing. Each trait of its notes is worth a point or two."""
    steps = np.abs(np.diff(voice[:, 2]))
    height, span_s = float(np.median(voice[:, 2])), float(np.median(np.diff(voice[:, 0])))
    name = fold(part.name)
    backing = bool(_BACKING_NAME.search(name)) or part.program in BASS_PROGRAMS
    traits = (
        2 * len(voice) / len(part.notes),  # One note at a time.
        2 * np.mean((steps > 0) & (steps <= 2)) - 2 * np.mean(steps > 7),  # Steps, not arpeggios.
        min(len(np.unique(voice[:, 2] % 12)), 5) * 0.6,  # Not a drone or a riff.
        -max(60 - height, 0, height - 84) / 5 + min(height, 76) / 24,  # In a singer's range, and on top.
        -1.5 * max(np.log2(span_s / 0.8), 0, np.log2(0.14 / span_s)),  # At the pace of syllables.
        1.5 * min(2 * float(voice[:, 1].sum()) / longest_s, 1),  # For much of the song.
        -HINT if backing else HINT * bool(_TUNE_NAME.search(name)),
    )
    merit = float(sum(traits))
    if len(syllables_s) >= FEWEST_NOTES:
        merit += 2 * HINT * _near(syllables_s, voice[:, 0]).mean() * _near(voice[:, 0], syllables_s).mean()
    return merit


def _near(times_s: Array, marks_s: Array) -> Array:
    """Which times fall on a mark."""
    slack_s = 2 * TOGETHER_S
    return np.asarray(np.searchsorted(marks_s, times_s + slack_s) > np.searchsorted(marks_s, times_s - slack_s))


def _doubles(voice: Floats, other: Floats) -> bool:
    """Whether nearly all of a part is already in another, in any octave."""
    at = np.searchsorted(other[:, 0], voice[:, 0] - TOGETHER_S).clip(max=len(other) - 1)
    same = (np.abs(other[at, 0] - voice[:, 0]) <= TOGETHER_S) & ((other[at, 2] - voice[:, 2]) % 12 == 0)
    return bool(same.mean() > 0.9)
