"""Makes named sections from several sources cover a song exactly once."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from engine.structure.sections import NamedSection, SectionName

SLIVER_S = 3.0  # What is left of a section, or between two, joins a neighbour if it is shorter than this.
LONGEST_BREAK_S = 20.0  # With more than this between two choruses, someone sings.


def tiled(layers: Sequence[Iterable[NamedSection]], duration_s: float) -> tuple[NamedSection, ...]:
    """Sections from 0 to the end. Each layer fills what the earlier ones leave, and choruses keep their times."""
    placed: list[NamedSection] = []
    for layer in layers:
        for section in layer:
            free = list(_gaps(placed, section.start_s, min(section.end_s, duration_s)))
            least_s = min(SLIVER_S, section.end_s - section.start_s)
            placed += [replace(section, start_s=start, end_s=end) for start, end in free if end - start >= least_s]
            placed.sort()
    for start_s, end_s in list(_gaps(placed, 0.0, duration_s)):
        _fill(placed, start_s, end_s, duration_s)
    return tuple(placed)


def _gaps(placed: Sequence[NamedSection], start_s: float, end_s: float) -> Iterator[tuple[float, float]]:
    """The parts of a stretch that no section has."""
    for section in placed:
        if start_s < min(section.start_s, end_s):
            yield start_s, min(section.start_s, end_s)
        start_s = max(start_s, section.end_s)
    if start_s < end_s:
        yield start_s, end_s


def _fill(placed: list[NamedSection], start_s: float, end_s: float, duration_s: float) -> None:
    """Give a gap to the section before or after it, or else name it by its place in the song."""
    beside = [each for each in placed if each.end_s == start_s or each.start_s == end_s]
    name: SectionName = "intro" if start_s == 0 else "outro" if end_s == duration_s else "instrumental"
    if end_s - start_s > LONGEST_BREAK_S and name == "instrumental":
        name = "verse"
    short = end_s - start_s < SLIVER_S
    takers = [
        each for each in beside if each.name != "chorus" and (short or name in (each.name, "instrumental", "verse"))
    ]
    if takers:
        placed.remove(taker := takers[0])
        placed.append(replace(taker, start_s=min(taker.start_s, start_s), end_s=max(taker.end_s, end_s)))
    else:
        placed.append(NamedSection(start_s, end_s, name))
    placed.sort()
