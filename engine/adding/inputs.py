"""What a file that someone adds is, and what it and the files beside it say of its song."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path

from engine.adding.lyrics_files import lyrics_of
from engine.adding.naming import artwork_beside, named_by_place, tags_of_recording
from engine.adding.neighbours import HEAD, head_of, media_named, named_in, score_file
from engine.audio.ffmpeg import Ffmpeg, open_input
from engine.errors import AudioError, LimitError, Message
from engine.formats.archives import is_zip
from engine.formats.lines import Line
from engine.formats.lrc import check_length
from engine.formats.names import Tags, meant, tags_of_name, tidy
from engine.formats.scores.midi import is_midi, read_midi
from engine.formats.scores.others import refuse_other_scores
from engine.formats.scores.score import Score
from engine.formats.scores.ultrastar import is_ultrastar, read_ultrastar
from engine.formats.text import printable
from engine.options import Limits
from engine.storage.files import digest_of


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
    files: tuple[Path, ...] = ()
    """What it was made from: the file itself, and then an UltraStar file's recordings and stems."""


def read_input(path: Path, name: str | None, ffmpeg: Ffmpeg, limits: Limits) -> Input:
    """Tell what a file is, by content. One that is given a `name` is an upload, and has no files beside it."""
    size, digest = check_size(path, limits), digest_of(path)
    shown = printable(name or path.name)
    named = tags_of_name(shown) if name else named_by_place(path)
    if _is_score(path):
        return _score_input(path, Input(digest, shown, named, files=(path,)), ffmpeg, limits, alone=name is not None)
    refuse_other_scores(shown, head_of(path))
    if is_zip(Path(shown)) and head_of(path).startswith(b"PK"):
        raise AudioError("This is a zip. Unpack it, and add its files.", code="zip")
    tags = tags_of_recording(path, named, ffmpeg)
    found = Input(digest, shown, tags, path, size, files=(path,))
    if not name:
        found.place, found.artwork = os.fsencode(path.resolve()), artwork_beside(path)
    found.lines, found.warnings = lyrics_of(path, tags, alone=bool(name))
    return found


def check_size(path: Path, limits: Limits) -> int:
    """A file's size in bytes, if that is within the limit."""
    with open_input(path) as file:
        size = os.fstat(file.fileno()).st_size
    if size > limits.file_bytes:
        raise LimitError(
            "This file is larger than the limit of {mebibytes:,.0f} MiB.",
            code="too_large",
            mebibytes=limits.file_bytes / 2**20,
        )
    return size


def _score_input(path: Path, found: Input, ffmpeg: Ffmpeg, limits: Limits, *, alone: bool) -> Input:
    data, hint = score_file(path), found.name if alone else "/".join(path.absolute().parts[-2:])
    score = (read_midi if is_midi(data[:HEAD]) else read_ultrastar)(data, most_notes=limits.notes, hint=hint)
    if score.duration_s > limits.duration_s:
        raise LimitError(
            "This score is longer than the limit of {minutes:g} minutes.",
            code="too_long",
            minutes=limits.duration_s / 60,
        )
    guessed = score.title_is_a_guess and found.tags.artist  # "Artist - Title.mid" was named with more care.
    tags = Tags("" if guessed else meant(score.title), meant(score.artist), year=score.year, genres=score.genres)
    if score.recordings and not alone:
        beside = (named_in(path, name) for name in score.recordings)
        if audio := next((each for each in beside if each and each != path and not _is_score(each)), None):
            found = read_input(audio, None, ffmpeg, limits)
        else:
            missing = tidy(score.recordings[0])
            found.warnings.append(
                Message("Its audio, {name}, is not beside it, so only the melody was added.", name=missing)
            )
    found.files = (path,) if alone else tuple(dict.fromkeys([path, *media_named(path, score)]))
    found.tags, found.score, found.score_digest = tags.over(found.tags), score, hashlib.sha256(data).hexdigest()
    found.warnings += score.warnings
    try:
        check_length(sum(len(line.text) for line in score.lines))
        found.lines = score.lines or found.lines
    except LimitError as error:
        found.warnings.append(Message("Its words were not used. {reason}", reason=error.message))
    return found


def _is_score(path: Path) -> bool:
    head = head_of(path)
    return is_midi(head) or is_ultrastar(head)
