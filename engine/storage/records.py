"""What goes into the catalogue, and how structures and lyrics are written there."""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict, astuple, dataclass, replace
from pathlib import Path
from typing import TypeVar

from engine.core.features import Packed
from engine.formats.lines import Line
from engine.structure.sections import NamedSection, Section, Structure

Timed = TypeVar("Timed", Section, NamedSection)

EMPTY_MELODY = "NOT audio_bytes AND NOT EXISTS (SELECT 1 FROM features WHERE song = id AND +kind = 'melody')"
"""The condition on a song that was only melodies, and has lost the last of them."""


@dataclass(frozen=True)
class Tune:
    """Melodies from one score or one singing."""

    origin: str
    """The digest of the file that they came from, so that they are not added twice."""
    melodies: tuple[Packed, ...]
    sung_by: int | None = None
    sheet: bytes | None = None
    """The path of the score, unless it was an upload. These take the place of what it held before."""


@dataclass(frozen=True)
class Lyrics:
    """A song's words, and the feature made from them if any are worth searching."""

    lines: tuple[Line, ...]
    language: str | None
    feature: Packed | None


@dataclass(frozen=True)
class Held:
    """The audio that the catalogue has for a song."""

    digest: str
    path: Path
    linked: bool


@dataclass(frozen=True)
class Origin:
    """Where a stored song came from."""

    place: bytes | None
    file_title: str | None
    """None in a song of the first format."""
    file_artist: str | None
    span: tuple[float | None, float | None]
    sheets: tuple[bytes, ...]
    """The paths of its scores, the first first."""


@dataclass(frozen=True)
class Record:
    """Everything that is stored about a new song."""

    scope: int
    digest: str
    title: str
    artist: str
    source: str
    duration_s: float
    audio_bytes: int = 0
    link: Path | None = None
    added_by: int | None = None
    expires_at: float | None = None
    features: tuple[Packed, ...] = ()
    structure: tuple[int, Structure] | None = None
    """With the version of the method that found it."""
    tune: Tune | None = None
    lyrics: Lyrics | None = None
    album: str = ""
    year: int | None = None
    file_title: str = ""
    """What its file called it, whatever a person typed."""
    file_artist: str = ""
    place: bytes | None = None
    """The path that it was added from. A NUL and its key follow for a part of a file."""
    posted_by: int | None = None
    artwork: bytes | None = None
    post: str | None = None
    title_reading: str = ""
    artist_reading: str = ""
    genres: tuple[str, ...] = ()
    album_start_s: float | None = None
    album_end_s: float | None = None


def file_of(place: bytes) -> bytes:
    """The path in a place."""
    return place.partition(b"\0")[0]


def recut(correction: Structure, shift_s: float, found: Structure) -> Structure:
    """A correction for a sound that starts `shift_s` sooner or has another length, given what was found in that."""

    def fitted(sections: Iterable[Timed]) -> tuple[Timed, ...]:
        spans = ((one, max(one.start_s + shift_s, 0), min(one.end_s + shift_s, found.duration_s)) for one in sections)
        return tuple(replace(one, start_s=start_s, end_s=end_s) for one, start_s, end_s in spans if end_s > start_s)

    return replace(
        correction,
        duration_s=found.duration_s,
        choruses=fitted(correction.choruses),
        repeats=tuple(filter(None, map(fitted, correction.repeats))),
        preview=next(iter(fitted([correction.preview])), found.preview),
        sections=fitted(correction.sections),
    )


def structure_to_json(structure: Structure) -> str:
    """A structure as the catalogue holds it."""
    return json.dumps(asdict(structure))


def structure_from_json(text: str) -> Structure:
    """The inverse of `structure_to_json`."""
    fields = json.loads(text)
    choruses, *repeats = (tuple(Section(**one) for one in group) for group in (fields["choruses"], *fields["repeats"]))
    sections = tuple(NamedSection(**one) for one in fields.get("sections", ()))
    parts = {"choruses": choruses, "repeats": tuple(repeats), "preview": Section(**fields["preview"])}
    return Structure(**(fields | parts | {"sections": sections}))


def lines_to_json(lines: Iterable[Line]) -> str:
    """Lyrics as the catalogue holds them."""
    return json.dumps([astuple(line) for line in lines], ensure_ascii=False)


def lines_from_json(text: str) -> tuple[Line, ...]:
    """The inverse of `lines_to_json`."""
    return tuple(Line(*fields) for fields in json.loads(text))


def put_features(
    connection: sqlite3.Connection,
    song: int,
    features: Iterable[Packed],
    origin: str | None = None,
    sung_by: int | None = None,
) -> None:
    """Give a song more features. Does nothing if the song has been removed."""
    connection.executemany(
        "INSERT INTO features (song, scope, kind, version, origin, sung_by, checksum, data)"
        " SELECT id, scope, ?, ?, ?, ?, ?, ? FROM songs WHERE id = ?",
        [(one.kind, one.version, origin, sung_by, zlib.crc32(one.data), one.data, song) for one in features],
    )


def put_analysis(
    connection: sqlite3.Connection, song: int, features: Sequence[Packed], structure: tuple[int, Structure] | None
) -> None:
    """Store what was found, in place of what was found before. A correction stays as it is."""
    former = "DELETE FROM features INDEXED BY features_by_song WHERE song = ? AND kind = ?"
    connection.executemany(former, [(song, one.kind) for one in features])
    put_features(connection, song, features)
    if structure:
        connection.execute(
            "INSERT INTO structures (song, version, found) SELECT id, ?, ? FROM songs WHERE id = ?"
            " ON CONFLICT DO UPDATE SET version = excluded.version, found = excluded.found",
            (structure[0], structure_to_json(structure[1]), song),
        )


def put_lyrics(connection: sqlite3.Connection, song: int, lyrics: Lyrics, state: str) -> None:
    """Store a song's words in place of any that it had."""
    connection.execute(
        "INSERT OR REPLACE INTO lyrics (song, state, language, lines) SELECT id, ?, ?, ? FROM songs WHERE id = ?",
        (state, lyrics.language, lines_to_json(lyrics.lines), song),
    )
    connection.execute("DELETE FROM features INDEXED BY features_by_song WHERE song = ? AND kind = 'words'", (song,))
    put_features(connection, song, [lyrics.feature] if lyrics.feature else [])
