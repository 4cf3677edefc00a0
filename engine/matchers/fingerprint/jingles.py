"""Takes out of the fingerprint's evidence what several songs share: a channel's opening, or a producer's tag."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from engine.core.evidence import PRESENT_LLR, Evidence, Load
from engine.core.query import Span
from engine.matchers.fingerprint import Fingerprint, share_only_a_jingle
from engine.matchers.fingerprint.sharing import LONGEST_JINGLE_S

OWN_S = 3.0  # A span with less than this beyond the jingle is the jingle. Its ends are no surer than that.
PARTNERS = 6  # A jingle that fifty songs share shows among the first few.


def without_jingles(
    found: Sequence[Evidence], load: Load[Fingerprint], is_mix: Callable[[int], bool]
) -> tuple[list[Evidence], list[Span]]:
    """The evidence that is left, and where the jingles are. An entry that had nothing else is left with an llr of 0."""
    heard = sorted((part for one in found for part in one.parts if part.llr >= PRESENT_LLR), key=lambda part: -part.llr)
    jingles = [part for part in heard if part.clip_s <= LONGEST_JINGLE_S and _is_jingle(part, heard, load, is_mix)]
    if not jingles:
        return list(found), []
    kept = []
    for one in found:
        parts = tuple(part for part in one.parts if not any(_within(part, jingle) for jingle in jingles))
        if len(parts) == len(one.parts):
            kept.append(one)
        else:
            kept.append(replace(parts[0], parts=parts) if parts else replace(one, llr=0.0, parts=()))
    return kept, [(part.clip_start_s, part.clip_end_s) for part in jingles]


def _is_jingle(
    part: Evidence, heard: Sequence[Evidence], load: Load[Fingerprint], is_mix: Callable[[int], bool]
) -> bool:
    partners = [other for other in heard if other.entry != part.entry and _within(part, other) and _alike(part, other)]
    for other in partners[:PARTNERS]:
        prints = load([part.entry, other.entry])
        shift_s = other.song_time(part.clip_start_s) - part.offset_s
        shared = len(prints) == 2 and share_only_a_jingle(prints[part.entry], prints[other.entry], shift_s)
        if shared and not (is_mix(part.entry) or is_mix(other.entry)):  # A megamix has a little of many songs.
            return True
    return False


def _within(part: Evidence, other: Evidence) -> bool:
    return part.clip_s - part.shared_s(other) < min(OWN_S, part.clip_s / 2)


def _alike(one: Evidence, other: Evidence) -> bool:
    return one.key_shift == other.key_shift and abs(one.tempo_ratio - other.tempo_ratio) < 0.01
