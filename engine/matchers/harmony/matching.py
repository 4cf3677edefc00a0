"""Clip -> evidence for each song: shortlist, glance at the singing of many, look closely at a few, and weigh those."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from engine.audio.lead.salience import Salience
from engine.core.evidence import Budget, Evidence, Load, Segment
from engine.core.kernels import Ints
from engine.matchers.harmony import sung_weights, weights
from engine.matchers.harmony.alignment import Run
from engine.matchers.harmony.clip import GLANCE, Clip, Fit, Song
from engine.matchers.harmony.features import FRAME_S, KEY_LEVELS, Harmony, Query, frames_of, key_fits
from engine.matchers.harmony.index import Index
from engine.matchers.harmony.keys import EVERY_KEY, Keys
from engine.matchers.harmony.shortlist import shortlist
from engine.matchers.harmony.singing import has_singer

LONGEST_SHORTLIST, SHORTEST_SHORTLIST = 1000, 50
ALIGNED_FRAMES = 100_000  # Shortlisted songs times the frames of a short clip. A long one needs fewer still.
FEW_SONGS = 40  # So many are all aligned in every key.
BACKGROUND_SONGS = 32
FINALISTS = 30
MOST_COMPARED, FEWEST_COMPARED, COMPARED_FRAMES = 70, 20, 6000  # Songs that get a close look, and those times frames.
SHORT_FRAMES = 150  # 45 s. The chords of a longer clip are enough to tell its key.
BATCH = 8  # Songs loaded at once. The first batch is aligned however late it is, so that there is an answer.
LIKELY_KEYS = 4  # Tried by `likeness`.
LONGEST_GAP_S = 25.0  # Runs further apart than a solo or a bridge are separate parts of the clip.
WEAKEST_RUN = 0.3  # Of the best run's score. A weaker one may be chance, and does not widen the span.

OnCues = Callable[[int, dict[str, float]], None]
_Weighed = Iterator[tuple[int, int, float, list[Run]]]


def search(
    query: Query,
    segments: Sequence[Segment[Index]],
    *,
    load: Load[Harmony],
    budget: Budget,
    also: Sequence[int] = (),
    exhaustive: bool = False,
    leads: Load[Salience] | None = None,
    on_cues: OnCues | None = None,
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
    favoured, clip = entries[np.isin(entries, also)].tolist(), Clip(query)
    listed, standings = entries.tolist(), {}
    if not exhaustive and len(entries) > FEW_SONGS:
        count = int(ALIGNED_FRAMES / len(query.frames) * min(1, SHORT_FRAMES / len(query.frames)))
        standings = shortlist(query, segments, min(max(count, SHORTEST_SHORTLIST), LONGEST_SHORTLIST), budget)
        listed = list(standings)
    keys = Keys({entry: own for entry, own in standings.items() if entry not in favoured})

    def loaded(wanted: Sequence[int], needed: int = 0) -> Iterator[tuple[int, Song]]:
        """The first few that are `needed`, then as many as there is time for."""
        for first in range(0, len(wanted), BATCH):
            if first > needed and budget.spent():
                return
            batch = wanted[first : first + BATCH]
            sung = leads(batch) if leads and query.lead else {}
            for entry, song in load(batch).items():
                yield entry, Song(song, sung.get(entry), float(chances[entries.searchsorted(entry)]))

    sung, unsung = _first_fits(clip, loaded(list(dict.fromkeys([*favoured, *listed])), len(favoured)), keys)
    singer = query.lead is not None and has_singer(query.lead)
    found = [_evidence(query, *one, singer) for one in _by_singing(clip, sung, favoured, len(entries), on_cues)]
    if unsung:
        background = weights.background([clip.fit(song, EVERY_KEY).log_ratio for _, song in loaded(_sample(entries))])
        for entry in _best(unsung, FINALISTS, favoured):
            found.append(_evidence(query, entry, unsung[entry].key, *clip.by_chords(unsung[entry], background), False))
    found.sort(key=lambda one: (-one.llr, one.entry))
    return [one for rank, one in enumerate(found) if rank < FINALISTS or one.entry in favoured]


def query_from(song: Harmony, lead: Salience | None = None) -> Query:
    """A stored recording, to search with."""
    tonality = np.full((len(song.packed), 1), weights.USUAL_TONALITY, np.float32)
    return Query(frames_of(song), (song.key_profile / KEY_LEVELS).astype(np.float32), tonality, lead)


def likeness(a: Harmony, b: Harmony, leads: tuple[Salience, Salience] | None = None) -> float:
    """The weight, in nats, that two recordings are copies or versions of one song. Their order does not matter."""
    pairs = zip((a, b), leads or (None, None), strict=True)
    shorter, longer = sorted(pairs, key=lambda one: (len(one[0].packed), one[0].packed.tobytes()))
    clip, fit = _fitted(query_from(*shorter), *longer)
    if not clip.sings_with(fit.song):
        return clip.by_chords(fit)[0]
    return sung_weights.weight_of(clip.cues(fit, clip.compare(fit), sung_weights.UNSEEN)[0])


def counterpart(a: Harmony, b: Harmony, time_s: float) -> tuple[float, int, float]:
    """For two versions of a song: the time in `b` for one in `a`, and the key shift and tempo of `a` against `b`."""
    clip, fit = _fitted(query_from(a), b, None)
    frame = time_s / FRAME_S
    run = min(clip.runs(fit), key=lambda run: max(run.start - frame, frame - run.end))
    return float(np.interp(frame, run.clip_frames, run.song_frames)) * FRAME_S, fit.key, run.tempo_ratio


def _fitted(query: Query, song: Harmony, lead: Salience | None) -> tuple[Clip, Fit]:
    keys = np.argsort(-key_fits(query.key_profile, song.key_profile), kind="stable")[:LIKELY_KEYS]
    clip = Clip(query)
    return clip, clip.fit(Song(song, lead, weights.song_chance(frames_of(song))), keys)


def _first_fits(clip: Clip, songs: Iterable[tuple[int, Song]], keys: Keys) -> tuple[dict[int, Fit], dict[int, Fit]]:
    """Glances at the songs whose singing can be compared, and fits of the others' chords."""
    sung, unsung, is_short = {}, {}, len(clip.query.frames) <= SHORT_FRAMES
    for entry, song in songs:
        if clip.sings_with(song):
            fine = song.fine(GLANCE)
            if len(tried := keys.by_words(entry, clip.words(fine)) if is_short else keys.by_chords(entry)):
                sung[entry] = clip.glance(song, fine, tried)
        else:
            unsung[entry] = clip.fit(song, keys.by_chords(entry))
    return sung, unsung


