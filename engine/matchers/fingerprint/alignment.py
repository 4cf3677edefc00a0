"""Linear alignments of a clip with one song, and how well their bits agree along one.

Agreement is one less twice the bit error rate, with each bit weighted by its soft value and its lane. A *standard
score* divides its sum by the deviation that independent bits would give.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from engine.core.kernels import Floats, Ints, kernel
from engine.matchers.fingerprint.bands import SABI
from engine.matchers.fingerprint.bits import LANE_BITS, WORD_BITS, Words
from engine.matchers.fingerprint.params import PARAMS
from engine.matchers.fingerprint.query import FURTHEST_PITCH, LAG_S, Query, read

PROFILES = np.repeat(np.array(PARAMS.lane_weights, np.float32), LANE_BITS, axis=1)
LARGEST_SOFT = PARAMS.largest_soft
SAME_TEMPO = 0.002  # The error of a fit.
PHASES = 4  # To a frame. Drum hits need finer steps than look-ups do.


@dataclass(frozen=True)
class LinearAlignment:
    """A line in time: song frame `frame` falls at `clip_s` in a clip with that pitch and tempo."""

    frame: int
    clip_s: float
    pitch: int  # Steps up.
    tempo: float  # Times as fast.

    @property
    def changes_speed(self) -> bool:
        """Whether the tempo is further from 1 than a fit can err."""
        return abs(self.tempo - 1) > SAME_TEMPO

    def time_of(self, frame: float) -> float:
        """Where in the clip a song frame falls."""
        return self.clip_s + (frame - self.frame) * SABI.hop_s / self.tempo

    def frame_at(self, clip_s: float) -> float:
        """The song frame at a time in the clip."""
        return self.frame + (clip_s - self.clip_s) * self.tempo / SABI.hop_s

    def through(self, frame: int) -> Self:
        """The same line, pinned at another frame, about which a change of tempo then turns it."""
        return replace(self, frame=frame, clip_s=self.time_of(frame))

    def towards(self, other: Self) -> Self:
        """The line from this one's pin through the other's."""
        return replace(self, tempo=(other.frame - self.frame) * SABI.hop_s / (other.clip_s - self.clip_s))

    def varied(self, *, seconds: float = 0, steps: int = 0, ratio: float = 1) -> Self:
        """The line made later, higher or faster."""
        pitch = min(max(self.pitch + steps, -FURTHEST_PITCH), FURTHEST_PITCH)
        return replace(self, clip_s=self.clip_s + seconds, pitch=pitch, tempo=self.tempo * ratio)

    def overlap(self, query: Query, words: Words) -> range:
        """The song's frames that fall inside the clip."""
        last = self.frame_at(query.duration_s - LAG_S / self.tempo)
        return range(max(0, int(np.ceil(self.frame_at(0) - 0.5))), min(len(words), int(last) + 1))


