"""The chunks and events of a Standard MIDI File, read as leniently as players read them.

No stated length or count is relied on. Parsing libraries refuse a whole file for one such flaw.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from engine.errors import LimitError, ScoreError
from engine.formats.scores.score import check_size

MOST_BYTES = 2 << 20  # A symphony takes a quarter of this.
MOST_TRACKS = 4096
LATEST_TICK = 1 << 52  # A damaged time can have any number of digits.
SLACK_BYTES = 16  # A last track may lack its closing events, or miscount its header, and still have every note.
MOST_LOST = 0.1  # A file that has lost a larger share of its bytes is refused.
NOTE_OFF, NOTE_ON, CONTROL_CHANGE, PROGRAM_CHANGE, CHANNEL_PRESSURE = 0x80, 0x90, 0xB0, 0xC0, 0xD0
SYSTEM_EXCLUSIVE, ESCAPE, META = 0xF0, 0xF7, 0xFF
TEXT, TRACK_NAME, LYRIC, END_OF_TRACK, TEMPO = 0x01, 0x03, 0x05, 0x2F, 0x51
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}  # These belong on a cable, but recorders leave them in files.
_END = b"\xff\x2f\0"
_CHUNK_NAME = re.compile(rb"[A-Za-z][A-Za-z0-9 ]{3}")
_START = re.compile(
    rb"""MThd | RIFF....RMID | .{128}MThd\0\0\0\x06  # Plain, Windows' .rmi, MacBinary.
    | (?!PK|Rar!|7z|\x1f\x8b).{1,256}?MThd\0\0\0\x06.{6}MTrk  # After stray bytes, but not stored in an archive.""",
    re.DOTALL | re.VERBOSE,
)


class Sound(NamedTuple):
    """A message that may choose an instrument: a program change, a bank select or a system exclusive."""

    tick: int
    kind: int
    channel: int = 0
    value: int = 0
    data: bytes = b""


@dataclass
class Track:
    """One track's events, with times in ticks. Text is still undecoded, one character a byte."""

    name: str = ""
    notes: dict[int, list[list[int]]] = field(default_factory=lambda: defaultdict(list))
    """By channel, rows of (start, end, pitch)."""
    sounds: list[Sound] = field(default_factory=list)
    tempos: list[tuple[int, int]] = field(default_factory=list)
    lyrics: list[tuple[int, str]] = field(default_factory=list)
    texts: list[tuple[int, str]] = field(default_factory=list)
    end: int = 0
    closed: bool = False
    """It has an end-of-track event."""


@dataclass(frozen=True)
class MidiFile:
    """What is needed of a file to find its melodies and words."""

    division: int
    """Ticks a beat, or if negative, SMPTE's frames a second and ticks a frame."""
    tracks: list[Track]
    cut_off: bool


def is_midi(head: bytes) -> bool:
    """Whether a file that starts with these bytes is a MIDI file."""
    return bool(_START.match(head))


def parse_midi(data: bytes) -> MidiFile:
    """Every track that can be found. Chunks of other kinds, and bytes between chunks, are passed over."""
    data = _unwrapped(data)
    check_size(data, MOST_BYTES)
    in_turn, division = data[8:10] == b"\0\2", int.from_bytes(data[12:14], signed=True)
    tracks: list[Track] = []
    at, lost = 14, 0
    while at < len(data):
        start, stated = at + 8, _stated_end(data, at)
        if not data.startswith(b"MTrk", at):
            at = stated if _is_boundary(data, at) and _is_boundary(data, stated) else _next_track(data, at)
            continue
        if len(tracks) == MOST_TRACKS:
            raise LimitError(
                "This MIDI file has more than the limit of {tracks:,} tracks. Keep only its melody.",
                code="too_many_tracks",
                tracks=MOST_TRACKS,
            )
        following = _next_track(data, start)
        exact = _ends_track(data, stated, following)
        at = stated if exact else following
        tracks.append(_track(data[start:at], tracks[-1].end if tracks and in_turn else 0, exact=exact))
        lost = stated - at if at == len(data) and stated <= MOST_BYTES and not tracks[-1].closed else 0
    if not tracks or lost > max(SLACK_BYTES, MOST_LOST * len(data)):
        raise ScoreError("This MIDI file is damaged or cut off. Export or download it again.", code="damaged_score")
    if not division & (0xFF if division < 0 else 0x7FFF):
        raise ScoreError("This MIDI file is damaged: it has no unit of time. Export it again.", code="damaged_score")
    return MidiFile(division, tracks, cut_off=lost > SLACK_BYTES)


def _unwrapped(data: bytes) -> bytes:
    """From the header on. The instruments that may follow in a .rmi file do not count towards the limit."""
    start = max(0, data.find(b"MThd"))
    small = data.startswith(b"RIFF") and int.from_bytes(data[start - 4 : start], "little") <= MOST_BYTES
    return data[start : start + MOST_BYTES] if small else data[start:]


