"""From a candidate to an aligned segment: fit its alignment, track it along the clip, and find where it holds."""

from dataclasses import dataclass, replace

import numpy as np

from engine.core.kernels import Floats
from engine.matchers.fingerprint.alignment import Excerpt, LinearAlignment
from engine.matchers.fingerprint.bits import Words
from engine.matchers.fingerprint.calibration import block_discount, length_discount, llr_of
from engine.matchers.fingerprint.candidates import Candidate
from engine.matchers.fingerprint.params import PARAMS
from engine.matchers.fingerprint.query import LAG_S, Query

BLOCK = PARAMS.block_frames
SHORTEST_FRAMES = 10  # An overlap of under a second says nothing.
VOICE_LANES = slice(3, 6)  # 280 to 1,100 Hz.


@dataclass(frozen=True)
class AlignedSegment:
    """A span of a clip that follows one entry without a cut."""

    entry: int
    llr: float
    line: LinearAlignment
    start_s: float
    end_s: float
    same_recording: bool


@dataclass(frozen=True)
class Block:
    """Some frames of a song with their own alignment."""

    frames: range
    line: LinearAlignment
    agreement: Floats
    """See `Excerpt.by_frame`."""
    discount: float


def verify(query: Query, candidate: Candidate) -> AlignedSegment | None:
    """Score a candidate on all of the clip that it explains. None if the two barely overlap."""
    line = candidate.line
    if len(line.overlap(query, candidate.words)) < SHORTEST_FRAMES:
        return None
    excerpt = _around(query, candidate.words, line)
    line, score, _ = excerpt.best([line] if line.tempo == 1 else _scaled(line, PARAMS.coarse_ratios))
    if score < PARAMS.fit_z:
        return _segment(query, candidate, line, excerpt.frames, score * PARAMS.typical_discount)

    line, score, profile = _fit(excerpt, line)
    if PARAMS.repeat_z[0] < score < PARAMS.repeat_z[1]:
        moved = excerpt.best_repeat(line, profile)
        if abs(moved.frame - line.frame) > 1 and len(moved.overlap(query, candidate.words)) >= SHORTEST_FRAMES:
            excerpt = _around(query, candidate.words, moved)
            line, _, profile = _fit(excerpt, moved)
    fitted = Block(excerpt.frames, line, excerpt.by_frame(line, profile), block_discount(excerpt, line, profile))
    earlier, later = (_track(excerpt, fitted, profile, direction) for direction in (-1, 1))
    blocks = [*reversed(earlier), fitted, *later]
    agreement = np.hstack([block.agreement for block in blocks])
    span = _span(agreement, PARAMS.span_share * float(fitted.agreement[0].mean()))
    agreement[0] *= np.repeat([block.discount for block in blocks], [len(block.frames) for block in blocks])
    score = _standard(agreement[:, span.start : span.stop]) * length_discount(len(span))
    start, end, first = blocks[0].line, blocks[-1].line, blocks[0].frames.start
    line = start.towards(end) if end.frame - start.frame >= BLOCK else line
    frames = range(first + span.start, first + span.stop)
    return _segment(query, candidate, line, frames, score)


def _has_the_voice(lanes: Floats) -> bool:
    """Another singer, or none, spoils the middle lanes. Noise and a small speaker spoil those least."""
    return bool(lanes[VOICE_LANES].mean() >= PARAMS.same_voice_share * max(lanes[:2].mean(), lanes[6:].mean()))


def _around(query: Query, words: Words, line: LinearAlignment) -> Excerpt:
    """The block of the overlap that is nearest to a line's pin."""
    overlap = line.overlap(query, words)
    first = max(overlap.start, min(line.frame - BLOCK // 2, overlap.stop - BLOCK))
    return Excerpt(query, words, range(first, min(first + BLOCK, overlap.stop)))


def _fit(excerpt: Excerpt, line: LinearAlignment) -> tuple[LinearAlignment, float, Floats]:
    """Coordinate ascent on timing, tempo and pitch."""
    for _round in range(PARAMS.fit_rounds):
        before = line
        line = excerpt.best(_scaled(line, PARAMS.coarse_ratios))[0]
        line = line.through(excerpt.frames[len(excerpt.frames) // 2])
        line = excerpt.best([line.varied(seconds=shift) for shift in PARAMS.shifts_s])[0]
        if line.tempo == before.tempo:
            break
    line = excerpt.best([line.varied(steps=steps) for steps in (0, -1, 1)])[0]
    line = excerpt.best(_scaled(line, PARAMS.fine_ratios))[0]
    line = excerpt.best([line.varied(seconds=shift / 2) for shift in PARAMS.shifts_s])[0]
    free = excerpt.best(_scaled(line, PARAMS.fine_ratios))
    steady = excerpt.best([replace(line, tempo=1.0)])
    return free if free[1] > PARAMS.tempo_margin * steady[1] else steady


def _scaled(line: LinearAlignment, ratios: tuple[float, ...]) -> list[LinearAlignment]:
    return [line.varied(ratio=ratio) for ratio in ratios]


def _track(excerpt: Excerpt, fitted: Block, profile: Floats, direction: int) -> list[Block]:
    """Block after block before or after the fitted one, bending the line to follow any drift."""
    blocks: list[Block] = []
    frames, line, discount, failures = fitted.frames, fitted.line, fitted.discount, 0
    while failures < 2:
        overlap = line.overlap(excerpt.query, excerpt.words)
        if direction > 0:
            frames = range(frames.stop, min(frames.stop + BLOCK, overlap.stop))
        else:
            frames = range(max(frames.start - BLOCK, overlap.start), frames.start)
        if not frames:
            break
        excerpt, middle = Excerpt(excerpt.query, excerpt.words, frames), line.through(frames[len(frames) // 2])
        shifted, score, _ = excerpt.best([middle.varied(seconds=shift) for shift in PARAMS.shifts_s])
        failures = failures + 1 if score < PARAMS.fit_z else 0
        if not failures and len(frames) >= PARAMS.least_block_frames:
            line = shifted.towards(fitted.line)
            discount = block_discount(excerpt, line, profile)
        blocks.append(Block(frames, line, excerpt.by_frame(line, profile), discount))
    return blocks


def _span(agreement: Floats, bias: float) -> range:
    """The maximum subarray of the agreement less `bias`, drawn out to an end that is near or agrees too."""
    sums = np.concatenate([[0], np.cumsum(agreement[0] - bias)])
    stop = int((sums - np.minimum.accumulate(sums)).argmax())
    start, length = int(sums[: stop + 1].argmin()), agreement.shape[1]
    return range(0 if _joins(agreement[:, :start]) else start, length if _joins(agreement[:, stop:]) else stop)


def _joins(rest: Floats) -> bool:
    return rest.shape[1] <= PARAMS.snap_frames or (rest.shape[1] < BLOCK and _standard(rest) >= PARAMS.snap_z)


def _standard(agreement: Floats) -> float:
    return float(agreement[0].sum() / np.sqrt(agreement[1].sum() + 1))


def _segment(query: Query, candidate: Candidate, line: LinearAlignment, frames: range, score: float) -> AlignedSegment:
    start_s, end_s = line.time_of(frames.start), line.time_of(frames.stop) + LAG_S / line.tempo
    start_s = start_s if start_s > LAG_S else 0.0
    end_s = end_s if end_s < query.duration_s - LAG_S else query.duration_s
    llr = llr_of(score, line)
    same = llr > 0 and _has_the_voice(Excerpt(query, candidate.words, frames).by_lane(line))
    return AlignedSegment(candidate.entry, llr, line, start_s, end_s, same)
