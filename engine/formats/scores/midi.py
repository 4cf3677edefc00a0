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
from engine.core.kernels import Array
from engine.errors import ScoreError
from engine.formats.scores.midi_text import lines_of, song_name, words_of
from engine.formats.scores.parts import Part, find_melodies
from engine.formats.scores.score import Score, check_duration, check_notes, check_size

MOST_BYTES = 2 << 20  # A symphony takes a quarter of this.
DRUM_CHANNEL = 9
DRUMS = 128  # In place of a program.
GS_PARTS = (9, *range(9), *range(10, 16))  # The channel of each of Roland's parts.
DRUM_BANKS: tuple[int, ...] = (120, 126, 127)  # How General MIDI 2 and Yamaha's XG put drums on another channel.
ROLAND_DRUM_BANKS = (120,)  # After Roland's GS reset, 127 holds the MT-32's instruments.
FIRST_UNPITCHED_PROGRAM = 115  # From here on General MIDI has only percussion and sound effects.
DEFAULT_TEMPO = 500_000  # Microseconds a beat.
SHORTEST_NOTE_S = 0.03
MOST_SYSTEM_MESSAGES = 200  # A file sets its parts up at its start.
_WRAPPER = 256  # The bytes that may come before the MIDI data: 20 in Windows' .rmi, and 128 in MacBinary.
_GS_RESET = re.compile(rb"\x41.\x42\x12(?:\x40\x00\x7f\x00|\x00\x00\x7f)", re.DOTALL)
_GS_DRUM_PART = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])\x15([\x00-\x02])", re.DOTALL)

Clock = Callable[[ArrayLike], Array]
"""Turns ticks into seconds."""


@dataclass
class _Track:
    """One track's events, with times in ticks. Text is still undecoded, one character a byte."""

    name: str = ""
    notes: dict[int, list[list[int]]] = field(default_factory=lambda: defaultdict(list))
    """By channel, rows of (start, end, pitch)."""
    sounds: list[tuple[int, mido.Message]] = field(default_factory=list)
    """The messages that choose an instrument."""
    tempos: list[tuple[int, int]] = field(default_factory=list)
    lyrics: list[tuple[int, str]] = field(default_factory=list)
    texts: list[tuple[int, str]] = field(default_factory=list)
    end: int = 0


def is_midi(head: bytes) -> bool:
    """Whether a file that starts with these bytes is a MIDI file."""
    wrapped = head.startswith(b"RIFF") and head[8:12] == b"RMID"
    return head.startswith(b"MThd") or wrapped or head[128:136] == b"MThd\0\0\0\6"


def read_midi(data: bytes, *, most_notes: int, hint: str = "") -> Score:
    """The melodies of a MIDI file, with its title and lyrics if it has them. `hint` may be the file's name."""
    if not is_midi(data):
        raise ScoreError("This is not a MIDI file.")
    check_size(data, MOST_BYTES)
    file = _parse(data)
    tracks: list[_Track] = []
    for messages in file.tracks:  # Those of type 2 play one after another.
        tracks.append(_gather(messages, tracks[-1].end if tracks and file.type == 2 else 0))
    check_notes(sum(len(notes) for track in tracks for notes in track.notes.values()), most_notes)
    clock = _clock(file.ticks_per_beat, [tempo for track in tracks for tempo in track.tempos])
    words = words_of([(track.name, track.lyrics, track.texts) for track in tracks], hint)
    parts = list(_parts(tracks, words.track_names, clock))
    duration_s = max((float(part.notes[:, :2].sum(axis=1).max()) for part in parts), default=0.0)
    check_duration(duration_s)
    times_s = clock([tick for tick, _ in words.syllables])
    melodies = find_melodies(parts, times_s)
    if not melodies:
        raise ScoreError(f"This MIDI file has no melody. It needs a part of {FEWEST_NOTES} notes or more, not drums.")
    return Score(
        words.title or ("" if tracks[0].notes else song_name(words.track_names[0])),
        words.artist,
        melodies,
        lines=tuple(lines_of([text for _, text in words.syllables], times_s)),
        language=words.language,
        duration_s=duration_s,
        title_is_a_guess=not words.title,
    )


