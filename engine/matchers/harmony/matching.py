"""Clip -> evidence for each song: shortlist, align in every key, compare the singing, and weigh the best."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.audio.lead.salience import Salience
from engine.compute.kernels import Floats, Ints
from engine.matchers.evidence import Budget, Evidence, Load, Segment
from engine.matchers.harmony import sung_weights, weights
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
from engine.matchers.harmony.singing import Agreement, agreement_of, fine_frames, has_singer, pieces_of

LONGEST_SHORTLIST, SHORTEST_SHORTLIST = 1200, 100
ALIGNED_FRAMES = 120_000  # Shortlisted songs times the clip's frames: a long clip has time for fewer songs.
EVERY_KEY = np.arange(12)
BACKGROUND_SONGS = 32
FINALISTS = 30
MOST_COMPARED, COMPARED_FRAMES = 250, 22_000  # Songs whose singing is compared, and those times the clip's frames.
SUNG_SHARE = 0.75  # Of promise, that a song loses among the finalists if both sing all the time.
NO_LIBRARY = (0.0, sung_weights.UNSEEN)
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
        self._fine = fine_frames(query.frames, query.lead) if query.lead and len(query.lead.vowels) else None
        self._pieces: dict[int, list[Floats]] = {}

    @property
    def piece_frames(self) -> int:
        """The fine frames in each of the pieces that have been compared."""
        return next((len(pieces[0]) for pieces in self._pieces.values()), 1)

    def fit(self, song: Harmony, song_chance: float, keys: Ints) -> _Fit:
        """Align in some keys."""
        credits_ = weights.KEY_FIT * key_fits(self._query.key_profile, song.key_profile)
        chance = self._chance + song_chance
        scores = chain_scores([self._keys[key] for key in keys], tiled(unpack(song)))
        ratios = np.log(scores + weights.SCORE_FLOOR) - chance
        best = int(np.argmax(ratios + credits_[keys]))
        return _Fit(int(keys[best]), chance, float(credits_[keys[best]]), float(ratios[best]))

    def compare(self, song: Harmony, lead: Salience | None, key: int) -> list[Agreement]:
        """How the singing agrees in each piece. Nothing, if either side was analysed without its vowels."""
        if self._fine is None or lead is None or not len(lead.vowels):
            return []
        if key not in self._pieces:
            self._pieces[key] = pieces_of(self._fine, key)
        fine = fine_frames(frames_of(song), lead)
        return [agreement_of(piece, fine) for piece in self._pieces[key]]

    def weigh(
        self, song: Harmony, fit: _Fit, sung: Sequence[Agreement], backgrounds: tuple[float, float] = NO_LIBRARY
    ) -> tuple[float, list[Run], dict[str, float]]:
        """The weight of the best chain and the singing, the chain's runs, and the cues that were weighed.

        `backgrounds` are how much better than usual the clip fits strangers, in the coarse and the fine alignment.
        """
        clip, tiles = self._keys[fit.key], tiled(unpack(song))
        runs = best_chain(clip, tiles)
        chance = (
            weights.with_decoy(fit.chance + backgrounds[0], chain_scores([clip[::-1].copy()], tiles)[0]) - fit.credit
        )
        query = replace(self._query, frames=transposed(self._query.frames, -fit.key))
        weight = weights.weigh(runs, query, frames_of(song), chance=chance, key_shift=fit.key)
        if not sung:
            return weight, runs, {}
        cues = sung_weights.cues_of(
            sung, chords=weight, chance=chance, key=fit.credit, background=backgrounds[1], frames=self.piece_frames
        )
        return sung_weights.weight_of(cues), runs, cues


def search(
    query: Query,
    segments: Sequence[Segment[Index]],
    *,
    load: Load[Harmony],
    budget: Budget,
    also: Sequence[int] = (),
    exhaustive: bool = False,
    leads: Load[Salience] | None = None,
    on_cues: Callable[[int, dict[str, float]], None] | None = None,
) -> list[Evidence]:
    """The songs that a clip may be a cover of, best first, with any live entries of `also` among them.

    A large library is cut to a shortlist first, unless the search is `exhaustive`. `leads` gives the lead of each
    entry's recording. `on_cues` is told what each entry's weight was made of.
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
    ranked = sorted(fits, key=lambda entry: (-fits[entry].log_ratio - fits[entry].credit, entry))
    favoured, count = [entry for entry in favoured if entry in fits], COMPARED_FRAMES // len(query.frames)
    songs, sung = {}, {}
    for entry, song in _loaded(favoured, ranked[: min(max(count, FINALISTS), MOST_COMPARED)], load, budget):
        lead = leads([entry]).get(entry) if leads and query.lead else None
        songs[entry], sung[entry] = song, clip.compare(song, lead, fits[entry].key)
    promises = {
        entry: sung_weights.promise_of(sung[entry], fits[entry].chance - fits[entry].credit)
        for entry in songs
        if sung[entry]
    }
    backgrounds = background, sung_weights.background_of([*promises.values()], len(entries), clip.piece_frames)
    closer = sorted(promises, key=lambda entry: SUNG_SHARE * max(sung[entry], key=_score).sung - promises[entry])
    others = [entry for entry in ranked[:FINALISTS] if entry in songs and not sung[entry]]
    found, singer = [], query.lead is not None and has_singer(query.lead)
    for entry in dict.fromkeys([*(entry for entry in favoured if entry in songs), *closer[:FINALISTS], *others]):
        weight, runs, cues = clip.weigh(songs[entry], fits[entry], sung[entry], backgrounds)
        found.append(_evidence(entry, query, fits[entry].key, weight, runs, singer and bool(cues)))
        if on_cues:
            on_cues(entry, cues)
    return sorted(found, key=lambda one: (-one.weight, one.entry))


