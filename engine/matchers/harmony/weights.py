"""A chain of alignments -> its weight as evidence, in nats.

A raw score says little. Long, slow and repetitive music scores well against anything, so a score is first divided by
the *chance score* of such a clip and such a song. The ratio has an exponential tail over unrelated pairs, which turns
it into a *surprise*. What tells a cover from a shared chord progression is then added: a steady tempo, and agreement
in the quick detail. The constants are regressions on the `recordings` set, which `benchmarks.covers` checks.
"""

import math
from collections.abc import Sequence

import numpy as np

from engine.core.kernels import Array, Floats
from engine.matchers.harmony.alignment import Run
from engine.matchers.harmony.features import Query, running_mean

USUAL_FRAMES = 100  # 30 s. Lengths are counted in these.

# ln(chance score + SCORE_FLOOR) is linear in the traits of both sides: ln length, smoothness, ln sameness.
SCORE_FLOOR = 0.5
CHANCE = 0.835
CLIP_CHANCE = np.array([0.172, 1.428, 0.129])
SONG_CHANCE = np.array([0.102, 0.597, 0.152])
LEAST_TRAITS = np.array([-2.0, 0.25, -3.35])  # Those of real music. The line is not trusted below them.

KEY_FIT = 0.25  # Added to ln ratio for key profiles that agree fully.
BACKGROUND_SHARE = 0.7  # Of the amount by which a clip beats its chance scores across the library, that is its own.
BACKGROUND_PRIOR = 4  # So many songs' worth of trust in the chance score alone.
BACKGROUND_LIMIT = 0.2  # In ln ratio. No real clip needs a larger correction.
RELATED = 0.5  # A song with a ln ratio above this may be the clip's own, and is no part of the background.
DECOY_SHARE, USUAL_DECOY = 0.6, 0.1  # Most unrelated pairs have a decoy whose ln ratio is under the second.

# 3% of unrelated pairs have a ratio over TAIL_START, and e times fewer for each TAIL_SCALE more.
TAIL_SURPRISE = -math.log(0.03)
TAIL_START, TAIL_START_GROWTH = 1.52, 0.055  # A growth is the power of the clip's length.
TAIL_SCALE, TAIL_SCALE_GROWTH, LEAST_TAIL_SCALE = 0.11, 0.55, 0.07
LATER_RUNS = 0.3  # What runs other than the best count for: most repeat what it has shown already.

DETAIL_FRAMES = 7  # What changes within 2 s is tune and words more than chords.
BASE, PER_SURPRISE, PER_WOBBLE, SAME_KEY = -2.8, 0.86, -10.0, 0.8
PER_DETAIL, PER_OUTLINE, PER_TONALITY = 3.0, -1.1, -5.2
USUAL_TONALITY = 0.27
PART_PRICE = 2.0  # For judging part of a clip alone, on top of the ln of the number of such parts.

UNMUSICAL_WEIGHT = 1.5  # The most that a sound without notes can weigh.
UNMUSICAL_TONALITY = 0.025  # The limit grows e times for each such step of tonality beyond the first.


def clip_chance(frames: Floats) -> float:
    """A clip's part of a *log chance*: the ln of the usual best score, plus `SCORE_FLOOR`, of an unrelated pair."""
    return float(CHANCE + CLIP_CHANCE @ _traits(frames))


def song_chance(frames: Floats) -> float:
    """A song's part of a log chance. Indexes hold it, so a change here needs a new `VERSION`."""
    return float(SONG_CHANCE @ _traits(frames))


def background(log_ratios: Sequence[float]) -> float:
    """What to add to a clip's log chance, given its ln ratios with some songs that were not picked for it."""
    unrelated = [ratio for ratio in log_ratios if ratio < RELATED]
    if not unrelated:
        return 0.0
    trust = BACKGROUND_SHARE * len(unrelated) / (len(unrelated) + BACKGROUND_PRIOR)
    return trust * float(np.clip(np.median(unrelated), -BACKGROUND_LIMIT, BACKGROUND_LIMIT))


