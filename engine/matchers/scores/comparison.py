"""One melody set beside a clip, or beside another melody."""

import numpy as np

from engine.audio.notes import Melody, spans_of
from engine.audio.voice.pitch import HOP_S, PitchTrack
from engine.core.evidence import Budget, Evidence, Segment
from engine.core.kernels import Floats
from engine.matchers.scores.alignment import Aligner
from engine.matchers.scores.index import build_index
from engine.matchers.scores.lattice import lattice_of, sung_pitch
from engine.matchers.scores.matching import search
from engine.matchers.scores.params import COSTS

PASSAGE_S = 8.0  # Melodies are compared in passages as long as a typical hum.
MOST_PASSAGES = 6
GAP_FRAMES = 2  # Between the notes of a melody that is played as if sung "ta-ta".


def overlay(track: PitchTrack, melody: Melody, evidence: Evidence) -> tuple[float, Floats, Floats]:
    """The hop in seconds, the hummed pitch, and the melody in the hum's key and time. NaN is no pitch."""
    hummed = sung_pitch(track.pitch, track.level)
    written = np.full_like(hummed, np.nan)
    frames = slice(round(evidence.clip_start_s / track.hop_s), round(evidence.clip_end_s / track.hop_s))
    if (lattice := lattice_of(track, frames)) is not None:
        index, aligner = build_index([melody]), Aligner(lattice, COSTS)
        path = aligner.paths_to(index.places, aligner.end_scores(index.places).argmax(axis=0, keepdims=True))
        notes, places = path.notes[path.used], path.places[path.used]
        start_s, pitch = index.notes
        sung_s, times_s = lattice.start_s[notes], np.arange(len(hummed)) * track.hop_s
        inside = (times_s >= sung_s[0]) & (times_s < sung_s[-1] + lattice.span_s[notes[-1]])
        sounding = np.searchsorted(start_s, np.interp(times_s[inside], sung_s, start_s[places]), side="right") - 1
        written[inside] = pitch[sounding] + np.median(lattice.pitch[notes] - pitch[places])
    return track.hop_s, hummed, written


def likeness(one: Melody, other: Melody) -> float:
    """The log-likelihood ratio that two melodies are the same tune.

    Passages of the shorter are searched for in the longer. The median counts, so one shared phrase is not enough.
    """
    shorter, longer = sorted((one, other), key=lambda melody: (len(melody.notes), melody.notes.tobytes()))
    segment = Segment(build_index([longer]), np.zeros(1, np.int64), np.ones(1, np.bool_))
    spans_s = spans_of(shorter.notes)
    count = max(1, round(float(spans_s.sum()) / PASSAGE_S))
    passages = np.array_split(np.column_stack((spans_s, shorter.notes[:, 2])), min(count, len(spans_s)))
    llrs = []
    for passage in passages[:: -(-len(passages) // MOST_PASSAGES)]:
        found = search(_played(passage), [segment], budget=Budget())
        llrs.append(found[0].llr if found else 0.0)
    return float(np.median(llrs))


def _played(passage: Floats) -> PitchTrack:
    """The track of a faultless singer, from rows of (span_s, pitch)."""
    frames = np.round(passage[:, 0].clip(0, PASSAGE_S) / HOP_S).astype(np.int64)
    pitch = np.repeat(passage[:, 1], frames)
    for back in range(1, GAP_FRAMES + 1):
        pitch[np.cumsum(frames) - back] = np.nan
    voiced = np.isfinite(pitch).astype(np.float32)
    return PitchTrack(pitch, voiced, np.where(voiced, np.float32(-20), np.float32(-60)))
