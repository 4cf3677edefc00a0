"""Clip -> evidence for each song: shortlist, align in every key, then trace and weigh the best."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.compute.kernels import Ints
from engine.matchers.evidence import Budget, Evidence, Load, Segment
from engine.matchers.harmony import weights
from engine.matchers.harmony.alignment import Run, best_chain, chain_scores, in_every_key, tiled
from engine.matchers.harmony.features import (
    FRAME_S,
    KEY_LEVELS,
    Harmony,
    Query,
    frames_of,
    key_fits,
    transposed,
    unpack,
)
from engine.matchers.harmony.index import Index
from engine.matchers.harmony.shortlist import KEPT_KEYS, shortlist

LONGEST_SHORTLIST, SHORTEST_SHORTLIST = 1200, 100
ALIGNED_FRAMES = 600_000  # Shortlisted songs times the clip's frames: a long clip has time for fewer songs.
EVERY_KEY = np.arange(12)
BACKGROUND_SONGS = 32
FINALISTS = 30
BATCH = 8  # Songs loaded at once. The first batch is aligned however late it is, so that there is an answer.
LIKELY_KEYS = 4  # Tried by `likeness`.
LONGEST_GAP_S = 25.0  # Runs further apart than a solo or a bridge are separate parts of the clip.
WEAKEST_RUN = 0.3  # Of the best run's score. A weaker one may be chance, and does not widen the span.


@dataclass(frozen=True)
class _Fit:
    """A song's best key for a clip."""

    key: int
    chance: float
    """The pair's log chance: see `clip_chance`."""
    credit: float
    """For key profiles that agree."""
    log_ratio: float
    """The ln of the score over the chance score."""


class _Clip:
    """A clip, made ready to meet many songs."""

    def __init__(self, query: Query) -> None:
        self._query = query
        self._keys = in_every_key(query.frames)
        self._chance = weights.clip_chance(query.frames)

    def fit(self, song: Harmony, song_chance: float, keys: Ints) -> _Fit:
        """Align in some keys."""
        credits_ = weights.KEY_FIT * key_fits(self._query.key_profile, song.key_profile)
        chance = self._chance + song_chance
        scores = chain_scores([self._keys[key] for key in keys], tiled(unpack(song)))
        ratios = np.log(scores + weights.SCORE_FLOOR) - chance
        best = int(np.argmax(ratios + credits_[keys]))
        return _Fit(int(keys[best]), chance, float(credits_[keys[best]]), float(ratios[best]))

    def weigh(self, song: Harmony, fit: _Fit, background: float = 0.0) -> tuple[float, list[Run]]:
        """The weight of the best chain, and its runs."""
        clip, tiles = self._keys[fit.key], tiled(unpack(song))
        runs = best_chain(clip, tiles)
        chance = weights.with_decoy(fit.chance + background, chain_scores([clip[::-1].copy()], tiles)[0]) - fit.credit
        query = replace(self._query, frames=transposed(self._query.frames, -fit.key))
        return weights.weigh(runs, query, frames_of(song), chance=chance, key_shift=fit.key), runs


def search(
    query: Query,
    segments: Sequence[Segment[Index]],
    *,
    load: Load[Harmony],
    budget: Budget,
    also: Sequence[int] = (),
    exhaustive: bool = False,
) -> list[Evidence]:
    """The songs that a clip may be a cover of, best first, with any live entries of `also` among them.

    A large library is cut to a shortlist first, unless the search is `exhaustive`.
    """
    if not segments:
        return []
    entries = np.concatenate([one.entries[one.live] for one in segments])
    order = np.argsort(entries)
    entries, chances = entries[order], np.concatenate([one.index.chances[one.live] for one in segments])[order]
    favoured = entries[np.isin(entries, also)].tolist()
    count = min(max(ALIGNED_FRAMES // len(query.frames), SHORTEST_SHORTLIST), LONGEST_SHORTLIST)
    small = len(entries) <= BACKGROUND_SONGS + count * KEPT_KEYS // len(EVERY_KEY)  # No more work than a shortlist.
    sample = entries.tolist() if small else _sample(entries)
    if small or exhaustive:
        keys = dict.fromkeys(entries.tolist(), EVERY_KEY)
    else:
        keys = shortlist(query, segments, count, budget)
    keys |= dict.fromkeys([*favoured, *sample], EVERY_KEY)

    clip = _Clip(query)
    fits = {
        entry: clip.fit(song, float(chances[entries.searchsorted(entry)]), keys[entry])
        for entry, song in _loaded(favoured, list(keys), load, budget)
    }
    background = weights.background([fits[entry].log_ratio for entry in sample if entry in fits])
    finalists = sorted(fits, key=lambda entry: (-fits[entry].log_ratio - fits[entry].credit, entry))[:FINALISTS]
    found = [
        _evidence(entry, query, fits[entry].key, *clip.weigh(song, fits[entry], background))
        for entry, song in _loaded([entry for entry in favoured if entry in fits], finalists, load, budget)
    ]
    return sorted(found, key=lambda one: (-one.weight, one.entry))


def likeness(a: Harmony, b: Harmony) -> float:
    """The weight, in nats, that two recordings are copies or versions of one song. Their order does not matter."""
    shorter, longer = sorted((a, b), key=lambda one: (len(one.packed), one.packed.tobytes()))
    tonality = np.full((len(shorter.packed), 1), weights.USUAL_TONALITY, np.float32)
    query = Query(frames_of(shorter), (shorter.key_profile / KEY_LEVELS).astype(np.float32), tonality)
    keys = np.argsort(-key_fits(query.key_profile, longer.key_profile), kind="stable")[:LIKELY_KEYS]
    clip = _Clip(query)
    return clip.weigh(longer, clip.fit(longer, weights.song_chance(frames_of(longer)), keys))[0]


def _sample(entries: Ints) -> list[int]:
    """Entries from all over a library, whatever the clip."""
    return [int(entry) for entry in entries[np.linspace(0, len(entries) - 1, BACKGROUND_SONGS).astype(int)]]


def _loaded(
    needed: Sequence[int], wanted: Sequence[int], load: Load[Harmony], budget: Budget
) -> Iterator[tuple[int, Harmony]]:
    """Each of the `needed` songs, then as many of the `wanted` as there is time for."""
    entries = list(dict.fromkeys([*needed, *wanted]))
    for first in range(0, len(entries), BATCH):
        if first > len(needed) and budget.spent():
            return
        yield from load(entries[first : first + BATCH]).items()


def _evidence(entry: int, query: Query, key: int, weight: float, runs: Sequence[Run]) -> Evidence:
    best = max(runs, key=lambda run: run.score)
    first = last = best.trimmed()
    strong = [run.trimmed() for run in runs if run.score >= WEAKEST_RUN * best.score]
    for run in strong:
        if 0 <= run.start - last.end <= LONGEST_GAP_S / FRAME_S:
            last = run
    for run in reversed(strong):
        if 0 <= first.start - run.end <= LONGEST_GAP_S / FRAME_S:
            first = run
    return Evidence(
        entry,
        weights.limited(weight, query.tonality[first.start : last.end]),
        offset_s=float(first.song_frames[0] * FRAME_S),
        clip_start_s=first.start * FRAME_S,
        clip_end_s=last.end * FRAME_S,
        key_shift=(key + 5) % 12 - 5,
        tempo_ratio=best.trimmed().tempo_ratio,
    )
