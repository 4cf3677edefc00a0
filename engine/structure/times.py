"""Times as people type them, and the checks that they are sections of the song."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace

from engine.errors import LabelError
from engine.structure.sections import Section

SLACK_S = 1.0  # Times are read off a clock of whole seconds, so they may overrun an end by this much.
SHORTEST_CHORUS_S = 2.0  # Anything shorter is a slip, such as 1.10 typed for 1:10.
MOST_SECTIONS = 200  # More than half an hour of the shortest choruses that songs have.
LONGEST_LIST = 10_000  # Characters.
QUOTED_CHARACTERS = 40

_SECONDS = r"\d{1,6}(?:\.\d{1,20})?"
TIME = rf"(?:\d{{1,3}}:){{0,2}}{_SECONDS}"
_TYPED_TIME = rf"(?:\d{{1,3}} ?(?:min|m|分) ?(?:{_SECONDS})?|{TIME})(?: ?(?:sec|s|秒))?"
_RANGE = re.compile(rf"({_TYPED_TIME}) ?(?:[-‐‑‒–—―−~〜ー→]+>?|\.\.+|to|until|から) ?({_TYPED_TIME}|end)(?![\d:])")
_FILLER = re.compile(r"(?:[\s,;、。/&+|()\[\]]|\.(?!\d)|and|from|まで)*")
# A comma is a decimal one unless another range starts straight after it, as in "48-70,121-143".
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d{1,3}(?![\d:.]))")


def parse_times(text: str, duration_s: float) -> tuple[Section, ...]:
    """The choruses in a typed list such as "0:48-1:10, 2:01-2:23", in order of time."""
    if len(text) > LONGEST_LIST:
        raise LabelError(
            "That list of times is longer than the limit of {characters:,} characters.",
            code="too_large",
            characters=LONGEST_LIST,
        )
    plain = " ".join(unicodedata.normalize("NFKC", text).lower().split())
    for reading in (plain, _DECIMAL_COMMA.sub(".", plain)):
        if ranges := _ranges(reading):
            sections = (Section(seconds(a), duration_s if b == "end" else seconds(b)) for a, b in ranges)
            return checked_choruses(sections, duration_s)
    raise LabelError(
        "{text} is not a list of times. Give each chorus's start and end: 0:48-1:10, 2:01-2:23.",
        code="bad_time",
        text=quoted(text),
    )


def seconds(time: str) -> float:
    """The seconds in "70.5", "1:10.5", "0:01:10.5" or "1m10s"."""
    parts = [float(part.strip() or 0) for part in re.split("min|[m分:]", re.sub("sec|[s秒]", "", time))]
    if any(part >= 60 for part in parts[1:]):
        raise LabelError(
            "{text} is not a time, since a minute has 60 seconds. Write it like 1:10.",
            code="bad_time",
            text=quoted(time),
        )
    return round(sum(part * 60**place for place, part in enumerate(reversed(parts))), 6)


def checked_section(section: Section, duration_s: float) -> Section:
    """The section, cut to the song's end if it only just overruns it."""
    if not 0 <= section.start_s < section.end_s:
        raise LabelError(
            "{span} does not end after it starts. Give the start first, then the end.", span=_span(section)
        )
    if section.start_s >= duration_s or section.end_s > duration_s + SLACK_S:
        raise LabelError(
            "{span} runs past the song's end at {end}. Check the times.", span=_span(section), end=_clock(duration_s)
        )
    return replace(section, end_s=min(section.end_s, duration_s))


def checked_choruses(sections: Iterable[Section], duration_s: float) -> tuple[Section, ...]:
    """Sections in order of time, inside the song and clear of each other."""
    ordered = sorted({checked_section(section, duration_s) for section in sections})
    if not 1 <= len(ordered) <= MOST_SECTIONS:
        raise LabelError("That is {count} choruses. Give from 1 to {most}.", count=len(ordered), most=MOST_SECTIONS)
    choruses = []
    for section, following in zip(ordered, [*ordered[1:], Section(duration_s, duration_s)], strict=True):
        if section.end_s > following.start_s + SLACK_S:
            raise LabelError(
                "{first} and {second} overlap. End one before the next starts.",
                first=_span(section),
                second=_span(following),
            )
        chorus = replace(section, end_s=min(section.end_s, following.start_s))
        if chorus.length_s < SHORTEST_CHORUS_S:
            raise LabelError(
                "{span} is too short for a chorus. Give {least_s:g} seconds or more, "
                "and write minutes with a colon, like 1:10.",
                span=_span(chorus),
                least_s=SHORTEST_CHORUS_S,
            )
        choruses.append(chorus)
    return tuple(choruses)


def quoted(text: str) -> str:
    """The start of what someone wrote, fit to show in a message."""
    shown = "".join(
        character if character.isprintable() else " " for character in text.strip()[: QUOTED_CHARACTERS + 1]
    )
    return f'"{shown[:QUOTED_CHARACTERS]}{"…" if len(shown) > QUOTED_CHARACTERS else ""}"'


def _ranges(text: str) -> list[tuple[str, str]]:
    """The start and end of each range, or nothing if any of the text is not understood."""
    pieces = _RANGE.split(text)
    understood = all(_FILLER.fullmatch(between) for between in pieces[::3])
    return list(zip(pieces[1::3], pieces[2::3], strict=True)) if understood else []


def _span(section: Section) -> str:
    return f"{_clock(section.start_s)}-{_clock(section.end_s)}"


def _clock(time_s: float) -> str:
    minutes, rest = divmod(round(abs(time_s), 1), 60)
    return f"{'-' if time_s < 0 else ''}{minutes:.0f}:{rest:04.1f}".removesuffix(".0")
