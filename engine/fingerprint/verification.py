"""From a candidate to a sighting: fit its line, follow it along the clip, and find the span that it explains."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.fingerprint import weights
from engine.fingerprint.alignment import Excerpt, Line
from engine.fingerprint.bits import Words
from engine.fingerprint.query import LAG_S, Query
from engine.fingerprint.sieve import Candidate

BLOCK = 100  # The frames that are fitted at once.
HOPEFUL = 8.0  # A block with a lower standard score is not worth fitting, and its fit is not trusted.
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


@dataclass(frozen=True)
class Sighting:
    """A span of a clip that follows one entry without a cut."""

    entry: int
    weight: float
    line: Line
    start_s: float
    end_s: float


def verify(query: Query, candidate: Candidate) -> Sighting | None:
    """Weigh a candidate on all of the clip that it explains. None if the two barely overlap."""
    words, line = candidate.words, candidate.line
    overlap = line.overlap(query, words)
    if len(overlap) < SHORTEST_FRAMES:
        return None
    first = max(overlap.start, min(line.frame - BLOCK // 2, overlap.stop - BLOCK))
    excerpt = Excerpt(query, words, range(first, min(first + BLOCK, overlap.stop)))
    line, score, profile = excerpt.best([line] if line.tempo == 1 else [line.varied(ratio=r) for r in COARSE_RATIOS])
    if score < HOPEFUL:
        return _sighting(query, candidate, line, excerpt.frames, score * weights.TYPICAL_DISCOUNT)

    line, score, profile = _fit(excerpt, line)
    relief = weights.relief_of(query, line.time_of(excerpt.frames.start), line.time_of(excerpt.frames.stop))
    discount = weights.loop_discount(excerpt.score_as_loop(line, profile) / score, relief)
    discount /= weights.redundancy(excerpt.soft(line, profile))

    earlier, start = _follow(query, words, line, profile, excerpt.frames, -1)
    later, end = _follow(query, words, line, profile, excerpt.frames, 1)
    fitted = excerpt.by_frame(line, profile)
    agreement = np.hstack([*reversed(earlier), fitted, *later])
    span = _span(agreement, SPAN_SHARE * float(fitted[0].mean()))
    score = _standard(agreement[:, span.start : span.stop]) * discount * weights.length_discount(len(span))
    first -= sum(block.shape[1] for block in earlier)
    line = start.towards(end) if end.frame - start.frame >= BLOCK else line
    return _sighting(query, candidate, line, range(first + span.start, first + span.stop), score)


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
    free = excerpt.best([line.varied(ratio=ratio) for ratio in FINE_RATIOS])
    steady = excerpt.best([Line(line.frame, line.clip_s, line.pitch, 1.0)])
    return free if free[1] > CLEARLY_BETTER * steady[1] else steady


def _follow(
    query: Query, words: Words, line: Line, profile: Floats, frames: range, direction: int
) -> tuple[list[Floats], Line]:
    """The agreement of each block before or after `frames`, and the line at the last one that could be fitted."""
    blocks: list[Floats] = []
    origin, hopeless = line, 0
    while hopeless < PATIENCE:
        overlap = line.overlap(query, words)
        if direction > 0:
            frames = range(frames.stop, min(frames.stop + BLOCK, overlap.stop))
        else:
            frames = range(max(frames.start - BLOCK, overlap.start), frames.start)
        if not frames:
            break
        excerpt, middle = Excerpt(query, words, frames), line.through(frames[len(frames) // 2])
        nudged, score, _ = excerpt.best([middle.varied(seconds=nudge) for nudge in NUDGES_S])
        hopeless = hopeless + 1 if score < HOPEFUL else 0
        if not hopeless:
            line = nudged.towards(origin)
        blocks.append(excerpt.by_frame(line, profile))
    return blocks, line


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
