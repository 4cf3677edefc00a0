"""From a standard score to a log-likelihood ratio (LLR), allowing for the ways in which unrelated music agrees.

Among unrelated pairs, LLRs above `x` are rarer than `e^-x`. Recorded music is far inside that bound.
"""

import math

import numpy as np
from scipy import fft

from engine.core.kernels import Floats
from engine.matchers.fingerprint.alignment import Excerpt, LinearAlignment
from engine.matchers.fingerprint.params import PARAMS
from engine.matchers.fingerprint.query import LAG_S, SPARE_SEMITONES, STEP_S, Query
from engine.models import load_model

CURVE = load_model("fingerprint.json")  # The LLRs at some discounted scores. Past the last, the line carries on.
MEMORY_FRAMES = 4  # Bits further apart than this share no sound.


def llr_of(score: float, line: LinearAlignment) -> float:
    """The LLR of a discounted score."""
    scores, llrs = CURVE["scores"], CURVE["llrs"]
    slope: float = (llrs[-1] - llrs[-2]) / (scores[-1] - scores[-2])
    llr = float(np.interp(score, scores, llrs) + slope * max(0.0, score - scores[-1]))
    return llr - PARAMS.alteration_nats * ((line.pitch != 0) + line.changes_speed)


def block_discount(excerpt: Excerpt, line: LinearAlignment, profile: Floats) -> float:
    """The factor on an excerpt's standard score for a loop in the song, and for correlated bits in the clip.

    A clip with no notes gets nothing for the part of its score that the loop explains.
    """
    rms = _contrast_rms(excerpt.query, line.time_of(excerpt.frames.start), line.time_of(excerpt.frames.stop))
    share = excerpt.loop_share(line, profile)
    pitched, unpitched = np.interp(share, PARAMS.loop_shares, PARAMS.loop_discounts), max(0.0, 1 - share) ** 2
    discount = float(np.interp(rms, PARAMS.contrast_rms_nats, (0, unpitched, unpitched, pitched)))
    return discount / _redundancy(excerpt.soft(line, profile))


def length_discount(frames: int) -> float:
    """The factor on the score of a long segment. A similarity of style, unlike noise, does not average out."""
    return 1 / math.sqrt(1 + max(0, frames - PARAMS.long_frames[0]) / PARAMS.long_frames[1])


def _redundancy(soft: Floats) -> float:
    """How many times wider null scores spread than if a clip's bits were independent (Bartlett's formula).

    Held notes and their harmonics move many bits together: about 1.6 for a band, and over 2 for a synthesiser.
    """
    correlation = fft.irfft2(np.abs(fft.rfft2(soft)) ** 2, soft.shape)
    near = correlation[np.arange(-MEMORY_FRAMES, MEMORY_FRAMES + 1)] / (correlation[0, 0] + 1)
    return math.sqrt(max(1, float(np.sum(near * near))))


def _contrast_rms(query: Query, start_s: float, end_s: float) -> float:
    """How far, in nats, the contrasts of a span's typical frame stand out from their means."""
    frames = slice(max(0, round(start_s / STEP_S)), round((end_s + LAG_S) / STEP_S))
    detail = query.contrasts[0, frames, SPARE_SEMITONES:-SPARE_SEMITONES]
    detail = detail - detail.mean(axis=0)
    return math.sqrt(np.median(np.mean(detail * detail, axis=1)))