def with_decoy(chance: float, decoy_score: float) -> float:
    """A log chance, raised if the clip played backwards scores well too: it has the same chords and sound."""
    return chance + DECOY_SHARE * max(math.log(decoy_score + SCORE_FLOOR) - chance - USUAL_DECOY, 0)


def weigh(runs: Sequence[Run], clip: Query, song: Floats, *, chance: float, key_shift: int) -> float:
    """The weight of a chain. `clip` is in the song's key, and `chance` is a corrected log chance.

    A song that is one part of a long clip, as in a medley, is judged as if the clip were that part.
    """
    best, length = max(runs, key=lambda run: run.score), len(clip.frames)
    uneven = np.count_nonzero(np.diff(best.song_frames) != 1) / len(best.song_frames)
    wobble = max(uneven - abs(1 - best.tempo_ratio), 0)  # The uneven steps that a steady tempo does not explain.
    score = best.score + LATER_RUNS * sum(run.surplus for run in runs if run is not best)
    weight = PER_SURPRISE * _surprise(score, chance, length) + _texture(runs, clip, song)
    part = max(len(best.clip_frames), USUAL_FRAMES)
    if part < length:
        parts = math.log(length / part)
        surprise = _surprise(best.score, chance - CLIP_CHANCE[0] * parts, part) - parts - PART_PRICE
        weight = max(weight, PER_SURPRISE * surprise + _texture([best], clip, song))
    return float(BASE + weight + PER_WOBBLE * wobble + SAME_KEY * (key_shift == 0))


def limited(weight: float, tonality: Floats) -> float:
    """The weight that frames with this tonality can bear. Weights over the limit keep their order."""
    steps = max(0.0, float(tonality.mean(axis=0).min()) / UNMUSICAL_TONALITY - 1)
    limit = UNMUSICAL_WEIGHT * math.exp(steps)
    return weight if weight <= limit else limit + 0.1 * math.log1p(weight - limit)


def _traits(frames: Floats) -> Array:
    """What makes frames score well by chance: their ln number, their smoothness, and how few axes they use."""
    covariance = frames.T @ frames / len(frames)
    smoothness = np.einsum("ij,ij->", frames[1:], frames[:-1]) / (np.trace(covariance) * len(frames) + 1e-9)
    traits = [math.log(len(frames) / USUAL_FRAMES), smoothness, math.log(np.square(covariance).sum() + 1e-9)]
    bounded: Array = np.maximum(traits, LEAST_TRAITS)
    return bounded


def _surprise(score: float, chance: float, frames: int) -> float:
    """-ln of the share of unrelated pairs that score as well."""
    length = frames / USUAL_FRAMES
    ratio = (score + SCORE_FLOOR) / math.exp(chance)
    scale = LEAST_TAIL_SCALE + TAIL_SCALE * math.pow(length, TAIL_SCALE_GROWTH)
    return TAIL_SURPRISE + (ratio - TAIL_START * math.pow(length, TAIL_START_GROWTH)) / scale


def _texture(runs: Sequence[Run], clip: Query, song: Floats) -> float:
    """What the kind of agreement adds. Slow agreement alone is a shared progression, and clean sound agrees easily."""
    frames = np.concatenate([run.clip_frames for run in runs])
    heard, stored = clip.frames[frames], song.take(np.concatenate([run.song_frames for run in runs]), 0, mode="clip")
    detail = _agreement(heard - running_mean(heard, DETAIL_FRAMES), stored - running_mean(stored, DETAIL_FRAMES))
    tonality = max(float(clip.tonality[frames, 0].mean()), 0)
    return PER_DETAIL * detail + PER_OUTLINE * _agreement(heard, stored) + PER_TONALITY * tonality


def _agreement(heard: Floats, stored: Floats) -> float:
    """The correlation of aligned frames, times the root of their number."""
    power = float(np.vdot(heard, heard)) * float(np.vdot(stored, stored))
    return float(np.vdot(heard, stored)) * math.sqrt(len(heard) / (power + 1e-3))
