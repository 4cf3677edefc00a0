"""Which of a library's songs are versions of one, and which of those is the original. Every function blocks."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from engine.audio.lead.salience import Salience
from engine.core.evidence import Budget, FeatureT
from engine.formats.text import fold
from engine.formats.version_names import bare_title, is_derived
from engine.matchers import harmony, scores
from engine.results import Match, Ranking, Song
from engine.search.timeline import is_mix
from engine.storage import kinds
from engine.storage.features import Kind
from engine.storage.indexes import Indexes

TOP = 10
SAME_SONG = 11.0  # The likeness, in nats, from which two library songs are versions of one.
SAME_NAMESAKE = 5.0  # The same, if they have one title.
COMPARED = 3  # Melodies of a song.
NAMESAKES = 24  # The most that are compared with a song.
LIKELY = 0.05  # Under this confidence, a song is compared only with its namesakes.


def with_versions(ranking: Ranking, indexes: Indexes, scope: int) -> Ranking:
    """The best ten entries, where the versions of a song are one. The original leads, unless another is what plays."""
    groups: list[list[Match]] = []
    for match in ranking.matches:
        if home := next((group for group in groups if _belongs(indexes, match, group[0])), None):
            home.append(match)
        elif len(groups) < TOP:
            groups.append([match])
    entries = [_entry(indexes, group, scope) for group in groups]
    entry_of = {match.song.id: entry for group, entry in zip(groups, entries, strict=True) for match in group}

    def spanned(span: Match) -> Match:
        entry = entry_of.get(span.song.id, span)
        moved = span if span.method == "fingerprint" else _moved(indexes, span, entry.song)
        return replace(moved, versions=entry.versions)

    timeline = tuple(map(spanned, ranking.timeline))
    matches = {entry.song.id: entry for entry in reversed(entries)}
    kept = tuple(entry for entry in entries if matches[entry.song.id] is entry)
    return replace(ranking, matches=kept, timeline=timeline, medley=timeline if ranking.medley else ())


def versions_of(indexes: Indexes, song: Song, scope: int, seconds: float) -> list[Song]:
    """A song and every version of it that a scope sees, whatever their titles, with the original first."""
    found = {song.id: song} | {other.id: other for other in _namesakes(indexes, song, scope)}
    if own := _performance(indexes, song.id):
        alike = harmony.search(
            harmony.query_from(*own),
            indexes.segments(kinds.HARMONY, scope),
            load=functools.partial(indexes.load, kinds.HARMONY),
            leads=functools.partial(indexes.load_beside, kinds.SALIENCE),
            budget=Budget(seconds),
        )
        ids = indexes.songs_of([one.entry for one in alike if one.llr >= SAME_SONG])
        found |= indexes.songs(list(ids.values()), scope)
    return sorted(found.values(), key=lambda one: (_lateness(one), one.id))


def likeness(indexes: Indexes, one: int, other: int) -> float | None:
    """The weight that two songs are one, by their sound or their melodies. None if they cannot be compared."""
    tunes = [_features(indexes, kinds.MELODY, song) for song in (one, other)]
    weights = [scores.likeness(first, second) for first in tunes[0] for second in tunes[1]]
    entries = [max(indexes.entries_of(kinds.HARMONY, song), default=0) for song in (one, other)]
    return max([*weights, _likeness_of_entries(indexes, *sorted(entries))] if all(entries) else weights, default=None)


@functools.lru_cache(maxsize=4096)  # An entry never changes.
def _likeness_of_entries(indexes: Indexes, one: int, other: int) -> float:
    features, leads = indexes.load(kinds.HARMONY, [one, other]), indexes.load_beside(kinds.SALIENCE, [one, other])
    if len(features) < 2:
        return 0.0
    return harmony.likeness(features[one], features[other], (leads[one], leads[other]) if len(leads) == 2 else None)


def _belongs(indexes: Indexes, match: Match, best: Match) -> bool:
    if _are_namesakes(match.song, best.song):
        return _namesakes_agree(indexes, match.song, best.song)
    overlap = match.clip_start_s < best.clip_end_s and best.clip_start_s < match.clip_end_s
    if not overlap or match.confidence < LIKELY or is_mix(match.song, [best.song]) or is_mix(best.song, [match.song]):
        return False
    return (likeness(indexes, match.song.id, best.song.id) or 0) >= SAME_SONG


def _are_namesakes(one: Song, other: Song) -> bool:
    return bare_title(one.title) == bare_title(other.title) != ""


def _namesakes_agree(indexes: Indexes, one: Song, other: Song) -> bool:
    """A title alone will do only for a score and a recording, where no artists tell them apart."""
    weight = likeness(indexes, one.id, other.id)
    return len({fold(one.artist), fold(other.artist)} - {""}) <= 1 if weight is None else weight >= SAME_NAMESAKE


def _namesakes(indexes: Indexes, song: Song, scope: int) -> list[Song]:
    """The versions that can be found by title."""
    title = bare_title(song.title)
    named = [one for one in indexes.songs_with(title, scope) if one.id != song.id] if title else []
    named = sorted((one for one in named if _are_namesakes(one, song)), key=_lateness)[:NAMESAKES]
    return [one for one in named if _namesakes_agree(indexes, one, song)]


def _entry(indexes: Indexes, group: Sequence[Match], scope: int) -> Match:
    best, songs = group[0], {match.song.id: match.song for match in group}
    if best.confidence >= LIKELY:
        songs |= {song.id: song for song in _namesakes(indexes, best.song, scope)}
    if len(songs) == 1:
        return best
    versions = tuple(sorted(songs.values(), key=_lateness))
    if best.method == "fingerprint" or best.by_title:
        return replace(best, versions=versions)
    original = next((match for match in group if match.song.id == versions[0].id and match.confidence >= LIKELY), None)
    return replace(original or _moved(indexes, best, versions[0]), confidence=best.confidence, versions=versions)


def _moved(indexes: Indexes, match: Match, song: Song) -> Match:
    """A match with one version, as it is with another."""
    if song.id == match.song.id:
        return match
    pair = [next(iter(_features(indexes, kinds.HARMONY, each)), None) for each in (match.song.id, song.id)]
    if pair[0] is None or pair[1] is None:
        return replace(match, song=song, offset_s=0.0, key_shift=0, tempo_ratio=1.0)
    offset_s, key_shift, tempo_ratio = harmony.counterpart(pair[0], pair[1], match.offset_s)
    key_shift, tempo_ratio = (match.key_shift + key_shift + 5) % 12 - 5, match.tempo_ratio * tempo_ratio
    return replace(match, song=song, offset_s=offset_s, key_shift=key_shift, tempo_ratio=tempo_ratio)


def _lateness(song: Song) -> tuple[bool, bool, bool, int]:
    """Least for the original: by a person's mark, then a recording before a score, then the title, then the year."""
    return not song.original, not song.has_audio, is_derived(song.title, song.album), song.year or 10_000


def _performance(indexes: Indexes, song: int) -> tuple[harmony.Harmony, Salience | None] | None:
    leads = _features(indexes, kinds.SALIENCE, song)
    return next(((one, next(iter(leads), None)) for one in _features(indexes, kinds.HARMONY, song)), None)


def _features(indexes: Indexes, kind: Kind[FeatureT, Any], song: int) -> Iterable[FeatureT]:
    return indexes.load(kind, indexes.entries_of(kind, song)[:COMPARED]).values()
