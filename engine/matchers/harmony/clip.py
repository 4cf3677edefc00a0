"""A clip, prepared once for many songs, and each pass that compares it with one."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from engine.audio.melody.salience import Salience
from engine.core.kernels import Floats, Ints
from engine.matchers.harmony import calibration, reranking
from engine.matchers.harmony.alignment import best_chain, chain_scores, in_every_key
from engine.matchers.harmony.features import FRAME_S, Harmony, Query, frames_of, key_fits, transposed, unpack
from engine.matchers.harmony.params import PARAMS
from engine.matchers.harmony.runs import Run
from engine.matchers.harmony.singing import FINE_S, KEYLESS, agreement_of, pieces_of, singing_frames
from engine.matchers.harmony.steady import steady_score

COARSE = 2  # Singing frames that are one in the coarse pass, which then costs a quarter.


@dataclass(frozen=True)
class Candidate:
    """A song in its best key."""

    song: Harmony
    key: int
    key_score: float
    """For key profiles that agree."""
    score: float
    """The ln of the alignment's score over its null score, plus `key_score`."""
    salience: Salience | None = None
    """The song's, if its singing was aligned, and then `pieces` has the coarse score of each piece of the clip."""
    pieces: tuple[float, ...] = ()


class Clip:
    """Of one query."""

    def __init__(self, query: Query) -> None:
        self.query, self._keys, self._null = query, in_every_key(query.frames), calibration.clip_null(query.frames)
        sung = functools.cache(functools.partial(singing_frames, query.frames, query.salience))  # type: ignore[arg-type]
        self._pieces = functools.cache(lambda key, pool: pieces_of(sung(pool), key, pool))

    def sings_with(self, salience: Salience | None) -> bool:
        """Whether the singing can be compared: not if either melody is missing, or was stored without its cepstra."""
        return all(each is not None and len(each.vowels) >= COARSE for each in (self.query.salience, salience))

    def by_harmony(self, song: Harmony, keys: Ints) -> Candidate:
        """Align the harmony frames alone, in some keys."""
        scores = np.log(chain_scores([self._keys[key] for key in keys], unpack(song)) + calibration.SCORE_FLOOR)
        key_scores = self._key_scores(song)[keys]
        scores += key_scores - self._null - calibration.song_null(frames_of(song))
        return Candidate(song, int(keys[best := scores.argmax()]), float(key_scores[best]), float(scores[best]))

    def keyless_score(self, coarse: Floats) -> float:
        """The ln of the score of the cepstra and rhythm alone, given a song's singing frames for the coarse pass."""
        scores = (steady_score(2 * piece[:, KEYLESS] @ coarse[:, KEYLESS].T) for piece in self._pieces(0, COARSE))
        return math.log1p(COARSE * max(scores))

    def coarse_pass(self, song: Harmony, salience: Salience, coarse: Floats, keys: Ints) -> Candidate:
        """Align those frames whole, in some keys."""
        found = []
        for key, key_score in zip(keys.tolist(), self._key_scores(song)[keys].tolist(), strict=True):
            pieces = tuple(COARSE * steady_score(piece @ coarse.T) for piece in self._pieces(key, COARSE))
            score = self._normalised(max(pieces), key) + key_score
            found.append(Candidate(song, key, key_score, score, salience, pieces))
        return max(found, key=lambda one: one.score)

    def fine_pass(self, one: Candidate, salience: Salience) -> tuple[dict[str, float], list[Run]]:
        """The reranker's predictors, from the better half of the pieces, and the runs that best place the clip."""
        fine, every = singing_frames(frames_of(one.song), salience, 1), self._pieces(one.key, 1)
        half = (len(every) + 1) // 2
        tried = [every[n] for n in np.argsort(one.pieces)[-half - 1 :]] if len(one.pieces) == len(every) else every
        better = sorted((agreement_of(piece, fine) for piece in tried), key=lambda each: -each[0].score)[:half]
        best, (predictors, runs) = better[0][0], self.chain(one)
        if (llr := calibration.chain_llr(predictors)) < PARAMS.placing_llr and len(every) == 1:
            frames, firsts = np.unique((best.clip_frames * (FINE_S / FRAME_S)).astype(np.int64), return_index=True)
            places = (best.song_frames[firsts] * (FINE_S / FRAME_S)).astype(np.int64)
            runs = [Run(frames, places, best.score, np.ones(len(frames)))]
        return reranking.pooled([streams for _, streams in better]) | {
            "base": 1.0,
            "score": math.sqrt(best.score),
            "normalised score": self._normalised(best.score, one.key) + one.key_score,
            "pieces": math.log(len(every)),
            "length": math.log(len(every[0]) / 100),
            "song length": float(np.interp(math.log(len(one.song.packed) / reranking.USUAL_SONG), *reranking.LENGTHS)),
            "clip null": self._null,
            "cohort": reranking.NO_COHORT,
            "key": one.key_score,
            "chain": math.copysign(math.sqrt(abs(llr) + 16) - 4, llr) * 8,
        }, runs

    def chain(self, one: Candidate, cohort: float = 0.0) -> tuple[dict[str, float], list[Run]]:
        """The predictors and the runs of the harmony frames' best chain. `cohort` is added to the null score."""
        values, song, clip = unpack(one.song), frames_of(one.song), self._keys[one.key]
        runs, decoy_score = best_chain(clip, values), chain_scores([clip[::-1].copy()], values)[0]
        null = calibration.with_decoy(self._null + calibration.song_null(song) + cohort, decoy_score) - one.key_score
        query = replace(self.query, frames=transposed(self.query.frames, -one.key))
        return calibration.chain_predictors(runs, query, song, null, one.key), runs

    def _key_scores(self, song: Harmony) -> Floats:
        return PARAMS.key_weight * key_fits(self.query.key_profile, song.key_profile)

    def _normalised(self, score: float, key: int) -> float:
        """A song's singing frames hold its own normalisation, so only the clip's null score is taken off."""
        return math.log1p(score) - PARAMS.null_share * self._null + PARAMS.same_key * (key == 0)
