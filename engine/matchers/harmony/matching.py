"""Clip -> evidence for each song: a shortlist, a coarse pass over its singing, then a fine pass and reranking."""

import heapq
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from engine._moved import renamed
from engine.audio.melody.salience import Salience
from engine.core.effort import Effort
from engine.core.evidence import Budget, Evidence, Load, Segment
from engine.matchers.harmony import calibration, reranking
from engine.matchers.harmony.clip import COARSE, Candidate, Clip
from engine.matchers.harmony.features import FRAME_S, KEY_LEVELS, Harmony, Query, frames_of, key_fits
from engine.matchers.harmony.index import Index
from engine.matchers.harmony.keys import EVERY_KEY, Keys
from engine.matchers.harmony.params import PARAMS, Params
from engine.matchers.harmony.runs import Run
from engine.matchers.harmony.shortlist import shortlist
from engine.matchers.harmony.singing import has_singer, singing_frames

BATCH = 8  # Songs loaded at once. The first batch is aligned however late it is, so that there is an answer.
COHORT = 32  # Songs from all over the library, that calibrate a search without singing.
LIKELY_KEYS = 4  # Tried for two stored songs.


@renamed(leads="saliences", on_cues="on_predictors")
def search(
    query: Query,
    segments: Sequence[Segment[Index]],
    *,
    load: Load[Harmony],
    budget: Budget,
    also: Sequence[int] = (),
    exhaustive: bool = False,
    saliences: Load[Salience] | None = None,
    on_predictors: Callable[[int, dict[str, float]], None] | None = None,
    params: Params = PARAMS,
) -> list[Evidence]:
    """The songs that a clip may be a cover of, best first, with any live entries of `also` among them.

    A large library is cut to a shortlist first, unless the search is `exhaustive`. `saliences` gives the melody of
    each entry's recording. `on_predictors` is told what each finalist's LLR was made of.
    """
    entries = np.sort(np.concatenate([np.zeros(0, np.int64), *(one.entries[one.live] for one in segments)]))
    favoured, clip, clip_s = entries[np.isin(entries, also)].tolist(), Clip(query), len(query.frames) * FRAME_S
    effort = Effort.of(budget, songs=len(entries), pieces=len(query.frames) / calibration.USUAL_FRAMES)
    count = effort.count(params.shortlist * min(1, params.short_clip_s / clip_s), params.least_shortlist)
    whole = exhaustive or len(entries) <= params.least_shortlist
    listed = {} if whole else shortlist(query, segments, count, budget, params)
    keys = Keys({entry: scores for entry, scores in listed.items() if entry not in favoured}, count)

    def loaded(wanted: Sequence[int], needed: int = 0) -> Iterator[tuple[int, Harmony, Salience | None]]:
        """The first few that are `needed`, then as many as there is time for."""
        for first in range(0, len(wanted), BATCH):
            if first > needed and budget.spent():
                return
            batch = wanted[first : first + BATCH]
            melodies = saliences(batch) if saliences and query.salience else {}
            yield from ((entry, song, melodies.get(entry)) for entry, song in load(batch).items())

    sung, unsung = {}, {}
    for entry, song, salience in loaded([*dict.fromkeys([*favoured, *(listed or entries.tolist())])], len(favoured)):
        if salience and clip.sings_with(salience):
            coarse = singing_frames(frames_of(song), salience, COARSE)
            if len(tried := keys.of(entry, clip.keyless_score(coarse) if clip_s <= params.short_clip_s else None)):
                sung[entry] = clip.coarse_pass(song, salience, coarse, tried)
        else:
            unsung[entry] = clip.by_harmony(song, keys.of(entry))
    finalists = _best(sung, effort.count(params.finalists, params.finalists // 3), favoured)
    passes = {entry: clip.fine_pass(one, one.salience) for entry, one in finalists.items() if one.salience}
    found, excess = [], reranking.cohort_excess([predictors for predictors, _ in passes.values()], len(entries))
    singer = query.salience is not None and has_singer(query.salience)
    for entry, (predictors, runs) in passes.items():
        predictors["cohort"] = excess
        if on_predictors:
            on_predictors(entry, predictors)
        found.append(_evidence(query, entry, sung[entry].key, reranking.llr_of(predictors), runs, singer=singer))
    if unsung:  # Stored by an earlier release, and not analysed since.
        sample = np.unique(entries[np.linspace(0, len(entries) - 1, COHORT).astype(int)]).tolist()
        cohort = [clip.by_harmony(song, EVERY_KEY) for _, song, _ in loaded(sample)]
        offset = calibration.cohort_offset([one.score - one.key_score for one in cohort])
        for entry, one in _best(unsung, params.answers, favoured).items():
            predictors, runs = clip.chain(one, offset)
            found.append(_evidence(query, entry, one.key, calibration.chain_llr(predictors), runs, singer=False))
    found.sort(key=lambda one: (-one.llr, one.entry))
    return [one for rank, one in enumerate(found) if rank < params.answers or one.entry in favoured]


@renamed(lead="salience")
def query_from(song: Harmony, salience: Salience | None = None) -> Query:
    """A stored recording, to search with."""
    tonality = np.full((len(song.packed), 1), calibration.MODEL["usual_tonality"], np.float32)
    return Query(frames_of(song), (song.key_profile / KEY_LEVELS).astype(np.float32), tonality, salience)


@renamed(leads="saliences")
def likeness(a: Harmony, b: Harmony, saliences: tuple[Salience, Salience] | None = None) -> float:
    """The LLR that two recordings are copies or versions of one song. Their order does not matter."""
    pairs = zip((a, b), saliences or (None, None), strict=True)
    shorter, (song, salience) = sorted(pairs, key=lambda one: (len(one[0].packed), one[0].packed.tobytes()))
    clip, one = _aligned(query_from(*shorter), song)
    if salience and clip.sings_with(salience):
        return reranking.llr_of(clip.fine_pass(one, salience)[0])
    return calibration.chain_llr(clip.chain(one)[0])


def counterpart(a: Harmony, b: Harmony, time_s: float) -> tuple[float, int, float]:
    """For two versions of a song: the time in `b` for one in `a`, and the key shift and tempo of `a` against `b`."""
    (clip, one), frame = _aligned(query_from(a), b), time_s / FRAME_S
    run = min(clip.chain(one)[1], key=lambda run: max(run.start - frame, frame - run.end))
    return float(np.interp(frame, run.clip_frames, run.song_frames)) * FRAME_S, one.key, run.tempo_ratio


def _aligned(query: Query, song: Harmony) -> tuple[Clip, Candidate]:
    keys = np.argsort(-key_fits(query.key_profile, song.key_profile), kind="stable")[:LIKELY_KEYS]
    return (clip := Clip(query)), clip.by_harmony(song, keys)


def _best(found: dict[int, Candidate], count: int, favoured: list[int]) -> dict[int, Candidate]:
    best = heapq.nsmallest(count, found, key=lambda entry: (-found[entry].score, entry))
    return {entry: found[entry] for entry in [*favoured, *best] if entry in found}


def _evidence(query: Query, entry: int, key: int, llr: float, runs: Sequence[Run], *, singer: bool) -> Evidence:
    """The span is the best run's, widened by the strong runs that are near it."""
    first = last = best = max(runs, key=lambda run: run.score).trimmed()
    strong = [run.trimmed() for run in runs if run.score >= PARAMS.weakest_run * best.score]
    for later, earlier in zip(strong, reversed(strong), strict=True):
        last = later if 0 <= later.start - last.end <= PARAMS.longest_gap_s / FRAME_S else last
        first = earlier if 0 <= first.start - earlier.end <= PARAMS.longest_gap_s / FRAME_S else first
    if not singer:
        llr = calibration.limited(llr, calibration.tonality_limit(query.tonality[first.start : last.end]))
    offset_s, start_s, end_s = (float(frame * FRAME_S) for frame in (first.song_frames[0], first.start, last.end))
    return Evidence(entry, float(llr), offset_s, start_s, end_s, (key + 5) % 12 - 5, best.tempo_ratio)