def _stated_end(data: bytes, at: int) -> int:
    return at + 8 + int.from_bytes(data[at + 4 : at + 8])


def _next_track(data: bytes, at: int) -> int:
    found = data.find(b"MTrk", at)
    return len(data) if found < 0 else found


def _is_boundary(data: bytes, at: int) -> bool:
    """Whether a chunk starts here, or the file ends."""
    if at == len(data) or data.startswith(b"MTrk", at):
        return True
    return bool(_CHUNK_NAME.match(data, at)) and _stated_end(data, at) <= len(data)


def _ends_track(data: bytes, stated: int, following: int) -> bool:
    """Whether a track's stated end is its real one. `following` is the next "MTrk", which may be only text in it."""
    if stated > len(data) or (following < stated and _END in data[max(0, following - SLACK_BYTES) : following]):
        return False
    only_padding = stated < following and not data[stated:following].strip(b"\0\x1a")
    return data.endswith(_END, 0, stated) or _is_boundary(data, stated) or only_padding


def _track(data: bytes, tick: int, *, exact: bool) -> Track:
    """The events up to the end of `data` if that is `exact`, and otherwise up to the end-of-track event."""
    track = Track()
    sounding: dict[tuple[int, int], list[int]] = {}
    statuses: set[int] = set()
    at, running, size = 0, 0, len(data)
    while at < size and (exact or not track.closed):
        delta, at = _quantity(data, at)
        # A stray byte is taken for the time, and the time for data. The status after them shows it.
        if at + 1 < size and data[at] < 0x80 and _is_out_of_step(data[at + 1], running, statuses):
            delta, at = data[at], at + 1
        if at >= size:
            break
        tick = min(tick + delta, LATEST_TICK)
        status, at = (data[at], at + 1) if data[at] >= 0x80 else (running, at)
        if status == META:
            length, start = _quantity(data, at + 1)
            _add_meta(track, tick, data[at] if at < size else END_OF_TRACK, data[start : start + length])
            at = start + length
        elif status in (SYSTEM_EXCLUSIVE, ESCAPE):
            length, start = _quantity(data, at)
            at = start + length
            track.sounds.append(Sound(tick, SYSTEM_EXCLUSIVE, data=data[start:at].removeprefix(b"\xf0")))
        elif status > SYSTEM_EXCLUSIVE:
            at += _SYSTEM_DATA_BYTES.get(status, 0)
        elif status:  # Only these set the running status, and nothing cancels it.
            statuses.add(running := status)
            start, at = at, at + (1 if status & 0xF0 in (PROGRAM_CHANGE, CHANNEL_PRESSURE) else 2)
            if at <= size:
                _add_message(track, sounding, tick, status, min(data[start], 127), min(data[at - 1], 127))
    track.end = tick
    return track


def _is_out_of_step(second: int, running: int, statuses: set[int]) -> bool:
    """Whether what should be a message's second data byte is a status, and not just a velocity above 127."""
    if running & 0xF0 in (PROGRAM_CHANGE, CHANNEL_PRESSURE):
        return False
    return (second == META or second in statuses) if running else second >= 0x80


def _quantity(data: bytes, at: int) -> tuple[int, int]:
    """A variable-length number, and the place after it."""
    value = 0
    while at < len(data):
        value, at = min(value << 7 | data[at] & 0x7F, LATEST_TICK), at + 1
        if data[at - 1] < 0x80:
            break
    return value, at


def _add_meta(track: Track, tick: int, kind: int, data: bytes) -> None:
    if kind == END_OF_TRACK:
        track.closed = True
    elif kind == TEMPO and len(data) >= 3 and any(data[:3]):
        track.tempos.append((tick, int.from_bytes(data[:3])))
    elif kind in (LYRIC, TEXT):
        (track.lyrics if kind == LYRIC else track.texts).append((tick, data.decode("latin-1")))
    elif kind == TRACK_NAME:
        track.name = track.name or data.decode("latin-1")


def _add_message(
    track: Track, sounding: dict[tuple[int, int], list[int]], tick: int, status: int, first: int, last: int
) -> None:
    kind, channel = status & 0xF0, status & 0x0F
    if kind in (NOTE_ON, NOTE_OFF):
        key, starts = (channel, first), kind == NOTE_ON and last > 0
        # Some files start a repeated note before they end the last one, on the same tick.
        if key in sounding and (starts or sounding[key][0] < tick):
            sounding.pop(key)[1] = tick
        if starts:
            sounding[key] = [tick, tick, first]
            track.notes[channel].append(sounding[key])
    elif kind == PROGRAM_CHANGE or (kind == CONTROL_CHANGE and first == 0):
        track.sounds.append(Sound(tick, kind, channel, last))
