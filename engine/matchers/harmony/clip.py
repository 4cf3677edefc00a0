"""A clip, made ready to meet many songs, and each way of comparing it with one."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.audio.lead.salience import Salience
from engine.core.kernels import Floats, Ints
from engine.matchers.harmony import sung_weights, weights
from engine.matchers.harmony.alignment import Run, best_chain, chain_scores, in_every_key, tiled
from engine.matchers.harmony.features import FRAME_S, Harmony, Query, frames_of, key_fits, transposed, unpack
from engine.matchers.harmony.singing import (
    FINE_S,
    Agreement,
    agreement_of,
    fine_frames,
    pieces_of,
    score_of,
    words_score_of,
)
from engine.matchers.harmony.steady import SteadyRun

GLANCE = 2  # Fine frames that are one in a glance, which then costs a quarter.
CHANCE_SHARE = 0.75  # Of a clip's coarse log chance, that the ln of a fine score has too.
SAME_KEY = 0.05  # A third of covers keep the key.
CHORDS_PLACE = 5.0  # Nats. A chain that weighs less may lie anywhere in the song.
USUAL_SONG_FRAMES = 760
# From the ln of a song's length in those to its cue. A short edit lacks parts, and an hour's mix has luck on its side.
LENGTHS = ((-0.7, 0.3, 0.7, 3.5), (-0.7, 0.3, 0.3, -0.8))


@dataclass(frozen=True)
class Song:
    """What is stored of one, with its `song_chance`."""

    harmony: Harmony
    lead: Salience | None
    chance: float

    def fine(self, pool: int) -> Floats:
        """Its fine frames, with so many made one."""
        return _fine(frames_of(self.harmony), self.lead, pool)


@dataclass(frozen=True)
class Fit:
    """A song's best key for a clip."""

    song: Song
    key: int
    credit: float
    """For key profiles that agree."""
    log_ratio: float = 0.0
    """The ln of the score over the chance score."""
    glances: tuple[float, ...] = ()
    """The score of each piece of the clip, if the fit is a glance."""

    @property
    def promise(self) -> float:
        """What songs are ranked by."""
        return self.log_ratio + self.credit


class Clip:
    """Of one query."""

    def __init__(self, query: Query) -> None:
        self.query = query
        self._keys = in_every_key(query.frames)
        self._chance = weights.clip_chance(query.frames)
        self._fine = functools.cache(functools.partial(_fine, query.frames, query.lead))
        self._pieces: dict[tuple[int, int], list[Floats]] = {}

    @property
    def piece_frames(self) -> int:
        """The fine frames in each of the pieces that have been compared."""
        return next((len(pieces[0]) for (_, pool), pieces in self._pieces.items() if pool == 1), 1)

    def sings_with(self, song: Song) -> bool:
        """Whether the singing can be compared: not if either side was analysed without its vowels."""
        return all(lead is not None and len(lead.vowels) >= GLANCE for lead in (self.query.lead, song.lead))

    def fit(self, song: Song, keys: Ints) -> Fit:
        """Align the coarse frames, in some keys."""
        scores = chain_scores([self._keys[key] for key in keys], tiled(unpack(song.harmony)))
        ratios = np.log(scores + weights.SCORE_FLOOR) - self._chance - song.chance
        fits = [replace(fit, log_ratio=float(ratio)) for fit, ratio in zip(self._in(song, keys), ratios, strict=True)]
        return max(fits, key=lambda fit: fit.promise)

    def words(self, fine: Floats) -> float:
        """The ln of the score of the words alone, given a song's frames for a `GLANCE`."""
        return math.log1p(GLANCE * max(words_score_of(piece, fine) for piece in self._cut(0, GLANCE)))

    def glance(self, song: Song, fine: Floats, keys: Ints) -> Fit:
        """Align the singing too, in those frames and in some keys."""
        fits = []
        for fit in self._in(song, keys):
            scores = tuple(GLANCE * score_of(piece, fine) for piece in self._cut(fit.key, GLANCE))
            fits.append(replace(self.scored(fit, max(scores)), glances=scores))
        return max(fits, key=lambda fit: fit.promise)

    def scored(self, fit: Fit, score: float) -> Fit:
        """With a score of the singing. That has paid already for what the song would score by chance."""
        return replace(fit, log_ratio=math.log1p(score) - CHANCE_SHARE * self._chance + SAME_KEY * (fit.key == 0))

    def compare(self, fit: Fit) -> list[Agreement]:
        """How the singing agrees in the better half of the pieces, best first. Those are all that are weighed."""
        fine, pieces = fit.song.fine(1), self._cut(fit.key, 1)
        half = (len(pieces) + 1) // 2
        if len(fit.glances) == len(pieces):
            pieces = [pieces[number] for number in np.argsort(fit.glances)[-half - 1 :]]
        return sorted((agreement_of(piece, fine) for piece in pieces), key=lambda one: -one.score)[:half]

    def runs(self, fit: Fit) -> list[Run]:
        """The best chain of the coarse frames."""
        return best_chain(self._keys[fit.key], tiled(unpack(fit.song.harmony)))

    def by_chords(self, fit: Fit, background: float = 0.0) -> tuple[float, list[Run]]:
        """That chain's weight and runs. `background` is how much better than usual the clip fits strangers."""
        runs, decoy = self.runs(fit), self._keys[fit.key][::-1].copy()
        decoy_score = chain_scores([decoy], tiled(unpack(fit.song.harmony)))[0]
        chance = weights.with_decoy(self._chance + fit.song.chance + background, decoy_score)
        query, song = replace(self.query, frames=transposed(self.query.frames, -fit.key)), frames_of(fit.song.harmony)
        return weights.weigh(runs, query, song, chance=chance - fit.credit, key_shift=fit.key), runs

    def cues(self, fit: Fit, pieces: Sequence[Agreement], background: float) -> tuple[dict[str, float], list[Run]]:
        """What the chain and the singing are weighed by, and the runs of whichever says better where the clip is."""
        weight, runs = self.by_chords(fit)
        if weight < CHORDS_PLACE and len(self._cut(fit.key, 1)) == 1:
            runs = [_coarse(pieces[0].run)]
        return sung_weights.cues_of(pieces) | {
            "pieces": math.log(len(self._cut(fit.key, 1))),
            "length": math.log(self.piece_frames / 100),
            "song length": float(np.interp(math.log(len(fit.song.harmony.packed) / USUAL_SONG_FRAMES), *LENGTHS)),
            "clip chance": self._chance,
            "background": background,
            "key": fit.credit,
            "coarse": math.copysign(math.sqrt(abs(weight) + 16) - 4, weight) * 8,
        }, runs

    def _in(self, song: Song, keys: Ints) -> list[Fit]:
        credits_ = weights.KEY_FIT * key_fits(self.query.key_profile, song.harmony.key_profile)
        return [Fit(song, key, float(credits_[key])) for key in keys.tolist()]

    def _cut(self, key: int, pool: int) -> list[Floats]:
        if (key, pool) not in self._pieces:
            self._pieces[key, pool] = pieces_of(self._fine(pool), key, pool)
        return self._pieces[key, pool]


def _fine(frames: Floats, lead: Salience | None, pool: int) -> Floats:
    assert lead is not None
    return fine_frames(frames, lead, pool)


def _coarse(run: SteadyRun) -> Run:
    frames, firsts = np.unique((run.clip_frames * (FINE_S / FRAME_S)).astype(np.int64), return_index=True)
    return Run(frames, (run.song_frames[firsts] * (FINE_S / FRAME_S)).astype(np.int64), np.ones(len(frames)), run.score)
