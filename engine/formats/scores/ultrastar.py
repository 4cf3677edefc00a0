"""Reads UltraStar karaoke files: `#NAME:value` headers, then one note a row."""

import io
import math
import re
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from engine.audio.notes import FEWEST_NOTES, Melody
from engine.core.kernels import Floats
from engine.errors import LimitError, Message, ScoreError
from engine.formats.lines import Line
from engine.formats.names import genres_in, tidy, year_in
from engine.formats.scores.parts import fill_rests, top_voice
from engine.formats.scores.score import Score, check_duration, check_notes, check_size
from engine.formats.text import decode_text, printable

MOST_BYTES = 8 << 20  # 100,000 notes in UTF-16 take half of this.
ROWS_A_NOTE = 3  # Each note may have a line break and a change of tempo.
OTHER_ROWS = 1000  # Headers and comments.
BEAT_S_AT_1_BPM = 15.0  # The format counts quarters of a beat.
MIDDLE_C = 60  # The format's pitch 0.
SUNG = ":*"  # Plain and golden notes. Freestyle (F) and rap (R, G) notes have words but no pitch.
_NUMBER = r"([-+]?\d{1,9}(?:[.,]\d*)?)"
_NOTE = re.compile(rf"([:*FRG])\s*{_NUMBER}\s+{_NUMBER}\s+{_NUMBER}(?:\s(.*))?", re.I)
_BREAK = re.compile(rf"-\s*(?:{_NUMBER}(?:\s+{_NUMBER})?.*)?")
_TEMPO = re.compile(rf"B\s*{_NUMBER}\s+{_NUMBER}\s*", re.I)
_SINGER = re.compile(r"P\s*(\d)\s*", re.I)
_HEADER = re.compile(rb"(?:^|[\r\n])[ \t]*#[ \t]*(TITLE|ARTIST|MP3|AUDIO|BPM|GAP)[ \t]*:", re.I)
_BOTH = 3  # In old duets, P3 marks what the two sing together.


@dataclass
class _Voice:
    """One singer's part, in seconds."""

    notes: list[tuple[float, float, float]] = field(default_factory=list)
    lines: list[list[tuple[float, float, str]]] = field(default_factory=lambda: [[]])


@dataclass
class _Clock:
    """Turns beats into seconds, from the last change of tempo."""

    time_s: float
    bpm: float
    beat: float = 0.0

    def at(self, beat: float) -> float:
        return self.time_s + (beat - self.beat) * BEAT_S_AT_1_BPM / self.bpm


def is_ultrastar(head: bytes) -> bool:
    """Whether a file that starts with these bytes (a kilobyte or more) is an UltraStar file, in any encoding."""
    # Its headers are ASCII, which every encoding shows once the zeros and the byte-order mark are gone.
    plain = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return plain.startswith(b"#") and len({name.upper() for name in _HEADER.findall(plain)}) >= 2


def read_ultrastar(data: bytes, *, most_notes: int, hint: str = "") -> Score:
    """The melody and words of an UltraStar file. A duet gives both singers in turn, then each one alone."""
    check_size(data, MOST_BYTES)
    rows = _rows(decode_text(data, hint=hint), most_notes)
    pairs = (row[1:].partition(":") for _, row in reversed(rows) if row.startswith("#"))
    headers = {name.strip().upper(): printable(value) for name, _, value in pairs if value.strip()}
    voices = _voices([(number, row) for number, row in rows if not row.startswith("#")], headers, most_notes)
    syllables = [line for voice in voices for line in voice.lines if line]
    duration_s = max((end_s for line in syllables for _, end_s, _ in line), default=0.0)
    check_duration(duration_s)
    melodies = _melodies(voices)
    recordings = tuple(headers[name] for name in ("AUDIO", "MP3", "VIDEO") if name in headers)
    if not melodies and not (recordings and syllables):
        raise ScoreError(
            "This UltraStar file has no melody. It needs {notes} sung notes or more.",
            code="no_melody",
            notes=FEWEST_NOTES,
        )
    lines = {(line[0][0], max(line[0][0], line[-1][1]), _words(line)) for line in syllables}
    return Score(
        tidy(headers.get("TITLE", "")),
        tidy(headers.get("ARTIST", "")),
        melodies,
        lines=tuple(Line(text, start_s, end_s) for start_s, end_s, text in sorted(lines) if text),
        language=tidy(headers.get("LANGUAGE", "")),
        audio=next(iter(recordings), None),
        duration_s=duration_s,
        recordings=recordings,
        stems=tuple(headers[name] for name in ("VOCALS", "INSTRUMENTAL") if name in headers),
        year=year_in(headers.get("YEAR", "")),
        genres=genres_in([headers.get("GENRE", "")]),
    )


