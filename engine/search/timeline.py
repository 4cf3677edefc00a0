"""Which song is where in a clip. Times are in seconds of the clip."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from engine.core.evidence import Evidence
from engine.core.query import Span
from engine.formats.text import fold
from engine.results import Match, Ranking, Song
from engine.search.verdict import CONTENDERS

OWN_SPAN_S = 5.0  # Of a clip, that a song must have to itself.
UNEXPLAINED_S = 10.0  # So much of a clip with no song to it may be another song.
LONGEST_CUT_S = 12.0  # A backing track that is lost for no longer, whatever it skips, is still one appearance.
LONGEST_SOLO_S = 90.0  # A cover may leave its song for so long.
IN_LINE_S = 1.0
RESTART_S = 15.0  # A song that goes back to within this of its start, from its last third, is being played again.
LONGEST_SONG_S = 480.0
COVERED = 0.7  # The share of an entry's time in the clip that other songs must fill, for it to be a mix of them.
_MIX = re.compile(  # Of folded titles, in which katakana is hiragana.
    r"\b(?:mega ?mix|mini ?mix|dj ?(?:set|mix)|mixtape|medley|mash ?up|non ?stop|compilation|full album|greatest hits"
    r"|best of|potpourri|popurri)\b|めどれー|組曲|串烧|串燒|联唱|聯唱|메들리|попурри"
)


@dataclass(frozen=True)
class Detection:
    """A song that is sure of a span."""

    match: Match
    llr: float
    alike: frozenset[int]
    """It and the other songs that are sure of that span: its copies and versions."""
    last_offset_s: float
    """The time in the song at the end of the span."""


def is_mix(song: Song, beside: Iterable[Song] = ()) -> bool:
    """Whether a recording is made of songs, by its title, or by its length beside others that have the same sound."""
    much_longer = any(60 <= other.duration_s <= song.duration_s / 2 for other in beside)
    return bool(_MIX.search(fold(song.title))) or (song.duration_s > LONGEST_SONG_S and much_longer)


def divide(parts: Sequence[Evidence], song_of: Callable[[int], Song]) -> list[list[Evidence]]:
    """Share a clip out among spans that a fingerprint followed. Each group is a span's best, then its rivals.

    A mix is given only what no song of its own explains.
    """
    mixes = {entry for entry in {part.entry for part in parts} if _is_mix_here(entry, parts, song_of)}
    leaders: list[Evidence] = []
    for part in sorted(parts, key=lambda part: (part.entry in mixes, -part.llr)):
        taken = [(leader.clip_start_s, leader.clip_end_s) for leader in leaders]
        free = gaps(taken, part.clip_start_s, part.clip_end_s, least_s=min(OWN_SPAN_S, 0.8 * part.clip_s))
        leaders += [_cut_to(part, span) for span in free]
    return [[leader, *_rivals(leader, parts, set() if leader.entry in mixes else mixes)] for leader in leaders]


def gaps(taken: Iterable[Span], start_s: float, end_s: float, *, least_s: float = UNEXPLAINED_S) -> list[Span]:
    """What some spans leave of a stretch, where that is long enough."""
    free = []
    for first_s, last_s in [*sorted(taken), (end_s, end_s)]:
        if min(first_s, end_s) - start_s >= least_s:
            free.append((start_s, min(first_s, end_s)))
        start_s = max(start_s, last_s)
    return free


def joined(detections: Iterable[Detection]) -> list[Detection]:
    """In order of time, with the spans that carry one another on made one."""
    timeline: list[Detection] = []
    for detection in sorted(detections, key=lambda detection: detection.match.clip_start_s):
        if timeline and _carries_on(timeline[-1], detection):
            timeline[-1] = _join(timeline[-1], detection)
        else:
            timeline.append(detection)
    return timeline


def with_timeline(rankings: Sequence[Ranking], detections: Iterable[Detection], *, by_time: bool = False) -> Ranking:
    """One answer from those to the parts of a clip. The songs of the timeline lead it: by evidence, or `by_time`."""
    timeline = joined(detections)
    leading = timeline if by_time else sorted(timeline, key=lambda detection: -detection.llr)
    rankings = sorted(rankings, key=lambda one: -one.matches[0].confidence if one.matches else 0)
    others = [match for ranking in rankings for match in ranking.matches]
    if len(rankings) > 1:
        others.sort(key=lambda match: -match.confidence)
    best: dict[int, Match] = {}
    for match in (*(detection.match for detection in leading), *others):
        best.setdefault(match.song.id, match)
    spans = tuple(detection.match for detection in timeline)
    return replace(
        rankings[0],
        verdict="match" if spans else rankings[0].verdict,
        matches=tuple(best.values())[:CONTENDERS],
        timeline=spans,
        medley=spans if len(spans) > 1 else (),
        timed_out=any(ranking.timed_out for ranking in rankings),
        advice=None if spans else rankings[0].advice,
    )


def _is_mix_here(entry: int, parts: Sequence[Evidence], song_of: Callable[[int], Song]) -> bool:
    """Also if two different songs fill its time one after the other, and neither is a mix by its title."""
    own = [part for part in parts if part.entry == entry]
    others = [
        part for part in parts if part.entry != entry and any(part.shared_s(one) > part.clip_s / 2 for one in own)
    ]
    if is_mix(song_of(entry), (song_of(part.entry) for part in others)):
        return True
    others = [part for part in others if not is_mix(song_of(part.entry))]
    spans = [(part.clip_start_s, part.clip_end_s) for part in others]
    left_s = sum(
        last - first for one in own for first, last in gaps(spans, one.clip_start_s, one.clip_end_s, least_s=0)
    )
    entries = {part.entry for part in others}
    return left_s <= (1 - COVERED) * sum(one.clip_s for one in own) and any(
        all(a.shared_s(b) < OWN_SPAN_S for a in others if a.entry == one for b in others if b.entry == other)
        for one in entries
        for other in entries - {one}
    )


def _rivals(leader: Evidence, parts: Sequence[Evidence], barred: set[int]) -> list[Evidence]:
    others = (part for part in parts if part.entry != leader.entry and part.entry not in barred)
    span = (leader.clip_start_s, leader.clip_end_s)
    return [_cut_to(part, span) for part in others if part.shared_s(leader) > leader.clip_s / 2]


def _cut_to(part: Evidence, span: Span) -> Evidence:
    first_s, last_s = max(span[0], part.clip_start_s), min(span[1], part.clip_end_s)
    return replace(part, offset_s=part.song_time(first_s), clip_start_s=first_s, clip_end_s=last_s)


def _carries_on(before: Detection, after: Detection) -> bool:
    earlier, later = before.match, after.match
    if earlier.song.id not in after.alike and later.song.id not in before.alike:
        return False
    gap_s = later.clip_start_s - earlier.clip_end_s
    if later.offset_s < RESTART_S and before.last_offset_s > max(earlier.song.duration_s * 2 / 3, 2 * RESTART_S):
        return gap_s < -OWN_SPAN_S
    if earlier.method == later.method == "fingerprint":
        in_line = abs(before.last_offset_s + gap_s * later.tempo_ratio - later.offset_s) < IN_LINE_S
        return in_line or gap_s <= LONGEST_CUT_S
    return gap_s <= LONGEST_SOLO_S


def _join(before: Detection, after: Detection) -> Detection:
    first, last = before.match, max(before, after, key=lambda detection: detection.match.clip_end_s)
    best = max(before, after, key=lambda detection: detection.llr).match
    match = replace(best, offset_s=first.offset_s, clip_start_s=first.clip_start_s, clip_end_s=last.match.clip_end_s)
    return Detection(match, before.llr + after.llr, before.alike | after.alike, last.last_offset_s)
