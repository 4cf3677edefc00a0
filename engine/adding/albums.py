"""An album in one file becomes a song for each track of its cue sheet, each chapter, or each recording in its zip."""

import functools
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

import numpy as np

from engine.adding.inputs import Input, read_input
from engine.adding.naming import artwork_beside, named_by_place, tags_of_recording
from engine.adding.neighbours import named_in, names_beside, not_used, small_file, stamp
from engine.audio.ffmpeg import Ffmpeg
from engine.errors import AudioError, SabiError, TextError
from engine.formats.archives import is_zip, songs_in, unzip
from engine.formats.chapters import SHORTEST_SONG_S, read_chapters, songs_among
from engine.formats.cue_sheets import Track, read_cue_sheet
from engine.formats.meaningless import is_meaningless
from engine.formats.names import Tags, tags_of_name
from engine.formats.tags import read_tags
from engine.formats.text import decode_text, printable
from engine.options import Limits
from engine.storage.files import digest_of

EMBEDDING = frozenset({".flac", ".ape", ".wv", ".tta", ".tak"})  # Rippers put a sheet in the tags of these.
LOSSY = frozenset({".mp3", ".ogg", ".oga", ".opus", ".aac", ".webm"})  # These are cut without being encoded again.
SILENCE = 10 ** (-55 / 20)  # The RMS of a second of hiss, with full scale as 1.


@dataclass(frozen=True)
class Part:
    """A file to add, or one track of it."""

    path: Path
    """As it was named."""
    album: Path | None = None
    track: Track | None = None
    error: SabiError | None = None
    warning: str = ""

    @property
    def key(self) -> str:
        """Tells it from the other parts of its file, the same in every scan. Empty for a whole file."""
        if not self.track:
            return ""
        return self.track.file if self.track.kind == "member" else str(self.track.number)


@dataclass
class _Sheets:
    """What the cue sheets of one folder say."""

    tracks: dict[Path, list[Track]] = field(default_factory=dict)
    """Of each file that a sheet divides."""
    warnings: dict[str, str] = field(default_factory=dict)
    """By the stem of each sheet that cannot be read."""


def parts_of(paths: Iterable[Path], ffmpeg: Ffmpeg) -> list[Part]:
    """Each file, or its tracks if it is an album. A sheet that is named stands for its albums."""
    parts: dict[tuple[Path, Track | None], Part] = {}
    folders: dict[Path, _Sheets] = {}
    for path in paths:
        is_sheet = path.suffix.lower() == ".cue"
        if not is_sheet and path.parent not in folders:
            folders[path.parent] = _sheets_beside(path)
        for part in _of_sheet(path, ffmpeg) if is_sheet else _of_recording(path, folders[path.parent], ffmpeg):
            parts.setdefault((part.album or path, part.track), part)
    return list(parts.values())


def cut_track(album: Path, track: Track, target: Path, ffmpeg: Ffmpeg, limits: Limits | None = None) -> Input:
    """Write a track as a file of its own: the same bytes every time, so that adding it again changes nothing."""
    if track.kind == "member":
        return _member(album, track.file, target, ffmpeg, limits or Limits())
    coding = {"acodec": "copy", "format": "matroska"} if album.suffix.lower() in LOSSY else {"format": "flac"}
    if track.kind == "chapter" and album.suffix.lower() != ".flac":  # A video's last key frame may be long before.
        coding = {"acodec": "copy", "format": "matroska", "copypriorss": "0", "map_chapters": "-1"}
    length = {} if track.end_s is None else {"t": f"{track.end_s - track.start_s:.3f}"}
    exact = {"fflags": "+bitexact", "flags": "+bitexact"}
    size = target.write_bytes(ffmpeg.convert(album, start_s=track.start_s, **coding, **length, **exact))
    whole = tags_of_recording(album, named_by_place(album), ffmpeg)
    place = f"track {track.number}" if track.number else "hidden track"
    title = f"{track.tags.album or whole.album or whole.title}, {place}"
    shared = Tags(title, whole.artist, album=whole.album or whole.title, year=whole.year, genres=whole.genres)
    if track.tags.artist in ("", whole.artist):
        shared = replace(shared, artist_reading=whole.artist_reading)
    found = Input(digest_of(target), printable(album.name), track.tags.over(shared), target, size)
    return replace(found, artwork=artwork_beside(album), files=(album,))


def _member(archive: Path, name: str, target: Path, ffmpeg: Ffmpeg, limits: Limits) -> Input:
    """Where a member's name says less than its zip's, as `track.mp3` does, the zip's is taken."""
    unzip(archive, name, target, most_bytes=limits.file_bytes)
    member = PurePosixPath(name)
    found = read_input(target, member.name, ffmpeg, limits)
    outer = tags_of_name(archive.name)
    if len(songs_in(archive)) == 1 and (is_meaningless(found.tags.title) or (outer.artist and not found.tags.artist)):
        is_its_name = found.tags.title == tags_of_name(member.name).title or is_meaningless(found.tags.title)
        found.tags = replace(found.tags, title="" if is_its_name else found.tags.title).over(outer)
    return replace(found, artwork=artwork_beside(archive), files=(archive,))


