"""From a candidate to a sighting: fit its line, follow it along the clip, and find the span that it explains."""

from dataclasses import dataclass, replace

import numpy as np

from engine.core.kernels import Floats
from engine.matchers.fingerprint import weights
from engine.matchers.fingerprint.alignment import Excerpt, Line
from engine.matchers.fingerprint.bits import Words
from engine.matchers.fingerprint.query import LAG_S, Query
from engine.matchers.fingerprint.sieve import Candidate

BLOCK = 100  # The frames that are fitted at once.
HOPEFUL = 8.0  # A block with a lower standard score is not worth fitting, and its fit is not trusted.
LIKE_A_REPEAT = (11.0, 28.0)  # A score in this range may be the right chorus on its wrong turn.
PATIENCE = 2  # Following ends after this many hopeless blocks in a row.
NUDGES_S = (0.0, -0.012, 0.012, -0.025, 0.025, -0.04, 0.04)
COARSE_RATIOS = (1.0, 0.99, 1.01, 0.98, 1.02, 0.97, 1.03, 0.96, 1.04)  # Out to the next guess, and a little beyond.
FINE_RATIOS = (1.0, 0.9975, 1.0025, 0.995, 1.005)
CLIMBS = 4  # Held notes can be hit under a guess of tempo that is several steps off.
CLEARLY_BETTER = 1.03  # A clip is taken to be at its song's speed unless another one scores this much higher.
SPAN_SHARE = 0.3  # A span lasts while its frames agree, on balance, by this share of the fitted block's mean.
SNAP_FRAMES = 15  # A span that ends this near the end of the clip or the song is taken to reach it,
SNAP_Z = 4.0  # as is one whose remainder still has this standard score.
SHORTEST_FRAMES = 10  # An overlap of under a second says nothing.
MEASURABLE_FRAMES = 30  # A shorter block keeps the line and the discount of the one before.
VOICE_LANES = slice(3, 6)  # 280 to 1,100 Hz.
SAME_VOICE = 0.9  # Their agreement, as a share of that of the bass or the treble.


@dataclass(frozen=True)
class Sighting:
    """A span of a clip that follows one entry without a cut."""

    entry: int
    llr: float
    line: Line
    start_s: float
    end_s: float
    same_recording: bool = False


@dataclass(frozen=True)
class Block:
    """Some frames of a song on their own stretch of line."""

    frames: range
    line: Line
    agreement: Floats
    """See `Excerpt.by_frame`."""
    discount: float


def verify(query: Query, candidate: Candidate) -> Sighting | None:
    """Weigh a candidate on all of the clip that it explains. None if the two barely overlap."""
    line = candidate.line
    if len(line.overlap(query, candidate.words)) < SHORTEST_FRAMES:
        return None
    excerpt = _around(query, candidate.words, line)
    line, score, _ = excerpt.best([line] if line.tempo == 1 else [line.varied(ratio=r) for r in COARSE_RATIOS])
    if score < HOPEFUL:
        return _sighting(query, candidate, line, excerpt.frames, score * weights.TYPICAL_DISCOUNT)

    line, score, profile = _fit(excerpt, line)
    if LIKE_A_REPEAT[0] < score < LIKE_A_REPEAT[1]:
        moved = excerpt.best_repeat(line, profile)
        if abs(moved.frame - line.frame) > 1 and len(moved.overlap(query, candidate.words)) >= SHORTEST_FRAMES:
            excerpt = _around(query, candidate.words, moved)
            line, _, profile = _fit(excerpt, moved)
    fitted = Block(excerpt.frames, line, excerpt.by_frame(line, profile), weights.discount(excerpt, line, profile))
    earlier, later = (_follow(excerpt, fitted, profile, direction) for direction in (-1, 1))
    blocks = [*reversed(earlier), fitted, *later]
    agreement = np.hstack([block.agreement for block in blocks])
    span = _span(agreement, SPAN_SHARE * float(fitted.agreement[0].mean()))
    agreement[0] *= np.repeat([block.discount for block in blocks], [len(block.frames) for block in blocks])
    score = _standard(agreement[:, span.start : span.stop]) * weights.length_discount(len(span))
    start, end, first = blocks[0].line, blocks[-1].line, blocks[0].frames.start
    line = start.towards(end) if end.frame - start.frame >= BLOCK else line
    frames = range(first + span.start, first + span.stop)
    sighting = _sighting(query, candidate, line, frames, score)
    if sighting.llr <= 0:
        return sighting
    return replace(sighting, same_recording=_has_the_voice(Excerpt(query, candidate.words, frames).by_lane(line)))