def query_from(song: Harmony, lead: Salience | None = None) -> Query:
    """A stored recording, to search with."""
    tonality = np.full((len(song.packed), 1), weights.USUAL_TONALITY, np.float32)
    return Query(frames_of(song), (song.key_profile / KEY_LEVELS).astype(np.float32), tonality, lead)


def likeness(a: Harmony, b: Harmony, leads: tuple[Salience, Salience] | None = None) -> float:
    """The weight, in nats, that two recordings are copies or versions of one song. Their order does not matter."""
    pairs = zip((a, b), leads or (None, None), strict=True)
    shorter, (longer, lead) = sorted(pairs, key=lambda one: (len(one[0].packed), one[0].packed.tobytes()))
    clip, fit = _fitted(query_from(*shorter), longer)
    return clip.weigh(longer, fit, clip.compare(longer, lead, fit.key))[0]


def counterpart(a: Harmony, b: Harmony, time_s: float) -> tuple[float, int, float]:
    """For two versions of a song: the time in `b` for one in `a`, and the key shift and tempo of `a` against `b`."""
    clip, fit = _fitted(query_from(a), b)
    frame = time_s / FRAME_S
    run = min(clip.weigh(b, fit, ())[1], key=lambda run: max(run.start - frame, frame - run.end))
    return float(np.interp(frame, run.clip_frames, run.song_frames)) * FRAME_S, fit.key, run.tempo_ratio


def _fitted(query: Query, song: Harmony) -> tuple[_Clip, _Fit]:
    keys = np.argsort(-key_fits(query.key_profile, song.key_profile), kind="stable")[:LIKELY_KEYS]
    clip = _Clip(query)
    return clip, clip.fit(song, weights.song_chance(frames_of(song)), keys)


def _score(piece: Agreement) -> float:
    return piece.score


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


def _evidence(entry: int, query: Query, key: int, weight: float, runs: Sequence[Run], singer: bool) -> Evidence:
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
        weight if singer else weights.limited(weight, query.tonality[first.start : last.end]),
        offset_s=float(first.song_frames[0] * FRAME_S),
        clip_start_s=first.start * FRAME_S,
        clip_end_s=last.end * FRAME_S,
        key_shift=(key + 5) % 12 - 5,
        tempo_ratio=best.trimmed().tempo_ratio,
    )
