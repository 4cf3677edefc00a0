"""What the files that people add are, and which of them belong together."""

import hashlib
import os
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from engine.adding.naming import artwork_beside, named_by_place, tags_of_recording
from engine.audio.ffmpeg import Ffmpeg, open_input
from engine.errors import LimitError, SabiError
from engine.formats.lines import Line
from engine.formats.lrc import read_lrc
from engine.formats.names import Tags, tags_of_name, tidy
from engine.formats.scores.midi import is_midi, read_midi
from engine.formats.scores.score import Score
from engine.formats.scores.ultrastar import is_ultrastar, read_ultrastar
from engine.formats.text import decode_text, printable
from engine.options import Limits
from engine.storage.database import CATALOGUE
from engine.storage.files import digest_of

HEAD = 4096  # Bytes that tell a score from a recording.
LARGEST_TEXT = 16 << 20  # Bytes of a score or a lyrics file.
# Found in a folder, these are passed over in silence. Named on their own, they get a sentence like any other file.
NOT_MUSIC = frozenset(
    [
        ".accurip",
        ".bmp",
        ".cdg",
        ".cue",
        ".db",
        ".doc",
        ".docx",
        ".gif",
        ".htm",
        ".html",
        ".ico",
        ".ini",
        ".jpeg",
        ".jpg",
        ".json",
        ".log",
        ".lrc",
        ".m3u",
        ".m3u8",
        ".md",
        ".md5",
        ".nfo",
        ".pdf",
        ".pls",
        ".png",
        ".rtf",
        ".sfv",
        ".srt",
        ".svg",
        ".tif",
        ".tiff",
        ".tsv",
        ".txt",
        ".url",
        ".webp",
        ".xml",
    ]
)
CONVERTED_TO = frozenset({".aac", ".flac", ".m4a", ".mp3", ".oga", ".ogg", ".opus", ".wav"})
NOT_MUSIC_NAMES = frozenset({"copying", "licence", "license", "readme"})
LIBRARY_FOLDERS = frozenset({"audio", "indexes", "scratch"})
SYSTEM_FOLDERS = frozenset({"lost+found", "System Volume Information"})  # Closed, on every disk.


@dataclass
class Input:
    """One song to add: a recording, a score, or an UltraStar file with its recording."""

    digest: str
    name: str
    """Of the recording where there is one."""
    tags: Tags
    audio: Path | None = None
    audio_bytes: int = 0
    score: Score | None = None
    score_digest: str = ""
    lines: tuple[Line, ...] = ()
    warnings: list[str] = field(default_factory=list)
    place: bytes | None = None
    """The path that it is added from, unless it is an upload."""
    artwork: bytes | None = None


def find_inputs(paths: Iterable[Path]) -> list[Path]:
    """The files to add: each named file, and the music in each folder, less what its UltraStar files name."""
    # `Path.is_dir` raises on a name that is too long, which should be that one file's error.
    found = (_walk(path) if os.path.isdir(path) else [path] for path in paths)  # noqa: PTH112
    return list(dict.fromkeys(file for files in found for file in files))


def read_input(path: Path, name: str | None, ffmpeg: Ffmpeg, limits: Limits) -> Input:
    """Tell what a file is, by content. One that is given a `name` is an upload, and has no files beside it."""
    size, digest = check_size(path, limits), digest_of(path)
    shown = printable(name or path.name)
    named = tags_of_name(shown) if name else named_by_place(path)
    if _is_score(path):
        return _score_input(path, Input(digest, shown, named), ffmpeg, limits, alone=name is not None)
    tags = tags_of_recording(path, named, ffmpeg)
    found = Input(digest, shown, tags, path, size, artwork=None if name else artwork_beside(path))
    lrc = None if name else next((lrc for lrc in map(path.with_suffix, (".lrc", ".LRC")) if os.path.isfile(lrc)), None)  # noqa: PTH113
    if lrc:
        try:
            found.lines = read_lrc(decode_text(_small_file(lrc)))
        except SabiError as error:
            found.warnings.append(f"{printable(lrc.name)} was not used. {error}")
    if tags.lyrics and not found.lines:
        with suppress(SabiError):
            found.lines = read_lrc(tags.lyrics)
    return found


def check_size(path: Path, limits: Limits) -> int:
    """A file's size in bytes, if that is within the limit."""
    with open_input(path) as file:
        size = os.fstat(file.fileno()).st_size
    if size > limits.file_bytes:
        raise LimitError(f"This file is larger than the limit of {limits.file_bytes / 2**20:,.0f} MiB.")
    return size


