"""A chain of harmony alignments -> its log-likelihood ratio (LLR), in nats.

Long, slow and repetitive music scores well against anything, so a score is divided by its *null score*: the usual one
of an unrelated pair with such lengths and such frames. That ratio has an exponential tail over unrelated pairs, which
gives a p-value. Its -ln is a predictor, beside those that tell a cover from a shared chord progression.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from engine.core.kernels import Array, Floats
from engine.matchers.harmony.features import Query, running_mean
from engine.matchers.harmony.params import PARAMS
from engine.matchers.harmony.runs import Run
from engine.models import load_model

MODEL = load_model("harmony_chain.json")
USUAL_FRAMES = 100  # 30 s. Lengths are counted in these.
SCORE_FLOOR = 0.5  # Added to a score before its ln is taken. Null scores are given as such a ln.
TAIL = 0.03  # The share of unrelated pairs that is modelled as exponential.
DETAIL_FRAMES = 7  # What changes within 2 s is tune and words more than chords.


def clip_null(frames: Floats) -> float:
    """A clip's part of the null score."""
    return float(MODEL["null"]["base"] + np.maximum(statistics(frames), MODEL["null"]["least"]) @ MODEL["null"]["clip"])


def song_null(frames: Floats) -> float:
    """A song's part."""
    return float(np.maximum(statistics(frames), MODEL["null"]["least"]) @ MODEL["null"]["song"])


def statistics(frames: Floats) -> Array:
    """What raises the scores of unrelated pairs: the frames' ln number, their smoothness, and how few axes they use."""
    covariance = frames.T @ frames / len(frames)
    smoothness = np.einsum("ij,ij->", frames[1:], frames[:-1]) / (np.trace(covariance) * len(frames) + 1e-9)
    return np.array([math.log(len(frames) / USUAL_FRAMES), smoothness, math.log(np.square(covariance).sum() + 1e-9)])


def cohort_offset(log_ratios: Sequence[float]) -> float:
    """What to add to a clip's null score, from its ln ratios with a sample of the library.

    A ratio over e^0.5 may be the clip's own song. The rest's median is bounded, and shrunk as if by four more songs.
    """
    impostors = [ratio for ratio in log_ratios if ratio < 0.5] or [0.0]
    return 0.7 * len(impostors) / (len(impostors) + 4) * float(np.clip(np.median(impostors), -0.2, 0.2))


def with_decoy(null: float, decoy_score: float) -> float:
    """A null score, raised if the clip played backwards scores well too: it has the same chords and timbre."""
    return null + PARAMS.decoy_share * max(math.log(decoy_score + SCORE_FLOOR) - null - MODEL["usual_decoy"], 0)


def chain_score(runs: Sequence[Run]) -> float:
    """The best run's score, and a share of what the others add."""
    best, *others = sorted((run.score for run in runs), reverse=True)
    return best + PARAMS.later_runs * sum(score - PARAMS.chain_jump for score in others)


def chain_predictors(runs: Sequence[Run], clip: Query, song: Floats, null: float, key_shift: int) -> dict[str, float]:
    """`clip` is in the song's key. Where it scores more, as in a medley, the best run is taken as the whole clip."""
    best, length = max(runs, key=lambda run: run.score), len(clip.frames)
    uneven = np.count_nonzero(np.diff(best.song_frames) != 1) / len(best.song_frames)
    common = {"base": 1.0, "warp rate": max(uneven - abs(1 - best.tempo_ratio), 0), "same key": float(key_shift == 0)}
    readings = [common | {"significance": _significance(chain_score(runs), null, length)} | _texture(runs, clip, song)]
    if (part := max(len(best.clip_frames), USUAL_FRAMES)) < length:
        parts = math.log(length / part)
        alone = _significance(best.score, null - MODEL["null"]["clip"][0] * parts, part) - parts - PARAMS.part_penalty
        readings.append(common | {"significance": alone} | _texture([best], clip, song))
    return max(readings, key=chain_llr)


def chain_llr(predictors: Mapping[str, float], weights: Mapping[str, float] | None = None) -> float:
    """Their weighted sum."""
    return float(sum(weight * predictors[name] for name, weight in (weights or MODEL["weights"]).items()))


def limited(llr: float, limit: float) -> float:
    """Held to about a limit. Values over it keep their order."""
    return llr if llr <= limit else limit + 0.1 * math.log1p(llr - limit)


def tonality_limit(tonality: Floats) -> float:
    """The highest LLR for frames with this tonality."""
    return PARAMS.atonal_limit * math.exp(max(0.0, float(tonality.mean(axis=0).min()) / PARAMS.tonality_step - 1))


def _significance(score: float, null: float, frames: int) -> float:
    """-ln of the share of unrelated pairs that score as well."""
    length, tail = frames / USUAL_FRAMES, MODEL["tail"]
    excess = (score + SCORE_FLOOR) / math.exp(null) - tail["start"] * length ** tail["start_power"]
    return float(excess / (tail["least_scale"] + tail["scale"] * length ** tail["scale_power"]) - math.log(TAIL))


def _texture(runs: Sequence[Run], clip: Query, song: Floats) -> dict[str, float]:
    """Correlation without detail is a shared progression, and tonal sound correlates easily."""
    frames = np.concatenate([run.clip_frames for run in runs])
    heard, stored = clip.frames[frames], song.take(np.concatenate([run.song_frames for run in runs]), 0, mode="clip")
    detail = _correlation(heard - running_mean(heard, DETAIL_FRAMES), stored - running_mean(stored, DETAIL_FRAMES))
    tonality = max(float(clip.tonality[frames, 0].mean()), 0)
    return {"detail": detail, "correlation": _correlation(heard, stored), "tonality": tonality}


def _correlation(heard: Floats, stored: Floats) -> float:
    """That of aligned frames, times the root of their number."""
    power = float(np.vdot(heard, heard)) * float(np.vdot(stored, stored))
    return float(np.vdot(heard, stored)) * math.sqrt(len(heard) / (power + 1e-3))
