"""Previews of a set length, for a story, a short video or a ringtone."""

from dataclasses import replace

from engine.errors import LimitError
from engine.structure.sections import Section, Structure, preview_of

SHORTEST_S, LONGEST_S = 5, 120


def with_preview_length(structure: Structure, length_s: float) -> Structure:
    """The structure with a preview of just that length, or of the whole song if that is shorter.

    It starts with a chorus if the song goes on long enough after one. If not, it leads up to the chorus.
    """
    if not SHORTEST_S <= length_s <= LONGEST_S:
        raise LimitError(
            "A preview can last from {least_s} to {most_s} seconds. Try 15, 30 or 60.",
            code="preview_length",
            least_s=SHORTEST_S,
            most_s=LONGEST_S,
        )
    best, latest_s = structure.preview, max(0.0, structure.duration_s - length_s)
    longest_first = sorted(structure.choruses, key=lambda chorus: -min(chorus.length_s, length_s))
    whole = [chorus for chorus in longest_first if 2 * chorus.length_s >= min(best.length_s, length_s)]
    leading_up = [preview_of(section.span) for section in reversed(structure.sections)]
    choices = [best, *map(preview_of, whole), *(each for each in leading_up if each.start_s + length_s >= best.end_s)]
    chosen = next((each for each in choices if each.start_s <= latest_s), replace(best, start_s=latest_s))
    end_s = min(chosen.start_s + length_s, structure.duration_s)
    return replace(structure, preview=Section(round(chosen.start_s, 3), round(end_s, 3), chosen.key_shift))
