"""Reads MIDI and karaoke MIDI files."""

import re
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from engine.audio.notes import FEWEST_NOTES
from engine.core.kernels import Array
from engine.errors import Message, ScoreError
from engine.formats.scores.midi_events import (
    CONTROL_CHANGE,
    MOST_BYTES,
    PROGRAM_CHANGE,
    SYSTEM_EXCLUSIVE,
    Sound,
    Track,
    is_midi,
    parse_midi,
)
from engine.formats.scores.midi_text import lines_of, song_name, words_of
from engine.formats.scores.parts import Part, find_melodies
from engine.formats.scores.score import LONGEST_S, Score, check_duration, check_notes

__all__ = ["MOST_BYTES", "is_midi", "read_midi"]

DRUM_CHANNEL = 9
DRUMS = 128  # In place of a program.
GS_PARTS = (9, *range(9), *range(10, 16))  # The channel of each of Roland's parts.
DRUM_BANKS: tuple[int, ...] = (120, 126, 127)  # How General MIDI 2 and Yamaha's XG put drums on another channel.
ROLAND_DRUM_BANKS = (120,)  # After Roland's GS reset, 127 holds the MT-32's instruments.
FIRST_UNPITCHED_PROGRAM = 115  # From here on General MIDI has only percussion and sound effects.
DEFAULT_TEMPO = 500_000  # Microseconds a beat.
SHORTEST_NOTE_S = 0.03
MOST_SYSTEM_MESSAGES = 200  # A file sets its parts up at its start.
CUT_OFF = Message("This MIDI file is cut off, so its last notes may be missing.")
_GS_RESET = re.compile(rb"\x41.\x42\x12(?:\x40\x00\x7f\x00|\x00\x00\x7f)", re.DOTALL)
_GS_DRUM_PART = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])\x15([\x00-\x02])", re.DOTALL)

Clock = Callable[[ArrayLike], Array]
"""Turns ticks into seconds."""


def read_midi(data: bytes, *, most_notes: int, hint: str = "") -> Score:
    """The melodies of a MIDI file, with its title and lyrics if it has them. `hint` may be the file's name."""
    if not is_midi(data):
        raise ScoreError("This is not a MIDI file.")
    file = parse_midi(data)
    tracks = file.tracks
    check_notes(sum(len(notes) for track in tracks for notes in track.notes.values()), most_notes)
    clock = _clock(file.division, [tempo for track in tracks for tempo in track.tempos])
    words = words_of([(track.name, track.lyrics, track.texts) for track in tracks], hint)
    parts = list(_parts(tracks, words.track_names, clock))
    duration_s = max((float(part.notes[:, :2].sum(axis=1).max()) for part in parts), default=0.0)
    check_duration(duration_s)
    times_s = clock([tick for tick, _ in words.syllables])
    times_s = times_s[times_s <= LONGEST_S]  # Words after a damaged time are left out.
    melodies = find_melodies(parts, times_s)
    if not melodies:
        raise ScoreError(
            "This MIDI file has no melody. It needs a part of {notes} notes or more, not drums.",
            code="no_melody",
            notes=FEWEST_NOTES,
        )
    return Score(
        words.title or ("" if tracks[0].notes else song_name(words.track_names[0])),
        words.artist,
        melodies,
        lines=tuple(lines_of([text for _, text in words.syllables], times_s)),
        language=words.language,
        duration_s=duration_s,
        title_is_a_guess=not words.title,
        warnings=(CUT_OFF,) * file.cut_off,
    )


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


def _parts(tracks: list[Track], names: list[str], clock: Clock) -> Iterator[Part]:
    sounds = [sound for track in tracks for sound in track.sounds]
    shared = _programs(sounds)
    system = [sound for sound in sounds if sound.kind == SYSTEM_EXCLUSIVE][:MOST_SYSTEM_MESSAGES]
    for track, name in zip(tracks, names, strict=True):
        # Tracks for different ports may share a channel's number, so one that chooses its own instrument keeps it.
        own = {sound.channel for sound in track.sounds if sound.kind == PROGRAM_CHANGE}
        programs = _programs([*system, *track.sounds]) if own and track.notes else shared
        for channel, rows in track.notes.items():
            (ticks, chosen), notes = (programs if channel in own else shared)[channel], np.array(rows, np.float64)
            playing = chosen[np.searchsorted(ticks, notes[:, 0].astype(np.int64), side="right") - 1]
            if len(notes := notes[playing < FIRST_UNPITCHED_PROGRAM]):
                notes[:, :2] = clock(notes[:, :2])
                notes[:, 1] = np.maximum(notes[:, 1] - notes[:, 0], SHORTEST_NOTE_S)
                program = int(np.bincount(playing[playing < FIRST_UNPITCHED_PROGRAM]).argmax())
                yield Part(notes.astype(np.float32), name if len(track.notes) == 1 else "", program)


def _programs(sounds: list[Sound]) -> list[Array]:
    """For each channel, two rows: the tick of each change of instrument, and its program or `DRUMS` from then on."""
    drum_parts, drum_banks, banks, programs = {DRUM_CHANNEL}, DRUM_BANKS, [0] * 16, [0] * 16
    changes = [[(0, DRUMS if channel == DRUM_CHANNEL else 0)] for channel in range(16)]
    for tick, kind, channel, value, data in sorted(sounds, key=lambda sound: sound.tick):
        if kind == PROGRAM_CHANGE:
            programs[channel] = value
        elif kind == CONTROL_CHANGE:
            banks[channel] = value
        elif part := _GS_DRUM_PART.match(data):
            channel = GS_PARTS[part[1][0] & 15]
            (drum_parts.add if part[2][0] else drum_parts.discard)(channel)
        else:
            drum_banks = ROLAND_DRUM_BANKS if _GS_RESET.match(data) else drum_banks
            continue
        changes[channel].append(
            (tick, DRUMS if channel in drum_parts or banks[channel] in drum_banks else programs[channel])
        )
    return [np.array(rows, np.int64).T.copy() for rows in changes]