def _parse(data: bytes) -> mido.MidiFile:
    """Parse the track chunks alone: files in the wild miscount them, and add chunks of their own."""
    data = data[max(0, data.find(b"MThd", 0, _WRAPPER)) :]
    chunks, at = [], 0
    while at + 8 <= len(data):
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8])
        if data[at : at + 4] == b"MTrk":
            # mido refuses a whole file for an impossible key signature or SMPTE offset, so those become private events.
            chunks.append(re.sub(rb"\xff(?:\x59(?=\x02)|\x54(?=\x05))", b"\xff\x7f", data[at:end]))
        at = end
    try:
        header = data[:4] + (6).to_bytes(4) + data[8:10] + len(chunks).to_bytes(2) + data[12:14]
        file = mido.MidiFile(file=io.BytesIO(header + b"".join(chunks)), clip=True)
    except (EOFError, OSError, ValueError, LookupError, ArithmeticError, TypeError, mido.KeySignatureError) as error:
        raise ScoreError("This MIDI file is damaged or cut off. Export or download it again.") from error
    if not file.ticks_per_beat & (0xFF if file.ticks_per_beat < 0 else 0x7FFF):
        raise ScoreError("This MIDI file is damaged: it has no unit of time. Export it again.")
    return file


def _gather(messages: mido.MidiTrack, tick: int) -> _Track:
    track = _Track()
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
        elif message.type in ("program_change", "sysex") or message.is_cc(0):
            track.sounds.append((tick, message))
        elif message.type in ("lyrics", "text"):
            (track.lyrics if message.type == "lyrics" else track.texts).append((tick, message.text))
        elif message.type == "track_name":
            track.name = track.name or message.name
    track.end = tick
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


def _parts(tracks: list[_Track], names: list[str], clock: Clock) -> Iterator[Part]:
    shared = _programs(sorted((sound for track in tracks for sound in track.sounds), key=lambda sound: sound[0]))
    system = [sound for track in tracks for sound in track.sounds if sound[1].type == "sysex"][:MOST_SYSTEM_MESSAGES]
    for track, name in zip(tracks, names, strict=True):
        # Tracks for different ports may share a channel's number, so one that chooses its own instrument keeps it.
        own = {message.channel for _, message in track.sounds if message.type == "program_change"}
        programs = _programs(sorted([*system, *track.sounds], key=lambda sound: sound[0])) if own else shared
        for channel, rows in track.notes.items():
            changes, notes = np.array((programs if channel in own else shared)[channel]), np.array(rows, np.float64)
            playing = changes[np.searchsorted(changes[:, 0], notes[:, 0], side="right") - 1, 1]
            if len(notes := notes[playing < FIRST_UNPITCHED_PROGRAM]):
                notes[:, :2] = clock(notes[:, :2])
                notes[:, 1] = np.maximum(notes[:, 1] - notes[:, 0], SHORTEST_NOTE_S)
                program = int(np.bincount(playing[playing < FIRST_UNPITCHED_PROGRAM]).argmax())
                yield Part(notes.astype(np.float32), name if len(track.notes) == 1 else "", program)


def _programs(sounds: list[tuple[int, mido.Message]]) -> list[list[tuple[int, int]]]:
    """For each channel, the tick of each change of instrument and its program from then on. Drums are `DRUMS`."""
    drum_parts, drum_banks, banks, programs = {DRUM_CHANNEL}, DRUM_BANKS, [0] * 16, [0] * 16
    changes = [[(0, DRUMS if channel == DRUM_CHANNEL else 0)] for channel in range(16)]
    for tick, message in sounds:
        if message.type == "program_change":
            channel, programs[message.channel] = message.channel, message.program
        elif message.type == "control_change":
            channel, banks[message.channel] = message.channel, message.value
        elif part := _GS_DRUM_PART.match(bytes(message.data)):
            channel = GS_PARTS[part[1][0] & 15]
            (drum_parts.add if part[2][0] else drum_parts.discard)(channel)
        else:
            drum_banks = ROLAND_DRUM_BANKS if _GS_RESET.match(bytes(message.data)) else drum_banks
            continue
        changes[channel].append(
            (tick, DRUMS if channel in drum_parts or banks[channel] in drum_banks else programs[channel])
        )
    return changes