def _score_input(path: Path, found: Input, ffmpeg: Ffmpeg, limits: Limits, *, alone: bool) -> Input:
    data = _small_file(path)
    score = (read_midi if is_midi(data[:HEAD]) else read_ultrastar)(data, most_notes=limits.notes)
    if score.duration_s > limits.duration_s:
        raise LimitError(f"This score is longer than the limit of {limits.duration_s / 60:g} minutes.")
    tags = Tags(tidy(score.title), tidy(score.artist))
    if score.audio and not alone:
        audio = _beside(path, score.audio)
        if audio and audio != path and not _is_score(audio):
            found = read_input(audio, None, ffmpeg, limits)
        else:
            found.warnings.append(f"Its audio, {tidy(score.audio)}, is not beside it, so only the melody was added.")
    found.tags, found.score, found.score_digest = tags.over(found.tags), score, hashlib.sha256(data).hexdigest()
    found.lines = score.lines or found.lines
    return found


def _small_file(path: Path) -> bytes:
    with open_input(path) as file:
        data = file.read(LARGEST_TEXT + 1)
    if len(data) > LARGEST_TEXT:
        raise LimitError(f"This file is larger than the limit of {LARGEST_TEXT >> 20} MiB for scores and lyrics.")
    return data


def _beside(path: Path, name: str) -> Path | None:
    """The file that a sheet names, in or below its folder: in any case or Unicode form, or since converted."""
    *folders, last = name.replace("\\", "/").split("/")
    if ".." in folders or "" in folders or ":" in "".join(folders):
        return None
    try:
        folder = path.parent.joinpath(*folders)
        if (folder / last).is_file():
            return folder / last
        files = sorted(other for other in folder.iterdir() if other.is_file())
    except (OSError, ValueError):
        return None
    same = [other for other in files if _caseless(other.name) == _caseless(last)]
    converted = [other for other in files if _caseless(other.stem) == _caseless(Path(last).stem)]
    return next(iter(same + [other for other in converted if other.suffix.lower() in CONVERTED_TO]), None)


def _caseless(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _head(path: Path) -> bytes:
    try:
        with open_input(path) as file:
            return file.read(HEAD)
    except SabiError:
        return b""


def _is_score(path: Path) -> bool:
    head = _head(path)
    return is_midi(head) or is_ultrastar(head)


def _walk(top: Path) -> Iterator[Path]:
    """Follows links to folders, each once. A folder that cannot be listed is given too, so that it gets an error."""
    seen: set[Path] = set()
    unreadable: list[OSError] = []
    for folder, inner, names in os.walk(top, onerror=unreadable.append, followlinks=True):
        if (real := Path(folder).resolve()) in seen:
            inner.clear()
            continue
        seen.add(real)
        if CATALOGUE in names:  # A library or a backup. Its audio includes what only one server may see.
            inner[:] = [name for name in inner if name not in LIBRARY_FOLDERS]
            names[:] = [name for name in names if not name.startswith(CATALOGUE)]
        inner[:] = sorted(name for name in inner if not name.startswith(".") and name != "__MACOSX")
        files = [Path(folder, name) for name in sorted(names) if not name.startswith(".") or name.startswith("...")]
        sheets = {file for file in files if file.suffix.lower() == ".txt" and is_ultrastar(_head(file))}
        named = {media for sheet in sheets for media in _media_of(sheet)}
        for file in files:
            passed_over = file.suffix.lower() in NOT_MUSIC or file.name.lower() in NOT_MUSIC_NAMES or file in named
            if file in sheets or not passed_over:
                yield file
    yield from (Path(error.filename) for error in unreadable if Path(error.filename).name not in SYSTEM_FOLDERS)


def _media_of(sheet: Path) -> list[Path]:
    """The audio, video and stems that an UltraStar file names. None if it is damaged, so its audio is still added."""
    try:
        data = _small_file(sheet)
        read_ultrastar(data, most_notes=Limits.notes)
        headers = [line.lstrip().partition(":") for line in decode_text(data).split("\n")]
    except SabiError:
        return []
    keys = ("#MP3", "#AUDIO", "#VIDEO", "#VOCALS", "#INSTRUMENTAL")
    beside = (_beside(sheet, value.strip()) for key, _, value in headers if key.upper() in keys)
    return [path for path in beside if path]