def _rows(text: str, most_notes: int) -> list[tuple[int, str]]:
    """The rows that are not blank, with their numbers."""
    most = ROWS_A_NOTE * most_notes + OTHER_ROWS
    written = ((number, row) for number, row in enumerate(io.StringIO(text), 1) if not row.isspace())
    rows = [(number, row.lstrip().removesuffix("\n")) for number, row in islice(written, most + 1)]
    if len(rows) > most:
        check_notes(sum(row[0] in SUNG for _, row in rows), most_notes)
        raise LimitError(
            "This UltraStar file has more than the limit of {lines:,} lines. Keep only one song.",
            code="too_many_lines",
            lines=most,
        )
    if all(row.endswith((" ", "\t")) for _, row in rows[:-1]):  # An editor's padding, not the spaces between words.
        return [(number, row.rstrip()) for number, row in rows]
    return rows


def _voices(rows: list[tuple[int, str]], headers: dict[str, str], most_notes: int) -> list[_Voice]:
    if "BPM" not in headers:
        raise ScoreError("This UltraStar file has no #BPM line, so its notes have no times. Add one.")
    clock = opening = _Clock(_number(headers.get("GAP", "0"), "#GAP") / 1000, _tempo(headers["BPM"], "#BPM"))
    relative = headers.get("RELATIVE", "").lower() in ("yes", "true", "1")
    voices: dict[int, _Voice] = {}
    singers, origin, count = [1], 0.0, 0
    for number, row in rows:
        if note := _NOTE.fullmatch(row):
            check_notes(count := count + 1, most_notes)
            beat, length, pitch = (float(note[group].replace(",", ".")) for group in (2, 3, 4))
            start_s, end_s = (max(clock.at(origin + at), 0.0) for at in (beat, beat + max(length, 1)))
            for singer in singers:
                voice = voices.setdefault(singer, _Voice())
                voice.lines[-1].append((start_s, end_s, note[5] or ""))
                if note[1] in SUNG and end_s > start_s:
                    voice.notes.append((start_s, end_s - start_s, pitch))
        elif pause := _BREAK.fullmatch(row):
            origin += _number(pause[2] or pause[1] or "0", Message("Line {line}", line=number)) if relative else 0
            for singer in singers:
                voices.setdefault(singer, _Voice()).lines.append([])
        elif change := _TEMPO.fullmatch(row):
            beat = origin + _number(change[1], Message("Line {line}", line=number))
            clock = _Clock(clock.at(beat), _tempo(change[2], Message("The tempo on line {line}", line=number)), beat)
        elif turn := _SINGER.fullmatch(row):
            singers, origin, clock = [1, 2] if int(turn[1]) == _BOTH else [int(turn[1])], 0.0, opening
        elif row.strip().upper() in ("E", "END") or re.match(r"E\s", row):
            break
        elif not row.startswith("//"):
            raise ScoreError(
                "Line {line} of this UltraStar file is not a note. Write it like ': 12 4 7 word'.", line=number
            )
    return list(voices.values())


def _melodies(voices: list[_Voice]) -> tuple[Melody, ...]:
    parts = [part for voice in voices if len(part := _sung(voice)) >= FEWEST_NOTES]
    if not parts:
        return ()
    tune = parts[0]
    for part in parts[1:]:
        tune = fill_rests(tune, part)
    # Where the singers only take turns, the joined tune holds every note already.
    overlapping = len(tune) < sum(map(len, parts))
    return tuple(map(Melody, [tune, *parts[1:]] if overlapping else [tune]))


def _sung(voice: _Voice) -> Floats:
    notes = np.array(voice.notes, np.float32).reshape(-1, 3)
    if len(notes):
        # The game ignores octaves, so files are written in any, and some count from MIDI's zero.
        middle = float(np.median(notes[:, 2]))
        notes[:, 2] += MIDDLE_C - (12 * (middle // 12) if not -18 <= middle <= 24 else 0)
        notes[:, 2] = notes[:, 2].clip(0, 127)
    return top_voice(notes)


def _words(line: list[tuple[float, float, str]]) -> str:
    """A tilde marks a syllable that is held over several notes."""
    return " ".join(printable("".join(text for _, _, text in line).replace("~", "")).split())


def _number(text: str, where: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e9:
        raise ScoreError("{where} of this UltraStar file is not a number. Write it like 1250 or 297.5.", where=where)
    return value


def _tempo(text: str, where: str) -> float:
    if (bpm := _number(text, where)) < 1:
        raise ScoreError(
            "{where} of this UltraStar file is below 1. Give the song's tempo in beats a minute.", where=where
        )
    return bpm
