"""Which of a library's songs are versions of one, and which of those is the original. Every function blocks."""

from collections.abc import Sequence
from dataclasses import replace

from engine.core.evidence import Budget
from engine.formats.text import fold
from engine.formats.version_names import bare_title, is_derived
from engine.results import Match, Ranking, Song
from engine.search.corpus import Corpus
from engine.search.timeline import is_mix

TOP = 10
SAME_SONG = 11.0  # The log-likelihood ratio from which two library songs are versions of one.
SAME_NAMESAKE = 5.0  # The same, if they have one title.
NAMESAKES = 24  # The most that are compared with a song.
LIKELY = 0.05  # Under this confidence, a song is compared only with its namesakes.


def with_versions(ranking: Ranking, corpus: Corpus) -> Ranking:
    """The best ten entries, where the versions of a song are one. The original leads, unless another is what plays."""
    groups: list[list[Match]] = []
    for match in ranking.matches:
        if home := next((group for group in groups if _belongs(corpus, match, group[0])), None):
            home.append(match)
        elif len(groups) < TOP:
            groups.append([match])
    entries = [_entry(corpus, group) for group in groups]
    entry_of = {match.song.id: entry for group, entry in zip(groups, entries, strict=True) for match in group}

    def spanned(span: Match) -> Match:
        entry = entry_of.get(span.song.id, span)
        moved = span if span.method == "fingerprint" else _moved(corpus, span, entry.song)
        return replace(moved, versions=entry.versions)

    timeline = tuple(map(spanned, ranking.timeline))
    matches = {entry.song.id: entry for entry in reversed(entries)}
    kept = tuple(entry for entry in entries if matches[entry.song.id] is entry)
    return replace(ranking, matches=kept, timeline=timeline, medley=timeline if ranking.medley else ())


def versions_of(corpus: Corpus, song: Song, seconds: float) -> list[Song]:
    """A song and every version of it that a scope sees, whatever their titles, with the original first."""
    found = {song.id: song} | {other.id: other for other in _namesakes(corpus, song)}
    for matcher in corpus.matchers:
        alike = matcher.find_versions(corpus, song.id, Budget(seconds)) if matcher.find_versions else []
        songs = corpus.songs_of([one.entry for one in alike if one.llr >= SAME_SONG])
        found |= {other.id: other for other in songs.values()}
    return sorted(found.values(), key=lambda one: (_lateness(one), one.id))


def versions_llr(corpus: Corpus, one: int, other: int) -> float | None:
    """The evidence that two songs are one, by the matcher that finds them most alike. None if none can compare them."""
    llrs = (matcher.compare(corpus, one, other) for matcher in corpus.matchers if matcher.compare)
    return max((llr for llr in llrs if llr is not None), default=None)


def _belongs(corpus: Corpus, match: Match, best: Match) -> bool:
    if _are_namesakes(match.song, best.song):
        return _namesakes_agree(corpus, match.song, best.song)
    overlap = match.clip_start_s < best.clip_end_s and best.clip_start_s < match.clip_end_s
    if not overlap or match.confidence < LIKELY or is_mix(match.song, [best.song]) or is_mix(best.song, [match.song]):
        return False
    return (versions_llr(corpus, match.song.id, best.song.id) or 0) >= SAME_SONG


def _are_namesakes(one: Song, other: Song) -> bool:
    return bare_title(one.title) == bare_title(other.title) != ""


def _namesakes_agree(corpus: Corpus, one: Song, other: Song) -> bool:
    """A title alone will do only for a score and a recording, where no artists tell them apart."""
    llr = versions_llr(corpus, one.id, other.id)
    return len({fold(one.artist), fold(other.artist)} - {""}) <= 1 if llr is None else llr >= SAME_NAMESAKE


def _namesakes(corpus: Corpus, song: Song) -> list[Song]:
    """The versions that can be found by title."""
    title = bare_title(song.title)
    named = [one for one in corpus.indexes.songs_with(title, corpus.scope) if one.id != song.id] if title else []
    named = sorted((one for one in named if _are_namesakes(one, song)), key=_lateness)[:NAMESAKES]
    return [one for one in named if _namesakes_agree(corpus, one, song)]


def _entry(corpus: Corpus, group: Sequence[Match]) -> Match:
    best, songs = group[0], {match.song.id: match.song for match in group}
    if best.confidence >= LIKELY:
        songs |= {song.id: song for song in _namesakes(corpus, best.song)}
    if len(songs) == 1:
        return best
    versions = tuple(sorted(songs.values(), key=_lateness))
    if best.method == "fingerprint" or best.by_title:
        return replace(best, versions=versions)
    original = next((match for match in group if match.song.id == versions[0].id and match.confidence >= LIKELY), None)
    return replace(original or _moved(corpus, best, versions[0]), confidence=best.confidence, versions=versions)


def _moved(corpus: Corpus, match: Match, song: Song) -> Match:
    """A match with one version, as it is with another."""
    if song.id == match.song.id:
        return match
    aligned = (each.align(corpus, match.song.id, song.id, match.offset_s) for each in corpus.matchers if each.align)
    if not (alignment := next(filter(None, aligned), None)):
        return replace(match, song=song, offset_s=0.0, key_shift=0, tempo_ratio=1.0)
    offset_s, key_shift, tempo_ratio = alignment
    key_shift, tempo_ratio = (match.key_shift + key_shift + 5) % 12 - 5, match.tempo_ratio * tempo_ratio
    return replace(match, song=song, offset_s=offset_s, key_shift=key_shift, tempo_ratio=tempo_ratio)


def _lateness(song: Song) -> tuple[bool, bool, bool, int]:
    """Least for the original: by a person's mark, then a recording before a score, then the title, then the year."""
    return not song.original, not song.has_audio, is_derived(song.title, song.album), song.year or 10_000