def _of_zip(archive: Path) -> list[Part]:
    try:
        names = songs_in(archive)
    except SabiError as error:
        return [Part(archive, error=error)]
    tracks = (Track(name, number, 0.0, None, Tags(), "member") for number, name in enumerate(names, 1))
    parts = [Part(archive, archive, track) for track in tracks]
    return parts or [Part(archive, error=AudioError("This zip has no music in it.", code="no_audio"))]


def _with_hidden_track(album: Path, tracks: list[Track], ffmpeg: Ffmpeg) -> list[Track]:
    """A CD may hide a song in the pause before its first track. Mostly that pause is short, or silent."""
    first, rate = tracks[0], 4000
    if first.number != 1 or first.start_s < SHORTEST_SONG_S:
        return tracks
    try:
        pause = ffmpeg.convert(album, t=f"{min(first.start_s, Limits.duration_s):.3f}", format="f32le", ac=1, ar=rate)
    except SabiError:  # Cutting the tracks says why.
        return tracks
    seconds = np.frombuffer(pause, "<f4", len(pause) // (4 * rate) * rate).reshape(-1, rate)
    if np.count_nonzero(seconds.std(axis=1) > SILENCE) < SHORTEST_SONG_S:
        return tracks
    tags = replace(first.tags, title="", title_reading="")
    return [Track(first.file, 0, 0.0, first.start_s, tags), *tracks]


def _of_sheet(sheet: Path, ffmpeg: Ffmpeg) -> list[Part]:
    try:
        albums = _albums(sheet)
    except SabiError as error:
        return [Part(sheet, error=error)]
    albums = {album: _with_hidden_track(album, tracks, ffmpeg) for album, tracks in albums.items()}
    parts = [Part(sheet, album, track) for album, tracks in albums.items() for track in tracks]
    return parts or [
        Part(sheet, error=TextError("The recording that this cue sheet names is not beside it.", code="no_recording"))
    ]


def _of_recording(path: Path, sheets: _Sheets, ffmpeg: Ffmpeg) -> list[Part]:
    if is_zip(path):
        return _of_zip(path)
    if tracks := sheets.tracks.get(path) or _embedded_tracks(path, ffmpeg):
        return [Part(path, path, track) for track in _with_hidden_track(path, tracks, ffmpeg)]
    with suppress(SabiError):
        if tracks := songs_among(read_chapters(path, ffmpeg)):
            return [Part(path, path, track) for track in tracks]
    return [Part(path, warning=sheets.warnings.get(path.stem) or sheets.warnings.get(path.name, ""))]


def _embedded_tracks(path: Path, ffmpeg: Ffmpeg) -> list[Track]:
    with suppress(SabiError):
        text = read_tags(path, ffmpeg).cue_sheet if path.suffix.lower() in EMBEDDING else ""
        if text and len(tracks := read_cue_sheet(text.replace("\r", "\n"))) > 1:
            return tracks
    return []


def _sheets_beside(path: Path) -> _Sheets:
    sheets = _sheet_paths(path.parent, names_beside(path))
    return _read_sheets(sheets, stamp(path.parent), *map(stamp, sheets))


@functools.lru_cache(maxsize=8)
def _sheet_paths(folder: Path, names: frozenset[str]) -> tuple[Path, ...]:
    return tuple(folder / name for name in sorted(names) if name.lower().endswith(".cue"))


@functools.lru_cache(maxsize=8)
def _read_sheets(sheets: tuple[Path, ...], *_stamps: object) -> _Sheets:
    """Read once for all the files of a folder, until it or a sheet changes. The first sheet to divide a file wins."""
    found = _Sheets()
    for sheet in sheets:
        try:
            for file, tracks in _albums(sheet).items():
                if len(tracks) > 1:
                    found.tracks.setdefault(file, tracks)
        except SabiError as error:
            found.warnings[sheet.stem] = not_used(sheet, error)
    return found


def _albums(sheet: Path) -> dict[Path, list[Track]]:
    """The tracks of each file of a sheet. One that names a single file may have been renamed along with it."""
    tracks = read_cue_sheet(decode_text(small_file(sheet), hint="/".join(sheet.parts[-3:])))
    names = {track.file for track in tracks}
    files = {name: named_in(sheet, name) for name in names}
    if len(names) == 1 and not any(files.values()):
        files = dict.fromkeys(names, named_in(sheet, sheet.stem) or named_in(sheet, f"{sheet.stem}.wav"))
    albums = defaultdict(list)
    for track in tracks:
        if (file := files[track.file]) and file != sheet:
            albums[file].append(track)
    return dict(albums)
