"""Reads cue sheets, which tell where each track of an album starts in its file."""

import re
from dataclasses import dataclass, field
from typing import Literal

from engine.errors import LimitError, TextError
from engine.formats.names import LONGEST_FIELD, Tags, genres_in, is_one_artist, meant, year_in

FRAMES_A_SECOND = 75  # Of a CD.
MOST_TRACKS = 999
LONGEST_SHEET = 1_000_000  # Characters.
_COMMAND = re.compile(r"\s*(REM\s+)?([A-Z]+)\s(.*)", re.IGNORECASE)
_FILE_TYPE = re.compile(r"\s(?:WAVE?|MP3|AIFF|BINARY|MOTOROLA|FLAC|APE|OGG|MP4|M4A|AAC)$", re.IGNORECASE)
_INDEX = re.compile(r"0*(\d{1,2})\s+(?:(\d{1,2}):(?=\d+:\d+:))?(\d{1,4}):(\d{1,2})(?:([:.])(\d{1,3}))?")


@dataclass(frozen=True)
class Track:
    """One song of an album."""

    file: str
    """As the sheet or the zip names it."""
    number: int
    """From 1. A song that is hidden before the first track is 0."""
    start_s: float
    end_s: float | None
    """None for the last of its file."""
    tags: Tags
    kind: Literal["cue", "chapter", "member"] = "cue"


@dataclass
class _Entry:
    fields: dict[str, str] = field(default_factory=dict)
    starts: dict[int, tuple[str, float]] = field(default_factory=dict)
    """The file and the time of each index. 0 is the pause before a track, and 1 the track."""


def read_cue_sheet(text: str) -> list[Track]:
    """The audio tracks in order. The pause before a track stays with the one before, as on a CD player."""
    if len(text) > LONGEST_SHEET:
        raise LimitError(
            "This cue sheet is longer than the limit of {characters:,} characters.",
            code="too_large",
            characters=LONGEST_SHEET,
        )
    album, entries, file = _Entry(), list[_Entry](), ""
    for number, line in enumerate(text.split("\n"), 1):
        if not (command := _COMMAND.fullmatch(line)):
            continue
        name, value = command[2].upper(), command[3].strip()
        if command[1] and name in ("FILE", "TRACK", "INDEX"):  # A remark may give a date, but commands nothing.
            continue
        if name == "FILE":
            file = _unquoted(_FILE_TYPE.sub("", value).rstrip())
        elif name == "TRACK":
            entries.append(_Entry({"TRACK": value.upper()}))
        elif name == "INDEX" and entries:
            if not (index := _INDEX.fullmatch(value)):
                raise TextError(
                    "Line {line} has no time. Write it like INDEX 01 03:25:40.", code="bad_cue_sheet", line=number
                )
            entries[-1].starts[int(index[1])] = file, _seconds(index)
        else:
            (entries[-1] if entries else album).fields.setdefault(name, _unquoted(value))
    entries = [entry for entry in entries if entry.starts and not re.search("MODE|CDI", entry.fields["TRACK"])]
    if not 0 < len(entries) <= MOST_TRACKS:
        raise TextError(
            "It lists {count} tracks. Each needs a TRACK line and an INDEX line.",
            code="bad_cue_sheet",
            count=len(entries),
        )
    starts = [entry.starts.get(1) or entry.starts[min(entry.starts)] for entry in entries]
    tracks = []
    for number, (entry, (file, start_s), after) in enumerate(zip(entries, starts, [*starts[1:], None], strict=True), 1):
        end_s = after[1] if after and after[0] == file else None
        if end_s is not None and end_s <= start_s:
            raise TextError(
                "Track {track} does not start after track {before}. Check its INDEX line.",
                code="bad_cue_sheet",
                track=number + 1,
                before=number,
            )
        tracks.append(Track(file, number, start_s, end_s, _tags(entry.fields, album.fields)))
    return tracks


def _tags(own: dict[str, str], album: dict[str, str]) -> Tags:
    title, artist = meant(own.get("TITLE", "")), meant(own.get("PERFORMER", ""))
    if not is_one_artist(artist):
        artist = meant(album.get("PERFORMER", ""))
    if artist and not is_one_artist(artist):  # A compilation may give both in the title.
        artist, _, title = (
            title.partition(" / " if " / " in title else " - ") if re.search(" [/-] ", title) else ("", "", title)
        )
    both = album | own
    dates = (year_in(both.get(name, "")) for name in ("ORIGINALDATE", "ORIGINALYEAR", "DATE"))
    return Tags(
        meant(title),
        meant(artist),
        album=meant(album.get("TITLE", "")),
        year=next(filter(None, dates), None),
        title_reading=meant(own.get("TITLESORT", "")),
        artist_reading=meant((own if "PERFORMER" in own else both).get("ARTISTSORT", "")),
        genres=genres_in([both.get("GENRE", "")]),
    )


def _seconds(index: re.Match[str]) -> float:
    _, hours, minutes, seconds, mark, part = index.groups("0")
    fraction = int(part) / FRAMES_A_SECOND if mark == ":" else float(f"0.{part}")
    return int(hours) * 3600 + int(minutes) * 60 + int(seconds) + fraction


def _unquoted(value: str) -> str:
    quoted = len(value) > 1 and value[0] in '"“' and value[-1] in '"”'
    return (value[1:-1] if quoted else value)[:LONGEST_FIELD]