class Excerpt:
    """Some frames of a song, to be compared with a clip."""

    def __init__(self, query: Query, words: Words, frames: range) -> None:
        self.query, self.words, self.frames = query, words, frames
        self._signs = _signs(words, frames.start, frames.stop)

    def best(self, lines: list[LinearAlignment]) -> tuple[LinearAlignment, float, Floats]:
        """The line with the highest standard score, the first among equals; that score; and its profile."""
        pitches = np.array([line.pitch for line in lines])
        timing = np.array([(line.tempo, line.time_of(self.frames.start)) for line in lines], np.float32)
        scores = _scores(self.query.contrasts, self.query.trust, self._signs, pitches, timing, PROFILES)
        line, profile = divmod(int(scores.argmax()), len(PROFILES))
        return lines[line], float(scores[line, profile]), PROFILES[profile]

    def by_frame(self, line: LinearAlignment, profile: Floats) -> Floats:
        """Each frame's weighted agreement, and the variance of it for independent bits, as (2, frame)."""
        soft = self.soft(line, profile)
        return np.stack([np.einsum("fb,fb->f", soft, self._signs), np.einsum("fb,fb->f", soft, soft)])

    def by_lane(self, line: LinearAlignment) -> Floats:
        """Each lane's agreement, from -1 to 1."""
        soft = self.soft(line, PROFILES[0])
        sums = np.stack([(soft * self._signs).sum(axis=0), np.abs(soft).sum(axis=0)]).reshape(2, -1, LANE_BITS).sum(2)
        return np.asarray(sums[0] / (sums[1] + 1))

    def best_repeat(self, line: LinearAlignment, profile: Floats) -> LinearAlignment:
        """The line moved to wherever in the song this part of the clip fits best."""
        spare = len(self.frames) // 2
        scores = self._correlated(line, profile, _signs(self.words, -spare, len(self.words) + spare))
        phase, place = divmod(int(scores.argmax()), int(scores.shape[1]))
        return replace(_phases(line)[phase], frame=line.frame + place - spare - self.frames.start)

    def loop_share(self, line: LinearAlignment, profile: Floats) -> float:
        """The share of a line's score that is reached a beat or a bar off it: what a loop explains by itself."""
        nearest, furthest = PARAMS.loop_frames
        signs = _signs(self.words, self.frames.start - furthest, self.frames.stop + furthest)
        far = np.abs(np.arange(-furthest, furthest + 1)) >= nearest
        scores = self._correlated(line, profile, signs)
        return float(scores[:, far].max() / max(scores[0, furthest], 1))

    def soft(self, line: LinearAlignment, profile: Floats) -> Floats:
        """The clip's soft bits along a line, weighted by lane."""
        soft = np.empty_like(self._signs)
        self.query.read(line.pitch, line.tempo, line.time_of(self.frames.start), soft)
        return np.asarray(soft.clip(-LARGEST_SOFT, LARGEST_SOFT) * profile)

    def _correlated(self, line: LinearAlignment, profile: Floats, signs: Floats) -> Floats:
        """Standard scores as (phase, frame of `signs`)."""
        return np.stack([_correlate(self.soft(each, profile).ravel(), signs.ravel()) for each in _phases(line)])


def _phases(line: LinearAlignment) -> list[LinearAlignment]:
    return [line.varied(seconds=phase / PHASES * SABI.hop_s / line.tempo) for phase in range(PHASES)]


def _signs(words: Words, first: int, end: int) -> Floats:
    """The bits of some frames as ±1, and 0 outside the song."""
    signs = np.zeros((end - first, WORD_BITS), np.float32)
    bits = np.unpackbits(words[max(first, 0) : end].view(np.uint8), bitorder="little").reshape(-1, WORD_BITS)
    signs[max(-first, 0) :][: len(bits)] = bits.view(np.int8) * 2 - 1
    return signs


@kernel
def _scores(contrasts: Floats, trust: Floats, signs: Floats, pitches: Ints, timing: Floats, profiles: Floats) -> Floats:
    """Standard scores as (line, profile). A line's `timing` is its tempo and the clip's time at the first frame."""
    scores, soft = np.empty((len(pitches), len(profiles)), np.float32), np.empty_like(signs)
    for line in range(len(pitches)):
        read(contrasts, trust, pitches[line], np.float64(timing[line, 0]), np.float64(timing[line, 1]), soft)
        sums, squares = np.zeros(WORD_BITS, np.float32), np.zeros(WORD_BITS, np.float32)
        for frame in range(len(soft)):
            row, song = soft[frame], signs[frame]
            for bit in range(len(row)):
                value = min(max(row[bit], np.float32(-LARGEST_SOFT)), np.float32(LARGEST_SOFT))
                sums[bit] += value * song[bit]
                squares[bit] += value * value
        for profile in range(len(profiles)):
            total, variance = 0.0, 1.0
            for bit in range(WORD_BITS):
                total += profiles[profile, bit] * sums[bit]
                variance += profiles[profile, bit] * profiles[profile, bit] * squares[bit]
            scores[line, profile] = total / np.sqrt(variance)
    return scores


@kernel
def _correlate(soft: Floats, signs: Floats) -> Floats:
    """The standard score of flattened soft bits at each frame of longer flattened signs."""
    scores, variance = np.empty((len(signs) - len(soft)) // WORD_BITS + 1, np.float32), np.float32(1)
    for cell in range(len(soft)):
        variance += soft[cell] * soft[cell]
    for shift in range(len(scores)):
        song, total = signs[shift * WORD_BITS :], np.float32(0)
        for cell in range(len(soft)):
            total += soft[cell] * song[cell]
        scores[shift] = total / np.sqrt(variance)
    return scores