def _by_singing(clip: Clip, fits: dict[int, Fit], favoured: list[int], songs: int, on_cues: OnCues | None) -> _Weighed:
    """The entry, key, weight and runs of the best of some glances, in a library of so many songs."""
    count = min(max(COMPARED_FRAMES // len(clip.query.frames), FEWEST_COMPARED), MOST_COMPARED)
    pieces = {entry: clip.compare(fits[entry]) for entry in _best(fits, count, favoured)}
    promises = [clip.scored(fits[entry], each[0].score).promise for entry, each in pieces.items()]
    background = sung_weights.background_of(promises, songs, clip.piece_frames)
    for entry, each in pieces.items():
        cues, runs = clip.cues(fits[entry], each, background)
        if on_cues:
            on_cues(entry, cues)
        yield entry, fits[entry].key, sung_weights.weight_of(cues), runs


def _best(fits: dict[int, Fit], count: int, favoured: list[int]) -> list[int]:
    best = heapq.nsmallest(count, fits, key=lambda entry: (-fits[entry].promise, entry))
    return list(dict.fromkeys([*(entry for entry in favoured if entry in fits), *best]))


def _sample(entries: Ints) -> list[int]:
    """Entries from all over a library, whatever the clip."""
    return sorted({int(entry) for entry in entries[np.linspace(0, len(entries) - 1, BACKGROUND_SONGS).astype(int)]})


def _evidence(query: Query, entry: int, key: int, weight: float, runs: Sequence[Run], singer: bool) -> Evidence:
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
