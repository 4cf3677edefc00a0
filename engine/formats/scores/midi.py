"""Reads MIDI and karaoke MIDI files."""

import io
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import mido
import numpy as np
from numpy.typing import ArrayLike

from engine.audio.notes import FEWEST_NOTES
from engine.compute.kernels import Array
from engine.errors import ScoreError, TextError
from engine.formats.lines import Line
from engine.formats.scores.parts import Part, find_melodies
from engine.formats.scores.score import Score, check_duration, check_notes, check_size
from engine.formats.text import decode_text, printable

MOST_BYTES = 2 << 20  # A symphony takes a quarter of this.
DRUM_CHANNEL = 9
DRUM_BANKS = (120, 127)  # How General MIDI 2 and Yamaha's XG put drums on another channel.
FIRST_UNPITCHED_PROGRAM = 115  # From here on General MIDI has only percussion and sound effects.
DEFAULT_TEMPO = 500_000  # Microseconds a beat.
SHORTEST_NOTE_S = 0.03
LINE_PAUSE_S = 1.5  # Lyrics with no line marks are broken at pauses this long.
_RIFF_HEADER = 20  # The bytes that Windows puts before the MIDI data in an .rmi file.
_PLACEHOLDER = re.compile(r"untitled|track|tempo|conductor|control|sequence|seq\b|words|karaoke|setup|\.mid", re.I)

Clock = Callable[[ArrayLike], Array]
"""Turns ticks into seconds."""


@dataclass
class _Track:
    """One track's events, with times in ticks. Text is still undecoded, one character a byte."""

    name: str = ""
    notes: dict[int, list[list[int]]] = field(default_factory=lambda: defaultdict(list))
    """By channel, rows of (start, end, pitch)."""
    programs: dict[int, int] = field(default_factory=dict)
    drums: set[int] = field(default_factory=set)
    tempos: list[tuple[int, int]] = field(default_factory=list)
    lyrics: list[tuple[int, str]] = field(default_factory=list)
    texts: list[tuple[int, str]] = field(default_factory=list)


def is_midi(head: bytes) -> bool:
    """Whether a file that starts with these bytes is a MIDI file."""
    return head.startswith(b"MThd") or (head.startswith(b"RIFF") and head[8:12] == b"RMID")


def read_midi(data: bytes, *, most_notes: int) -> Score:
    """The melodies of a MIDI file, with its title and lyrics if it has them."""
    if not is_midi(data):
        raise ScoreError("This is not a MIDI file.")
    check_size(data, MOST_BYTES)
    file = _parse(data)
    tracks = [_gather(messages) for messages in file.tracks]
    check_notes(sum(len(notes) for track in tracks for notes in track.notes.values()), most_notes)
    clock = _clock(file.ticks_per_beat, [tempo for track in tracks for tempo in track.tempos])
    parts = list(_parts(tracks, clock))
    duration_s = max((float(part.notes[:, :2].sum(axis=1).max()) for part in parts), default=0.0)
    check_duration(duration_s)
    syllables = _syllables(tracks)
    times_s = clock([tick for tick, _ in syllables])
    melodies = find_melodies(parts, times_s)
    if not melodies:
        raise ScoreError(f"This MIDI file has no melody. It needs a part of {FEWEST_NOTES} notes or more, not drums.")
    title, artist = [*_headers(tracks, "@T"), "", ""][:2]
    return Score(
        title or _sequence_name(tracks[0]),
        artist,
        melodies,
        lines=tuple(_lines([text for _, text in syllables], times_s)),
        language=next(iter(_headers(tracks, "@L")), ""),
        duration_s=duration_s,
    )


def _parse(data: bytes) -> mido.MidiFile:
    """Parse the track chunks alone: files in the wild miscount them, and add chunks of their own."""
    data = data[_RIFF_HEADER:] if data.startswith(b"RIFF") else data
    chunks, at = [], 0
    while at + 8 <= len(data):
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8])
        if data[at : at + 4] == b"MTrk":
            # mido refuses a whole file for an impossible key signature, so those become private events.
            chunks.append(data[at:end].replace(b"\xff\x59\x02", b"\xff\x7f\x02"))
        at = end
    try:
        header = data[:4] + (6).to_bytes(4) + data[8:10] + len(chunks).to_bytes(2) + data[12:14]
        file = mido.MidiFile(file=io.BytesIO(header + b"".join(chunks)), clip=True)
    except (EOFError, OSError, ValueError, LookupError, ArithmeticError, TypeError, mido.KeySignatureError) as error:
        raise ScoreError("This MIDI file is damaged or cut off. Export or download it again.") from error
    if not file.ticks_per_beat & (0xFF if file.ticks_per_beat < 0 else 0x7FFF):
        raise ScoreError("This MIDI file is damaged: it has no unit of time. Export it again.")
    return file