def _has_the_voice(lanes: Floats) -> bool:
    """Another singer, or none, spoils the middle lanes. Noise and a small speaker spoil those least."""
    return bool(lanes[VOICE_LANES].mean() >= SAME_VOICE * max(lanes[:2].mean(), lanes[6:].mean()))


def _around(query: Query, words: Words, line: Line) -> Excerpt:
    """The block of the overlap that is nearest to a line's pin."""
    overlap = line.overlap(query, words)
    first = max(overlap.start, min(line.frame - BLOCK // 2, overlap.stop - BLOCK))
    return Excerpt(query, words, range(first, min(first + BLOCK, overlap.stop)))


def _fit(excerpt: Excerpt, line: Line) -> tuple[Line, float, Floats]:
    """Climb to the best timing, tempo and pitch, one after the other."""
    for _round in range(CLIMBS):
        before = line
        line = excerpt.best([line.varied(ratio=ratio) for ratio in COARSE_RATIOS])[0]
        line = line.through(excerpt.frames[len(excerpt.frames) // 2])
        line = excerpt.best([line.varied(seconds=nudge) for nudge in NUDGES_S])[0]
        if line.tempo == before.tempo:
            break
    line = excerpt.best([line.varied(steps=steps) for steps in (0, -1, 1)])[0]
    line = excerpt.best([line.varied(ratio=ratio) for ratio in FINE_RATIOS])[0]
    line = excerpt.best([line.varied(seconds=nudge / 2) for nudge in NUDGES_S])[0]
    free = excerpt.best([line.varied(ratio=ratio) for ratio in FINE_RATIOS])
    steady = excerpt.best([Line(line.frame, line.clip_s, line.pitch, 1.0)])
    return free if free[1] > CLEARLY_BETTER * steady[1] else steady


def _follow(excerpt: Excerpt, fitted: Block, profile: Floats, direction: int) -> list[Block]:
    """Block after block before or after the fitted one, bending the line to follow any drift."""
    blocks: list[Block] = []
    frames, line, discount, hopeless = fitted.frames, fitted.line, fitted.discount, 0
    while hopeless < PATIENCE:
        overlap = line.overlap(excerpt.query, excerpt.words)
        if direction > 0:
            frames = range(frames.stop, min(frames.stop + BLOCK, overlap.stop))
        else:
            frames = range(max(frames.start - BLOCK, overlap.start), frames.start)
        if not frames:
            break
        excerpt, middle = Excerpt(excerpt.query, excerpt.words, frames), line.through(frames[len(frames) // 2])
        nudged, score, _ = excerpt.best([middle.varied(seconds=nudge) for nudge in NUDGES_S])
        hopeless = hopeless + 1 if score < HOPEFUL else 0
        if not hopeless and len(frames) >= MEASURABLE_FRAMES:
            line = nudged.towards(fitted.line)
            discount = weights.discount(excerpt, line, profile)
        blocks.append(Block(frames, line, excerpt.by_frame(line, profile), discount))
    return blocks


def _span(agreement: Floats, toll: float) -> range:
    """The frames with the largest sum of agreement less `toll` each, drawn out to an end that is near or agrees too."""
    sums = np.concatenate([[0], np.cumsum(agreement[0] - toll)])
    stop = int((sums - np.minimum.accumulate(sums)).argmax())
    start, length = int(sums[: stop + 1].argmin()), agreement.shape[1]
    if start <= SNAP_FRAMES or _carries_on(agreement[:, :start]):
        start = 0
    if length - stop <= SNAP_FRAMES or _carries_on(agreement[:, stop:]):
        stop = length
    return range(start, stop)


def _carries_on(remainder: Floats) -> bool:
    return remainder.shape[1] < BLOCK and _standard(remainder) >= SNAP_Z


def _standard(agreement: Floats) -> float:
    return float(agreement[0].sum() / np.sqrt(agreement[1].sum() + 1))


def _sighting(query: Query, candidate: Candidate, line: Line, frames: range, score: float) -> Sighting:
    start_s, end_s = line.time_of(frames.start), line.time_of(frames.stop) + LAG_S / line.tempo
    start_s = start_s if start_s > LAG_S else 0.0
    end_s = end_s if end_s < query.duration_s - LAG_S else query.duration_s
    return Sighting(candidate.entry, weights.weight_of(score, line), line, start_s, end_s)