def _gather(messages: mido.MidiTrack) -> _Track:
    track, tick = _Track(), 0
    sounding: dict[tuple[int, int], list[int]] = {}
    for message in messages:
        tick = min(tick + message.time, 1 << 52)  # A damaged time can have any number of digits.
        if message.type in ("note_on", "note_off"):
            key = message.channel, message.note
            starts = message.type == "note_on" and message.velocity > 0
            # Some files start a repeated note before they end the last one, on the same tick.
            if key in sounding and (starts or sounding[key][0] < tick):
                sounding.pop(key)[1] = tick
            if starts:
                sounding[key] = [tick, tick, message.note]
                track.notes[message.channel].append(sounding[key])
        elif message.type == "set_tempo":
            track.tempos.append((tick, message.tempo))
        elif message.type == "program_change":
            track.programs.setdefault(message.channel, message.program)
        elif message.type == "control_change" and message.control == 0 and message.value in DRUM_BANKS:
            track.drums.add(message.channel)
        elif message.type in ("lyrics", "text"):
            (track.lyrics if message.type == "lyrics" else track.texts).append((tick, message.text))
        elif message.type == "track_name":
            track.name = track.name or message.name
    return track


def _clock(division: int, tempos: list[tuple[int, int]]) -> Clock:
    if division < 0:  # SMPTE: frames a second and ticks a frame, whatever the tempo.
        starts, tick_s = np.zeros(1), np.array([1 / (-(division >> 8) * (division & 0xFF))])
    else:
        changes = np.array([(0, DEFAULT_TEMPO), *sorted(tempos, key=lambda change: change[0])], np.float64)
        starts, tick_s = changes[:, 0], changes[:, 1] / 1e6 / division
    starts_s = np.concatenate(([0], np.cumsum(np.diff(starts) * tick_s[:-1])))

    def seconds(ticks: ArrayLike) -> Array:
        ticks = np.asarray(ticks, np.float64)
        at = np.searchsorted(starts, ticks, side="right") - 1
        return np.asarray(starts_s[at] + (ticks - starts[at]) * tick_s[at])

    return seconds


def _parts(tracks: list[_Track], clock: Clock) -> Iterator[Part]:
    programs = {channel: program for track in tracks for channel, program in track.programs.items()}
    for track in tracks:
        for channel, rows in track.notes.items():
            program = track.programs.get(channel, programs.get(channel, 0))
            if channel == DRUM_CHANNEL or channel in track.drums or program >= FIRST_UNPITCHED_PROGRAM:
                continue
            notes = np.array(rows, np.float64)
            notes[:, :2] = clock(notes[:, :2])
            notes[:, 1] = np.maximum(notes[:, 1] - notes[:, 0], SHORTEST_NOTE_S)
            yield Part(notes.astype(np.float32), _decoded(track.name) if len(track.notes) == 1 else "", program)


def _syllables(tracks: list[_Track]) -> list[tuple[int, str]]:
    """The fullest run of lyric events or, in a .kar file, of text events."""
    runs = [track.lyrics for track in tracks]
    if any(text.startswith("@") for track in tracks for _, text in track.texts):
        runs += [[event for event in track.texts if not event[1].startswith("@")] for track in tracks]
    return max(runs, key=len, default=[])


def _lines(syllables: list[str], times_s: Array) -> Iterator[Line]:
    # Decoded in one piece, since a syllable is too short to tell its encoding from.
    texts = _decoded("\x1f".join(re.sub("[\0\x1f]", "", syllable) for syllable in syllables)).split("\x1f")
    marked = any(re.search(r"^[/\\]|\n", text) for text in texts)
    if not any(" " in text for text in texts):  # Notation programs write "Twin-", "kle" and no spaces.
        texts = [text[:-1] if text.endswith("-") else text + " " * text.isascii() for text in texts]
    lines: list[list[tuple[str, float]]] = [[]]
    for text, time_s in zip(texts, times_s.tolist(), strict=False):
        if text.startswith(("/", "\\", "\n")) or (
            not marked and lines[-1] and time_s - lines[-1][-1][1] > LINE_PAUSE_S
        ):
            lines.append([])
        if text.strip("/\\\n"):
            lines[-1].append((text.strip("/\\\n"), time_s))
        if text.rstrip(" ").endswith("\n"):
            lines.append([])
    for line in lines:
        if words := " ".join(printable("".join(text for text, _ in line)).split()):
            yield Line(words, line[0][1], line[-1][1])


def _headers(tracks: list[_Track], mark: str) -> list[str]:
    return [printable(_decoded(text[2:])) for track in tracks for _, text in track.texts if text.startswith(mark)]


def _sequence_name(first: _Track) -> str:
    """The first track's name is the song's, unless it names an instrument or is the sequencer's default."""
    return "" if first.notes or _PLACEHOLDER.search(first.name) else printable(_decoded(first.name))


def _decoded(text: str) -> str:
    """Text in whichever encoding it has. Text that cannot be read is no reason to lose the melody."""
    try:
        return decode_text(text.encode("latin-1"))
    except TextError:
        return ""
